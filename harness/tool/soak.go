package tool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"hasse/docker"
	"hasse/harness/internal/runner"
	"hasse/harness/internal/soak"
	"hasse/internal/invocation"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

// Soak is `hasse soak`.
func Soak(ctx context.Context, env *invocation.Env, ask invocation.Soak) (verdict.Verdict, error) {
	spares := new(runner.Spares)
	o := soak.Options{Soak: ask, Console: env.Console, Run: (&runner.Runner{Spares: spares}).Run, Search: searchOnOneCore}
	if o.Systems == nil && o.Base.Bin != "" {
		return verdict.Unknown, settings.Usagef("--bin needs the system that the program is: add --system maelstrom, or see `hasse list`")
	}
	if err := chooseRuntimes(ctx, &o); err != nil {
		return verdict.Unknown, err
	}
	summary, err := soak.Run(ctx, o)
	return concludeSoak(env, summary, errors.Join(err, spares.Close()))
}

// chooseRuntimes falls back to the simulator alone, unless Docker was asked for by name.
func chooseRuntimes(ctx context.Context, o *soak.Options) error {
	for _, name := range o.Runtimes {
		if valid := Choices("runtime"); !slices.Contains(valid, name) {
			return settings.Unknown("runtime", name, valid)
		}
	}
	auto := len(o.Runtimes) == 0 || slices.Contains(o.Runtimes, settings.Auto)
	asked := o.Runtimes
	o.Runtimes = nil
	if auto || slices.Contains(asked, settings.Docker) {
		switch engine, err := docker.ConnectTo(ctx, o.Base.Engines); {
		case err == nil:
			engine.Close()
			o.Runtimes = append(o.Runtimes, settings.Docker)
		case slices.Contains(asked, settings.Docker) || len(o.Base.Engines) > 0:
			return err
		default:
			o.Notes = append(o.Notes, fmt.Sprintf("Using only the simulator, not containers: %v.", err))
			o.Console.Printf("%s", o.Notes[0])
		}
	}
	if auto || slices.Contains(asked, settings.Sim) {
		o.Runtimes = append(o.Runtimes, settings.Sim)
	}
	return nil
}

// Merge is `hasse merge`.
func Merge(env *invocation.Env, dirs []string, results, junit string) (verdict.Verdict, error) {
	summary, err := soak.Merge(dirs, cmp.Or(results, runner.DefaultResults), junit)
	return concludeSoak(env, summary, err)
}

func concludeSoak(env *invocation.Env, summary *soak.Summary, err error) (verdict.Verdict, error) {
	switch {
	case summary == nil:
		return verdict.Unknown, err
	case env.JSON:
		err = cmp.Or(err, printJSON(env.Stdout, summary))
	default:
		summary.Show(env.Stdout)
	}
	return summary.Verdict, err
}
