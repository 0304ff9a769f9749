package tool

import (
	"context"

	"hasse/harness/internal/runner"
	"hasse/internal/invocation"
	"hasse/internal/verdict"
)

// Check is `hasse check`.
func Check(ctx context.Context, env *invocation.Env, path string) (verdict.Verdict, error) {
	result, err := runner.Recheck(ctx, path, verdict.Budget{}, nil)
	return conclude(env, result, err)
}
