package tool

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"hasse/harness/internal/repro"
	"hasse/harness/internal/runner"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/invocation"
	"hasse/internal/settings"
)

type shrinkAnswer struct {
	Repro       string `json:"repro"`
	Property    string `json:"property"`
	StepsBefore int    `json:"steps_before"`
	Steps       int    `json:"steps"`
	Minimal     bool   `json:"minimal"`
}

// ShrinkAny is `hasse shrink`, for a repro or for the plan of a run that has none.
func ShrinkAny(ctx context.Context, env *invocation.Env, path string, o invocation.Shrink) error {
	if r, err := programRepro(path); err != nil {
		return err
	} else if r != nil {
		return shrinkProgram(ctx, env, path, r, &o)
	}
	switch stored, err := storedRun(path, &o.Rerun); {
	case err != nil:
		return err
	case stored != nil:
		return shrinkPlan(ctx, env, stored, &o)
	case o.System != "":
		return notForARepro(path, "--system applies to a run")
	case o.TimeLimit > 0:
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.TimeLimit)
		defer cancel()
	}
	return Shrink(ctx, env, path, o.Output)
}

// Shrink shrinks a repro. Without an output it replaces the repro, and keeps
// the longer one beside it. When ctx ends it saves what it has.
func Shrink(ctx context.Context, env *invocation.Env, path, output string) error {
	path, err := repro.Locate(path)
	if err != nil {
		return err
	}
	r, err := repro.Load(path)
	if err != nil {
		return err
	}
	small, err := r.Shrink(ctx)
	if errors.Is(err, repro.ErrNotShown) {
		return settings.Usagef("%s does not show its violation of %s with this hasse, so there is nothing to shrink", path, r.Property)
	} else if err != nil {
		return err
	}
	if output == "" {
		if output = path; len(small.Steps) < len(r.Steps) {
			err = keepOriginal(r, strings.TrimSuffix(path, ".json")+".full.json")
		}
	}
	if err == nil && (output != path || len(small.Steps) < len(r.Steps) || small.Minimal && !r.Minimal) {
		err = errors.Join(small.Save(output), redraw(output))
	}
	if err != nil {
		return err
	}
	if env.JSON {
		return printJSON(env.Stdout, shrinkAnswer{output, r.Property, len(r.Steps), len(small.Steps), small.Minimal})
	}
	state := "removing any one loses the violation of " + r.Property
	if !small.Minimal {
		state = "it was stopped early, and can go on from here"
	}
	_, err = fmt.Fprint(env.Stdout, console.Safe(fmt.Sprintf("%d steps, from %d; %s.\nTo see it: hasse replay %s\n", len(small.Steps), len(r.Steps), state, console.Quote(output))))
	return err
}

func keepOriginal(r interface{ Save(path string) error }, path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err // an earlier shrink kept a longer one
	}
	return r.Save(path)
}

// redraw writes the report anew, if the repro is that of a run's folder.
func redraw(path string) error {
	result, err := store.ReadResult(filepath.Dir(path))
	if err != nil || result.Report == "" || filepath.Base(path) != store.ReproFile {
		return nil //nolint:nilerr // it is a repro by itself
	}
	return runner.Report(result)
}
