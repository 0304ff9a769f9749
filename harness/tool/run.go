package tool

import (
	"context"
	"fmt"

	"hasse/docker"
	"hasse/harness/internal/runner"
	"hasse/internal/invocation"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

// Run is `hasse run`.
func Run(ctx context.Context, env *invocation.Env, s settings.Run) (verdict.Verdict, error) {
	result, err := (&runner.Runner{Console: env.Console}).Run(ctx, s)
	return conclude(env, result, err)
}

// Clean is `hasse clean`.
func Clean(ctx context.Context, env *invocation.Env) error {
	engine, err := docker.Connect(ctx)
	if err != nil {
		return err
	}
	defer engine.Close()
	summary, err := engine.Clean(ctx)
	if err != nil {
		return fmt.Errorf("cleaning up: %w", err)
	}
	_, err = fmt.Fprintln(env.Stdout, summary)
	return err
}
