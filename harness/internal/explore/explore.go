// Package explore searches for violations with many short simulated runs, each
// drawn from a seed or forked from an earlier one. It knows no algorithm and writes no file.
package explore

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"hasse/checker"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/setup"
	"hasse/harness/internal/sim"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// Options say what to search. Whatever Settings leaves open is drawn anew for
// each run. A batch of runs has the seed Settings.Seed plus the runs before it.
type Options struct {
	Settings settings.Run
	Runs     int64 // 0: until the context ends
	// Scheduler is Random or PCT, or empty for each in turn.
	Scheduler string
	// Property, if set, is the only one whose violation ends the search.
	Property string
	Workers  int // 0: one a core
	// Progress, if set, counts the finished runs.
	Progress *atomic.Int64
}

// The schedulers.
const (
	Random = "random"
	PCT    = "pct"
)

// Outcome is what a search saw.
type Outcome struct {
	Runs, Events int64
	Ops          verdict.Counts
	Faults       int
	// Judged counts, for each property, the runs in which it held.
	Judged map[string]int64
	// Unknown counts the runs without a verdict, and Doubt says why the first had none.
	Unknown int64
	Doubt   string
	// Ignored counts the runs that violated only other properties than the wanted one.
	Ignored         int64
	Reached, Wanted machine.Branches
	// Failure is the earliest failing run, not yet shrunk, or nil.
	// Where the cluster's size is open, it is one of three nodes if any is
	// found soon, since no cutting of steps can remove a node.
	Failure *repro.Repro
	// A search with these Settings finds that failure Within so many runs.
	Settings settings.Run
	Within   int64
}

type search struct {
	Options
	info sut.Info
	next atomic.Int64
	// limit is the number of runs to make. A failure lowers it.
	limit atomic.Int64
}

// ballast spaces the collector's cycles out. A search keeps almost nothing, so it
// would run all the time, on the workers' cores. The block is never touched.
var ballast = sync.OnceValue(func() []byte { return make([]byte, 64<<20) })

// Search runs until it finds a violation, has made its runs, or ctx ends.
func Search(ctx context.Context, o Options) (*Outcome, error) {
	s, err := newSearch(o)
	if err != nil {
		return nil, err
	}
	ballast()
	tallies := make([]tally, s.Workers)
	var group sync.WaitGroup
	for i := range tallies {
		group.Go(crash.Guarded(func() { tallies[i] = s.work(ctx) }))
	}
	group.Wait()
	total := &Outcome{Judged: map[string]int64{}}
	first := tally{failed: math.MaxInt64}
	for _, t := range tallies {
		if t.err != nil {
			return nil, t.err
		}
		total.add(&t.Outcome)
		if t.property != "" && t.failed < first.failed {
			first = t
		}
	}
	if first.property == "" {
		return total, nil
	}
	total.Runs, total.Settings = first.failed+1, o.Settings
	total.Within = first.failed%BatchRuns + 1
	total.Settings.Seed += total.Runs - total.Within
	if total.Failure, err = s.record(ctx, first.course, first.property); err != nil {
		return nil, err
	}
	return total, preferSmall(ctx, o, total)
}

func preferSmall(ctx context.Context, o Options, total *Outcome) error {
	const smallest = 3
	if f := o.Settings.Tolerate; o.Settings.Nodes != 0 || f != nil && *f > 1 || total.Failure.Cluster.N <= smallest {
		return nil
	}
	o.Settings.Nodes, o.Property, o.Runs, o.Progress = smallest, total.Failure.Property, max(2000, total.Runs), nil
	small, err := Search(ctx, o)
	if err == nil && small.Failure != nil {
		total.Failure, total.Settings, total.Within = small.Failure, small.Settings, small.Within
	}
	return err
}

func newSearch(o Options) (*search, error) {
	info, err := Describe(&o.Settings)
	if err != nil {
		return nil, err
	}
	if schedulers := []string{Random, PCT}; o.Scheduler != "" && !slices.Contains(schedulers, o.Scheduler) {
		return nil, settings.Unknown("scheduler", o.Scheduler, schedulers)
	}
	s := &search{Options: o, info: info}
	if s.Workers == 0 {
		s.Workers = runtime.GOMAXPROCS(0)
	}
	s.limit.Store(math.MaxInt64)
	if o.Runs > 0 {
		s.limit.Store(o.Runs)
	}
	report, _, err := s.run(context.Background(), course{seed: o.Settings.Seed}, sim.Scratch{}, nil)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, p := range report.Properties {
		names = append(names, p.Name)
	}
	if o.Property != "" && !slices.Contains(names, o.Property) {
		return nil, settings.Unknown("property", o.Property, names)
	}
	return s, nil
}

// Describe returns the system that the settings name, if it can be searched.
func Describe(s *settings.Run) (sut.Info, error) {
	info, err := setup.Describe(s)
	switch {
	case err != nil:
		return info, err
	case !info.Builtin:
		return info, settings.Usagef("%s is not built in, so the simulator cannot search it; use `hasse run` or `hasse soak`", info.Name)
	case s.Workload == setup.Impossibility:
		return info, settings.Usagef("the partition workload has nothing to search; use `hasse run --workload partition`")
	}
	return info, nil
}

// tally is one worker's share.
type tally struct {
	Outcome
	failed   int64 // the number of the run that failed
	course   course
	property string
	err      error
}

func (s *search) work(ctx context.Context) tally {
	t := tally{Outcome: Outcome{Judged: map[string]int64{}}}
	scratch := sim.NewScratch()
	for ctx.Err() == nil && t.property == "" && t.err == nil {
		first := s.next.Add(BatchRuns) - BatchRuns
		if first >= s.limit.Load() {
			break
		}
		s.batch(ctx, first, scratch, &t)
	}
	return t
}

// batch makes the runs from the given number on, each steered by those before it.
func (s *search) batch(ctx context.Context, first int64, scratch sim.Scratch, t *tally) {
	g := newGuide(s.Settings.Seed + first)
	for i := first; i < min(first+BatchRuns, s.limit.Load()) && ctx.Err() == nil; i++ {
		c := g.next()
		report, w, err := s.run(context.WithoutCancel(ctx), c, scratch, g.follow)
		if err != nil {
			t.err = fmt.Errorf("run %d from seed %d: %w", i+1, s.Settings.Seed, err)
			s.limit.Store(0)
			return
		}
		t.count(&report, w, i-first+1, s.Settings.Seed+first)
		if s.Progress != nil {
			s.Progress.Add(1)
		}
		if t.property = repro.Wanted(&report, s.Property); t.property != "" {
			t.failed, t.course = i, c
			s.lowerLimit(i) // earlier batches go on, so that no earlier failure is missed
			return
		} else if report.Verdict == verdict.Invalid {
			t.Ignored++
		}
	}
}

func (s *search) lowerLimit(to int64) {
	for limit := s.limit.Load(); to < limit && !s.limit.CompareAndSwap(limit, to); {
		limit = s.limit.Load()
	}
}

// run makes one run. prepare, unless nil, sees the world before it starts.
func (s *search) run(ctx context.Context, course course, scratch sim.Scratch, prepare func(*setup.Setup, *sim.World)) (verdict.Report, *sim.World, error) {
	u, weather, err := s.draw(course)
	if err != nil {
		return verdict.Report{}, nil, err
	}
	u.Spec.Bulk = true
	c, err := checker.New(u.Spec)
	if err != nil {
		return verdict.Report{}, nil, err
	}
	w := scratch.New(u.Cluster, sim.InMemory(u.Cluster), u.Workload.New(&u.Settings), func(e *history.Event) {
		if err == nil {
			err = c.Add(e)
		}
	})
	if prepare != nil {
		prepare(u, w)
	}
	if w.Run(ctx, u, weather); err != nil {
		return verdict.Report{}, nil, err
	}
	report, err := c.Finish(ctx, verdict.Budget{})
	return report, w, err
}

// record runs a failing course again, this time noting its steps.
func (s *search) record(ctx context.Context, c course, property string) (*repro.Repro, error) {
	r := &repro.Repro{Property: property}
	_, _, err := s.run(context.WithoutCancel(ctx), c, sim.Scratch{}, func(u *setup.Setup, w *sim.World) {
		r.Cluster, r.Eventual, r.MaxRounds = u.Cluster.Config, u.Spec.Eventual, u.Spec.MaxRounds
		r.Cluster.Invariants = r.Cluster.Invariants && property == verdict.Health
		w.Watch = r.Record()
	})
	return r, err
}
