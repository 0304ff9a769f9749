// Package repro is a failure as a small file: a cluster and a schedule. It
// records, plays, shrinks and tells such schedules. It knows no algorithm.
package repro

import (
	"context"
	"fmt"
	"slices"

	"hasse/checker"
	"hasse/harness/internal/sim"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/verdict"
	"hasse/nodes/catalog"
	"hasse/workloads"
)

// Repro is a schedule that shows a violation.
type Repro struct {
	Cluster   machine.Config
	Eventual  bool // as in verdict.Spec
	MaxRounds int
	// Property is the one that is violated.
	Property string
	// Origin is the command that found it, for people.
	Origin string
	// Minimal says that removing any one step loses the violation.
	Minimal bool
	Steps   []sim.Step
}

// NeedsTail reports whether the property shows only after a fair ending.
// That ending is not among the steps, so that shrinking cannot make it unfair.
func (r *Repro) NeedsTail() bool { return needsTail(r.Property, r.Eventual) }

func needsTail(property string, eventual bool) bool {
	return property == verdict.Liveness || property == verdict.Termination || eventual
}

// Target returns the violated property that is most worth reproducing, or "".
// One that needs no fair ending makes the plainer story.
func Target(properties []verdict.Property) string {
	violated := slices.DeleteFunc(slices.Clone(properties), func(p verdict.Property) bool { return p.Verdict != verdict.Invalid || p.Name == verdict.Health })
	if len(violated) == 0 {
		return ""
	}
	return violated[max(0, slices.IndexFunc(violated, func(p verdict.Property) bool { return !needsTail(p.Name, false) }))].Name
}

// Wanted returns the violation that ends a search, or "": only the named
// property if there is one, and otherwise health or else the Target. The
// simulator can repeat a node's death, which explains all that follows.
func Wanted(report *verdict.Report, only string) string {
	switch {
	case only == "" && shows(report, verdict.Health):
		return verdict.Health
	case only == "":
		return Target(report.Properties)
	case shows(report, only):
		return only
	}
	return ""
}

// Stage is a repro's cluster, ready for any number of plays.
type Stage struct {
	Cluster  *machine.Cluster
	Spec     verdict.Spec
	Settings settings.Run
	Budget   verdict.Budget
	workload workloads.Workload
}

// Stage checks the repro's cluster.
func (r *Repro) Stage() (*Stage, error) {
	c := r.Cluster
	cluster, err := catalog.Build(c)
	if err != nil {
		return nil, err
	}
	workload, err := workloads.Lookup(c.Object)
	if err != nil {
		return nil, err
	}
	s := &Stage{Cluster: cluster, workload: workload, Spec: verdict.Spec{
		Model: workload.Model, Eventual: r.Eventual, Run: true, Learned: cluster.Generalized && !r.Eventual, Nodes: machine.Names(c.N), MaxRounds: r.MaxRounds,
	}, Settings: settings.Run{
		System: c.System, Workload: c.Object, Runtime: settings.Sim, Nodes: c.N, Tolerate: &c.F,
		Bug: c.Bug, Lattice: c.Lattice, Height: max(1, c.Height), Repairs: c.Repairs, MaxRounds: r.MaxRounds,
	}}
	if _, err := checker.New(s.Spec); err != nil {
		return nil, settings.UsageError{Err: err}
	}
	return s, nil
}

// Act lets drive take steps in a new world, and judges the history. hosts may
// be nil, for the simulator's own. also, unless nil, gets each event first.
func (s *Stage) Act(ctx context.Context, hosts sim.Hosts, also func(*history.Event), drive func(*sim.World)) (verdict.Report, error) {
	c, err := checker.New(s.Spec)
	if err != nil {
		return verdict.Report{}, err
	}
	if hosts == nil {
		hosts = sim.InMemory(s.Cluster)
	}
	w := sim.New(s.Cluster, hosts, s.workload.New(&s.Settings), func(e *history.Event) {
		if also != nil {
			also(e)
		}
		if err == nil {
			err = c.Add(e)
		}
	})
	drive(w)
	switch {
	case w.Err != nil:
		return verdict.Report{}, w.Err
	case err != nil:
		return verdict.Report{}, fmt.Errorf("the schedule gives a malformed history: %w", err)
	}
	return c.Finish(ctx, s.Budget)
}

// Record returns a function for World.Watch that appends each step to r.
func (r *Repro) Record() func(*sim.Moment) {
	return func(m *sim.Moment) {
		if !m.Implied && (!m.Fair || !r.NeedsTail()) {
			r.Steps = append(r.Steps, m.Step)
		}
	}
}

func shows(report *verdict.Report, property string) bool {
	return slices.ContainsFunc(report.Properties, func(p verdict.Property) bool { return p.Name == property && p.Verdict == verdict.Invalid })
}
