package tool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"hasse/harness/internal/page"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/rerun"
	"hasse/harness/internal/runner"
	"hasse/harness/internal/show"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/invocation"
	"hasse/internal/settings"
	"hasse/internal/verdict"
	"hasse/nodes/catalog"
)

// choose takes what a user gives as --system, which may be a file.
func choose(s *settings.Run) {
	if catalog.IsFile(s.System) {
		s.File = s.System
	}
}

// storedRun returns the run at a path if its plan is what to play: that is, unless it is of a built-in system.
func storedRun(path string, o *invocation.Rerun) (*rerun.Stored, error) {
	stored, err := unpacked(path, loadPlan, store.RunFile, store.ResultFile, store.HistoryFile, store.ReproFile)
	if err == nil && stored == nil && (o.Bin != "" || o.Image != "" || o.Tries != 0) {
		err = notForARepro(path, "--bin, --image and --tries apply to the folder or archive of a run")
	}
	return stored, err
}

// loadPlan returns nothing if the path is for the reader of repros, which then says what is wrong with it.
func loadPlan(dir string) (*rerun.Stored, error) {
	run, err := store.ReadRun(dir)
	if err == nil && run.Cluster == nil && run.Cases == nil {
		return rerun.Load(dir)
	}
	if _, noRepro := repro.Locate(dir); noRepro != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return nil, nil
}

// notForARepro blames the flags only if there is a repro to read: they may be right, and the path or the file wrong.
func notForARepro(path, flagsApplyTo string) error {
	if _, err := loadRepro(path); err != nil {
		return err
	}
	return settings.Usagef("%s whose system is not built in, and %s is none", flagsApplyTo, path)
}

// newPlayer takes from the stored run no more than the protocol of the user's --bin.
func newPlayer(env *invocation.Env, stored *rerun.Stored, system string, o *invocation.Rerun) (*rerun.Player, error) {
	was := &stored.Run.Settings
	given := settings.Run{System: system, Bin: o.Bin, Image: o.Image, Args: o.Args, Engines: o.Engines, Results: o.Results}
	info, unknown := catalog.Lookup(was.System)
	switch choose(&given); {
	case was.Own:
		return nil, settings.Usagef("the run's workload is part of the Go program that made it, so only that can play it, with harness.Replay or harness.Shrink")
	case system != "":
	case unknown != nil || was.File != "":
		return nil, settings.Usagef("a stored run never chooses what is executed, so name its Compose file with --system; for a system in Go, use harness.Replay or harness.Shrink")
	case o.Bin != "":
		given.System = info.Name
	case info.NeedsBin:
		return nil, settings.Usagef("a stored run never chooses what is executed, so name the program with --bin")
	default:
		return nil, settings.Usagef("a stored run never chooses what is executed, so add --system %s", info.Name)
	}
	repeat := func(*settings.Run) string { return replayCommand(".", &given) + " # in this folder, with your paths" }
	return &rerun.Player{Runner: runner.Runner{Console: env.Console, Repeat: repeat}, Given: given}, nil
}

func replayCommand(dir string, s *settings.Run) string {
	return "hasse replay " + console.Quote(dir) + " " + s.ProgramFlags()
}

type rerunAnswer struct {
	*store.Result
	rerun.Rate
	Property   string `json:"property"`
	Reproduced bool   `json:"reproduced"`
}

func replayPlan(ctx context.Context, env *invocation.Env, stored *rerun.Stored, o *invocation.Replay) (verdict.Verdict, error) {
	if o.Runtime == settings.Sim || o.Bug != "" || o.Repairs != nil {
		return verdict.Unknown, settings.Usagef("the run's system is not built in, so leave out --runtime, --bug and --repairs")
	}
	p, err := newPlayer(env, stored, o.System, &o.Rerun)
	if err != nil {
		return verdict.Unknown, err
	}
	env.Console.Printf("playing %s and the load of seed %d, for %v a try", page.Plural(len(stored.Run.Plan), "fault"), stored.Run.Settings.Seed, stored.Run.Settings.TimeLimit)
	rate, err := p.Replay(ctx, stored, o.Tries)
	if err != nil {
		return verdict.Unknown, err
	} else if env.JSON {
		return rate.Result.Verdict, printJSON(env.Stdout, rerunAnswer{rate.Result, rate, stored.Property, rate.Reproduced > 0})
	}
	show.Result(env.Stdout, rate.Result)
	_, err = fmt.Fprintln(env.Stdout, console.Safe(rate.Sentence(stored.Property)))
	return rate.Result.Verdict, err
}

type shrunkPlanAnswer struct {
	Dir             string        `json:"dir"`
	Plan            string        `json:"plan"` // as a script
	Property        string        `json:"property"`
	FaultsBefore    int           `json:"faults_before"`
	Faults          int           `json:"faults"`
	TimeLimitBefore time.Duration `json:"time_limit_before_ns"`
	TimeLimit       time.Duration `json:"time_limit_ns"`
	Tries           int           `json:"tries"`
	Failed          int           `json:"failed"`
	Minimal         bool          `json:"minimal"`
}

func shrinkPlan(ctx context.Context, env *invocation.Env, stored *rerun.Stored, o *invocation.Shrink) error {
	p, err := newPlayer(env, stored, o.System, &o.Rerun)
	if err != nil {
		return err
	}
	if info, err := os.Stat(filepath.Dir(o.Output)); err != nil || !info.IsDir() {
		return settings.Usagef("--output: there is no folder %s", filepath.Dir(o.Output))
	}
	shrunk, err := p.Shrink(ctx, stored, cmp.Or(o.TimeLimit, rerun.DefaultLimit))
	if err != nil {
		return err
	}
	if o.Output != "" {
		if err := store.WriteFile(o.Output, []byte(shrunk.Script)); err != nil {
			return err
		}
	}
	was := stored.Run
	if env.JSON {
		return printJSON(env.Stdout, shrunkPlanAnswer{
			shrunk.Result.Dir, shrunk.Script, stored.Property, len(was.Plan), shrunk.Faults, was.Settings.TimeLimit, shrunk.TimeLimit, shrunk.Tries, shrunk.Failed, shrunk.Minimal,
		})
	}
	lines := []string{shrunk.Describe(stored), "To see it: " + replayCommand(shrunk.Result.Dir, &p.Given)}
	_, err = fmt.Fprintln(env.Stdout, console.Safe(strings.Join(lines, "\n")))
	return err
}
