package exhaust

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"hasse/harness/internal/repro"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

func mustSearch(t *testing.T, o Options) *Outcome {
	t.Helper()
	outcome, err := Search(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

// The counts are pinned, so that a change which shrinks the search is noticed.
func TestSmallClustersPassInEveryInterleaving(t *testing.T) {
	for _, c := range []struct {
		system                 string
		nodes, values, queries int
		states, histories      int64
	}{
		{"gla-alpha", 3, 1, 0, 411, 23},
		{"gla-alpha", 2, 2, 1, 3423, 46},
		{"la-delta", 2, 4, 0, 44, 4},
		{"la-alpha", 4, 8, 0, 2318, 475},
		{"la-beta", 4, 8, 0, 4093, 485},
		{"la-gamma", 4, 8, 0, 2459, 485},
	} {
		o := mustSearch(t, Options{Settings: settings.Run{System: c.system, Nodes: c.nodes, Seed: 1}, Values: c.values, Queries: c.queries})
		if !o.Complete || o.Report.Verdict != verdict.Valid || o.States != c.states || o.Histories != c.histories {
			t.Errorf("%v: %s, %d states and %d histories", c, o.Report.Verdict, o.States, o.Histories)
		}
	}
}

// A scan may show the first of two updates to a slot only if they overlap.
func TestTheOrderOfUpdatesToASnapshotIsToldApart(t *testing.T) {
	endings := func(workload string) int64 {
		return mustSearch(t, Options{Settings: settings.Run{Workload: workload, Nodes: 1, Seed: 1}, Values: 2}).Histories
	}
	if snapshot, set := endings("snapshot"), endings("gset"); snapshot <= set {
		t.Errorf("a snapshot has %d endings, and a set %d", snapshot, set)
	}
}

func TestViolationsAreFoundAndReplay(t *testing.T) {
	for _, c := range []struct {
		Options
		property string
	}{
		{Options{Settings: settings.Run{System: "la-delta-printed"}}, verdict.Termination},
		{Options{Settings: settings.Run{System: "la-delta", Bug: "small-quorum"}}, verdict.Comparability},
		{Options{Settings: settings.Run{Bug: "stale-read", Nodes: 2}, Queries: 1}, verdict.Linearizability},
		{Options{Settings: settings.Run{System: "la-gamma", Bug: "skipped-phase-b", Nodes: 4}}, verdict.Comparability},
	} {
		o := mustSearch(t, c.Options)
		if o.Failure == nil || o.Failure.Property != c.property {
			t.Fatalf("%+v: the failure is %+v", c.Settings, o.Failure)
		}
		if p, err := o.Failure.Play(t.Context(), repro.Options{}); err != nil || !p.Reproduced {
			t.Errorf("%+v does not replay; error %v", c.Settings, err)
		}
	}
}

func TestASearchThatIsStoppedIsUnknown(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	o, err := Search(ctx, Options{Settings: settings.Run{System: "la-delta"}})
	if err != nil || o.Complete || o.Report.Verdict != verdict.Unknown {
		t.Errorf("the outcome is %+v, error %v", o, err)
	}
}

// Putting off silent steps, offering answers and dropping spent messages must lose nothing that
// clients or observers could see.
func TestTheReductionsKeepEveryOutcome(t *testing.T) {
	for _, o := range []Options{
		{Settings: settings.Run{System: "gla-alpha", Nodes: 2}, Values: 1, Queries: 1},
		{Settings: settings.Run{System: "gla-alpha-printed", Nodes: 2, Repairs: []int{1}}, Values: 2},
		{Settings: settings.Run{System: "la-delta", Nodes: 2}},
		{Settings: settings.Run{System: "gla-alpha", Nodes: 2}, Values: 2, Queries: 1},
	} {
		u, err := prepare(&o)
		if err != nil {
			t.Fatal(err)
		}
		requests := loads(u, &o)[0]
		s := &search{Options: o, requests: requests, stage: &repro.Stage{Cluster: u.Cluster, Spec: u.Spec}, nodes: newNodes(u.Cluster, u.Info.Printed, true, requests)}
		plain, reduced := s.outcomes(false), s.outcomes(true)
		if len(plain) < 5 || !maps.Equal(plain, reduced) {
			t.Errorf("%s: %d outcomes step by step, and %d with the reductions", o.Settings.System, len(plain), len(reduced))
		}
	}
}

// outcomes returns all that can have been told, and in what order of requests, at any point.
func (s *search) outcomes(reduce bool) map[string]bool {
	told, seen := map[string]bool{}, map[string]bool{}
	for stack := []state{{nodes: [maxNodes]stateID{0, 1}}}; len(stack) > 0; {
		st := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		key := string(s.encode(&st))
		if seen[key] {
			continue
		}
		seen[key] = true
		told[fmt.Sprint(s.nodes.states[st.nodes[0]].told, s.nodes.states[st.nodes[1]].told, st.issued, st.before)] = true
		for node := range 2 {
			waiting := s.waitingFor(&st, node, nil)
			if reduce {
				for _, c := range s.nodes.choose(st.nodes[node], waiting, nil).moves {
					stack = append(stack, s.take(&st, node, &c, nil))
				}
				continue
			}
			for _, in := range waiting {
				t := s.nodes.step(st.nodes[node], in)
				next := s.take(&st, node, &choice{[]input{in}, t}, nil)
				next.network = slices.Concat(st.network, t.sent) // with the spent ones too
				if i := slices.Index(next.network, messageID(in)); i >= 0 {
					next.network = slices.Delete(next.network, i, i+1)
				}
				slices.Sort(next.network)
				stack = append(stack, next)
			}
		}
	}
	return told
}

func BenchmarkThreeValues(b *testing.B) {
	for b.Loop() {
		o, err := Search(b.Context(), Options{Settings: settings.Run{System: "gla-alpha", Seed: 1}, Values: 3})
		if err != nil || o.Report.Verdict != verdict.Valid {
			b.Fatalf("%+v: %v", o, err)
		}
		b.ReportMetric(float64(o.States), "states")
		b.ReportMetric(float64(o.Histories), "endings")
	}
}

func TestTheNodesTakeTurnsInTheLargestLoad(t *testing.T) {
	o := Options{Settings: settings.Run{System: "gla-alpha", Nodes: 3}, Values: maxRequests}
	u, err := prepare(&o)
	if err != nil {
		t.Fatal(err)
	}
	requests := loads(u, &o)[0]
	for i := range maxRequests {
		if q := requests[i]; q.Node != i%3 || q.F != "add" {
			t.Errorf("request %d is %+v", i, q)
		}
	}
}
