// Package exhaust visits every interleaving of a small cluster, merging equal
// states, and has the ordinary checker judge each distinct ending. It knows no
// algorithm.
package exhaust

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"hasse/harness/internal/explore"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/setup"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/verdict"
	"hasse/nemesis"
	"hasse/workloads"
)

const (
	maxNodes    = 5
	maxRequests = 8
	// maxStates keeps the table of visited states within about 6 GB as it grows.
	maxStates = 200_000_000
)

// Options say what to search.
type Options struct {
	Settings settings.Run
	// Values is the number of updates to an object, or of sets of inputs to
	// one-shot agreement. Queries is the number of reads of an object.
	Values, Queries int
	// Property, if set, is the only one whose violation ends the search.
	Property string
	Progress *atomic.Int64 // if set, counts states
}

// Outcome is what a search saw.
type Outcome struct {
	// Report is valid only if the search is Complete and every ending was valid.
	Report                         verdict.Report
	Bounds                         string
	Complete                       bool
	States, Transitions, Histories int64
	Reached, Wanted                machine.Branches
	Failure                        *repro.Repro // not yet shrunk
}

// Search runs until it has seen everything, finds a violation, or ctx ends.
func Search(ctx context.Context, o Options) (*Outcome, error) {
	u, err := prepare(&o)
	if err != nil {
		return nil, err
	}
	template := repro.Repro{Cluster: u.Cluster.Config, Eventual: u.Spec.Eventual, MaxRounds: u.Spec.MaxRounds}
	// Nothing is lost here but what a crash cuts off, so nothing is sent again.
	template.Cluster.Reliable = true
	stage, err := template.Stage()
	if err != nil {
		return nil, err
	}
	crashes := 0
	if len(u.Settings.Nemesis) > 0 {
		crashes = u.Cluster.F
	}
	outcome := &Outcome{Report: verdict.Report{Verdict: verdict.Valid}, Bounds: bounds(u, &o, crashes), Complete: true, Wanted: stage.Cluster.Branches}
	for _, requests := range loads(u, &o) {
		s := &search{
			ctx: ctx, Options: o, Outcome: outcome, template: template, stage: stage, crashes: crashes, requests: requests,
			nodes: newNodes(stage.Cluster, u.Info.Printed, u.Spec.MaxRounds > 0, requests), visited: newSet(), judged: newSet(),
		}
		err := s.run()
		if outcome.Reached |= s.nodes.reached; err != nil {
			return nil, err
		} else if !outcome.Complete {
			break
		}
	}
	if r := &outcome.Report; !outcome.Complete && outcome.Failure == nil {
		r.Verdict, r.Notes = r.Verdict.And(verdict.Unknown), append(r.Notes, "The search did not finish: it was stopped, or ran out of room.")
		for i := range r.Properties {
			if p := &r.Properties[i]; p.Verdict == verdict.Valid {
				p.Verdict, p.Reason = verdict.Unknown, "it held as far as the search got"
			}
		}
	}
	return outcome, nil
}

func prepare(o *Options) (*setup.Setup, error) {
	s := o.Settings
	info, err := explore.Describe(&s)
	if err != nil {
		return nil, err
	}
	s.Runtime, s.Nodes, o.Values = settings.Sim, cmp.Or(s.Nodes, 3), cmp.Or(o.Values, 1)
	if s.Tolerate == nil && info.Synchronous {
		s.Tolerate = new(s.Nodes - 1)
	}
	if slices.ContainsFunc(s.Nemesis, func(kind string) bool { return kind != nemesis.Crash }) {
		return nil, settings.Usagef("an exhaustive search covers every delay and reordering, and crashes; --nemesis can be crash or none")
	}
	if s.Nemesis == nil {
		s.Nemesis = []string{}
		if f := s.Tolerate; f == nil && s.Nodes > 2 || f != nil && *f > 0 {
			s.Nemesis = []string{nemesis.Crash}
		}
	}
	u, err := setup.New(s, info)
	switch {
	case err != nil:
		return nil, err
	case s.Nodes > maxNodes:
		return nil, settings.Usagef("an exhaustive search takes up to %d nodes, and seldom finishes with more than 3; not %d", maxNodes, s.Nodes)
	case u.Workload.Model == verdict.Agreement && o.Queries > 0:
		return nil, settings.Usagef("--queries applies to objects, not to agreement")
	case u.Workload.Model != verdict.Agreement && o.Values+o.Queries > maxRequests:
		return nil, settings.Usagef("--values and --queries can be %d in all, not %d", maxRequests, o.Values+o.Queries)
	}
	return u, nil
}

// loads returns the requests of each search.
func loads(u *setup.Setup, o *Options) [][]workloads.Request {
	s := u.Settings
	s.Concurrency = s.Nodes // so that no client only reads
	generator := u.Workload.New(&s)
	var all [][]workloads.Request
	if u.Workload.Model == verdict.Agreement {
		for range o.Values {
			all = append(all, generator.Turn(0))
		}
		return all
	}
	var requests []workloads.Request
	for len(requests) < o.Values+o.Queries {
		// The nodes take turns. The workload's operations are its update and its read.
		q := generator.Turn(len(requests))[0]
		if isUpdate := q.F == u.Workload.Ops[0]; isUpdate == (len(requests) < o.Values) {
			requests = append(requests, q)
		}
	}
	return append(all, requests)
}

func bounds(u *setup.Setup, o *Options, crashes int) string {
	load := fmt.Sprintf("%d updates and %d reads, at the nodes in turn and at any time", o.Values, o.Queries)
	if u.Workload.Model == verdict.Agreement {
		load = fmt.Sprintf("one instance, for each of %d sets of inputs, the first all distinct", o.Values)
	}
	network := "reliable, unordered channels"
	if u.Info.Synchronous {
		network = "lock-step rounds"
	}
	return fmt.Sprintf("%s, %d nodes, f=%d; %s; %s; up to %d crashes, each cutting off any part of what the node was sending; no restarts",
		u.Info.Name, u.Cluster.N, u.Cluster.F, load, network, crashes)
}
