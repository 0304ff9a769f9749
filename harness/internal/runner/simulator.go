package runner

import (
	"cmp"
	"context"
	"slices"
	"time"

	"hasse/harness/internal/puppet"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/sim"
	"hasse/harness/internal/store"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/internal/verdict"
	"hasse/nemesis"
)

func (j *job) inSimulator(ctx context.Context) (*store.Result, error) {
	j.Console.Status("simulating")
	if slices.Contains(j.Settings.Nemesis, nemesis.PowerCut) {
		// A power cut tests the server and its log, which a bare machine lacks.
		j.Cluster.LogSlack = cmp.Or(j.Cluster.LogSlack, machine.DefaultLogSlack)
	}
	w := sim.New(j.Cluster, sim.InMemory(j.Cluster), j.Workload.New(&j.Settings), j.recorder.Record)
	w.Run(ctx, j.Setup, sim.Calm())
	result, err := j.judge(ctx, w.Err)
	r := j.newRepro(result)
	if err != nil || r == nil || ctx.Err() != nil {
		return result, err
	}
	// Noting steps would slow every run, so a failed one is run again.
	w = sim.New(j.Cluster, sim.InMemory(j.Cluster), j.Workload.New(&j.Settings), func(*history.Event) {})
	w.Watch = r.Record()
	w.Run(context.WithoutCancel(ctx), j.Setup, sim.Calm())
	return result, j.saveRepro(ctx, r, result)
}

// inLockStep runs a synchronous system in containers. Real networks keep no
// rounds, so the harness releases each round's messages and then ends it.
func (j *job) inLockStep(ctx context.Context) (result *store.Result, err error) {
	containers, release, err := j.launch(ctx, sut.Containers{Nodes: j.Cluster.N})
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, release(err)) }()
	hosts, err := puppet.New(ctx, containers, j.Cluster, j.dir)
	if err != nil {
		return nil, err
	}
	w := sim.New(j.Cluster, hosts, j.Workload.New(&j.Settings), func(e *history.Event) {
		if j.recorder.Record(e); e.F == history.Crash {
			j.Console.Printf("%5.1fs  crash %s", time.Duration(e.Time).Seconds(), e.Value.Field("what").Text())
		}
	})
	// Only a violation that needs no fair ending would have that ending among its steps.
	var steps, tail []sim.Step
	w.Watch = func(m *sim.Moment) {
		if !m.Implied && m.Fair {
			tail = append(tail, m.Step)
		} else if !m.Implied {
			steps = append(steps, m.Step)
		}
	}
	j.recorder.StartClock()
	start := time.Now()
	w.RunRounds(ctx, sim.Rounds{Seed: j.Settings.Seed, Plan: j.Plan, TimeLimit: j.Settings.TimeLimit, Next: func(last time.Duration) time.Duration {
		j.Console.Status("running rounds")
		time.Sleep(last + sim.RoundLength(j.Setup) - time.Since(start))
		return time.Since(start)
	}})
	result, err = j.judge(ctx, w.Err)
	r := j.newRepro(result)
	if err != nil || r == nil {
		return result, err
	}
	if r.Steps = steps; !r.NeedsTail() {
		r.Steps = append(r.Steps, tail...)
	}
	return result, j.saveRepro(ctx, r, result)
}

// newRepro returns a repro without steps for a result's violation, or nil.
func (j *job) newRepro(result *store.Result) *repro.Repro {
	if result == nil || j.Cluster == nil {
		return nil
	}
	property := repro.Target(result.Details)
	if j.engine == nil {
		property = repro.Wanted(&verdict.Report{Properties: result.Details}, "")
	}
	if property == "" {
		return nil
	}
	return &repro.Repro{
		Cluster: j.Cluster.Config, Eventual: j.Spec.Eventual, MaxRounds: j.Spec.MaxRounds,
		Property: property, Origin: "hasse run " + j.Settings.Flags(),
	}
}
