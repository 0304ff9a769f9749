// Package runner is a run's life cycle: choose the runtime, make the folder,
// record a history, judge it, and keep the result. It leaves each of those
// steps to the package that knows it.
package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"hasse/checker"
	"hasse/docker"
	"hasse/harness/internal/page"
	"hasse/harness/internal/record"
	"hasse/harness/internal/setup"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// DefaultResults is where runs land unless the settings say otherwise.
const DefaultResults = "results"

// Runner carries out runs. The zero value is silent and runs the catalog's systems.
type Runner struct {
	Console *console.Console
	// Custom, if set, is the system to run, whatever the settings name.
	Custom *sut.Info
	Parts  setup.Parts
	// Repeat, if set, says how to repeat a run, in place of the flags of `hasse run`.
	Repeat func(*settings.Run) string
	// Reword, if set, fits advice that names flags to the way the harness was called.
	Reword func(string) string
	// Spares, if set, lets one run have the containers of another.
	Spares *Spares
}

// Command says how to repeat a run.
func (r *Runner) Command(s *settings.Run) string {
	if r.Repeat != nil {
		return r.Repeat(s)
	}
	return "hasse run " + s.Flags()
}

// job is one history to record and judge.
type job struct {
	*Runner
	*setup.Setup
	engine   *docker.Engine // nil in the simulator
	dir      string
	checker  *checker.Checker
	recorder *record.Recorder
}

// Run carries out one run. When ctx ends the load stops early, and the run is
// still healed and judged. If the harness fails after making the run's folder,
// there is a result beside the error, and its verdict is not valid.
func (r *Runner) Run(ctx context.Context, s settings.Run) (*store.Result, error) {
	info, err := r.describe(&s)
	if err != nil {
		return nil, err
	}
	engine, err := r.chooseRuntime(ctx, &s, info)
	if err != nil {
		return nil, err
	}
	if engine != nil {
		defer engine.Close()
	}
	if s.Workload == setup.Impossibility {
		return r.impossibility(ctx, s, info, engine)
	}
	u, err := r.Parts.New(s, info)
	if err != nil {
		return nil, err
	}
	dir, err := createFolder(&u.Settings)
	if err != nil {
		return nil, err
	}
	s = u.Settings
	r.Console.Printf("%s, %s, %s in %s for %v, seed %d", s.System, s.Workload, page.Plural(s.Nodes, "node"), place(s.Runtime), s.TimeLimit, s.Seed)
	return (&job{Runner: r, Setup: u, engine: engine, dir: dir}).run(ctx, r.Command(&s))
}

func (r *Runner) describe(s *settings.Run) (sut.Info, error) {
	if r.Custom != nil {
		return *r.Custom, nil
	}
	return setup.Describe(s)
}

func place(runtime string) string {
	if runtime == settings.Sim {
		return "the simulator"
	}
	return "containers"
}

// chooseRuntime settles s.Runtime, and returns the engine if it is Docker.
func (r *Runner) chooseRuntime(ctx context.Context, s *settings.Run, info sut.Info) (*docker.Engine, error) {
	switch s.Runtime = cmp.Or(s.Runtime, settings.Auto); s.Runtime {
	case settings.Sim:
		if len(s.Engines) > 0 {
			return nil, settings.Usagef("--engines needs --runtime docker")
		}
		return nil, nil
	case settings.Auto, settings.Docker:
	default:
		return nil, settings.Unknown("runtime", s.Runtime, []string{settings.Auto, settings.Docker, settings.Sim})
	}
	engine, err := docker.ConnectTo(ctx, s.Engines)
	switch {
	case err == nil:
		s.Runtime = settings.Docker
	case s.Runtime == settings.Auto && info.Builtin && len(s.Engines) == 0:
		r.Console.Printf("Using the simulator, not containers: %v.", err)
		s.Runtime, err = settings.Sim, nil
	default:
		err = seeDoctor(err)
	}
	return engine, err
}

func createFolder(s *settings.Run) (string, error) {
	return store.Create(cmp.Or(s.Results, DefaultResults), fmt.Sprintf("%s-%s-%d", s.System, s.Workload, s.Seed))
}

func (j *job) run(ctx context.Context, command string) (result *store.Result, err error) {
	description := &store.Run{Command: command, Settings: j.Settings, Check: j.Spec, Plan: j.Plan}
	if j.Cluster != nil {
		description.Cluster = &j.Cluster.Config
	}
	if err := store.WriteRun(j.dir, description); err != nil {
		return nil, err
	}
	if len(j.Plan) > 0 && (j.Given != nil || !j.Info.Builtin) {
		if err := store.WriteFile(filepath.Join(j.dir, store.PlanFile), []byte(j.Plan.Script(j.FaultOptions()))); err != nil {
			return nil, err
		}
	}
	if j.checker, err = checker.New(j.Spec); err != nil {
		return nil, err
	}
	j.checker.Use(j.Judge)
	j.checker.MayForget(rereader(j.dir))
	if j.recorder, err = record.Create(filepath.Join(j.dir, store.HistoryFile), j.checker); err != nil {
		return nil, err
	}
	defer j.recorder.Close()
	switch {
	case j.engine == nil && !j.Info.Builtin:
		result, err = j.inVirtualTime(ctx)
	case j.engine == nil:
		result, err = j.inSimulator(ctx)
	case j.Info.Synchronous:
		result, err = j.inLockStep(ctx)
	default:
		result, err = j.inContainers(ctx)
	}
	if result == nil {
		result = store.NewResult(verdict.Report{Verdict: verdict.Unknown})
	}
	result.Notes = append(result.Notes, j.Notes...)
	if ctx.Err() != nil {
		result.Notes = append(result.Notes, "The run was interrupted before its time limit.")
	}
	if result.Describe(j.dir, &j.Settings); j.Reword != nil {
		result.Reword(j.Reword)
	}
	return result, j.keep(result, err)
}

// judge ends the history and checks it. failure is that of the recording.
func (j *job) judge(ctx context.Context, failure error) (*store.Result, error) {
	j.Console.Status("checking")
	defer j.Console.Status("")
	failure = cmp.Or(failure, j.recorder.Close())
	// A long run is worth a long check.
	ops := j.recorder.Counts()
	budget := verdict.Budget{Time: max(verdict.DefaultTime, j.Settings.TimeLimit), Memory: verdict.DefaultMemory + 128*(ops.OK+ops.Fail+ops.Info)}
	report, err := j.checker.Finish(context.WithoutCancel(ctx), budget)
	if err != nil {
		return nil, errors.Join(failure, err)
	}
	return store.NewResult(report), failure
}
