package checker_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"hasse/checker"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/verdict"
)

var runNodes = []string{"n1", "n2", "n3"}

func learnEvent(node string, state history.Value) history.Event {
	return history.Event{Type: history.Info, Process: history.Observer, F: history.Learn, Node: node, Value: history.Map(history.Field{Name: "state", Value: state})}
}

// asRun has nodes learn what is read, and ends a valid history of a set as a run ends.
func asRun(r *rand.Rand, events []history.Event) (run []history.Event) {
	learned := make([]intset.Set, len(runNodes))
	var all intset.Set
	for _, e := range events {
		e.Node = runNodes[int(e.Process)%len(runNodes)]
		run = append(run, e)
		set, isSet := e.Value.IntSet()
		if element, isAdd := e.Value.Int(); isAdd && e.Type == history.OK {
			set = intset.Of(element)
		}
		if node := r.IntN(len(runNodes)); isSet && learned[node].SubsetOf(set) {
			learned[node], run = set, append(run, learnEvent(runNodes[node], e.Value))
		}
		all = all.Union(set)
	}
	for _, node := range runNodes {
		run = append(run, learnEvent(node, history.Set(all)))
	}
	run = append(run, history.Event{Type: history.Info, Process: history.Nemesis, F: history.Settled})
	for _, node := range runNodes {
		read := history.Event{Process: 1 << 20, F: "read", Node: node, Final: true}
		run = append(run, read)
		read.Type, read.Value = history.OK, history.Set(all)
		run = append(run, read)
	}
	return append(run, history.Event{Type: history.Info, Process: history.Nemesis, F: history.End})
}

// spoil changes one event, in a way that may or may not matter.
func spoil(r *rand.Rand, run []history.Event) {
	for {
		e, other := &run[r.IntN(len(run))], &run[r.IntN(len(run))]
		set, isSet := e.Value.IntSet()
		if e.F == history.Learn {
			set, isSet = e.Value.Field("state").IntSet()
		}
		element := intset.Of(r.Int64N(set.Len()*2 + 3))
		switch how := r.IntN(5); {
		case e.F == "add" && e.Type != history.Invoke:
			e.Type = []history.Type{history.OK, history.Fail, history.Info}[r.IntN(3)]
			return
		case !isSet:
			continue
		case how == 0 && other.F == e.F && other.Type == e.Type:
			e.Value = other.Value
			return
		case how == 1:
			set = set.Union(element)
		case how == 2:
			set = set.Minus(element)
		default:
			continue
		}
		if e.F == history.Learn {
			*e = learnEvent(e.Node, history.Set(set))
		} else {
			e.Value = history.Set(set)
		}
		return
	}
}

// judgeForgetting also returns the most that was held, and whether the history was read again.
func judgeForgetting(t *testing.T, spec verdict.Spec, run []history.Event, every int) (r verdict.Report, held int, again bool) {
	c, _ := checker.New(spec) // a known model
	c.MayForget(func(each func(*history.Event) error) (err error) {
		again = true
		for i := 0; i < len(run) && err == nil; i++ {
			err = each(&run[i])
		}
		return err
	})
	c.ForgetEvery(every)
	for i := range run {
		if err := c.Add(&run[i]); err != nil {
			t.Fatal(err)
		}
		held = max(held, c.Held())
	}
	r, err := c.Finish(t.Context(), verdict.Budget{})
	if err != nil {
		t.Fatal(err)
	}
	return r, held, again
}

func TestForgettingChangesNoVerdict(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(1500) {
		r := rand.New(rand.NewPCG(seed, 0))
		spec := verdict.Spec{Model: verdict.GSet, Run: true, Learned: seed%3 > 0, Nodes: runNodes}
		s := system{model: verdict.GSet, ops: 150, clients: 1 + r.IntN(6), timeouts: 0.1, failures: 0.05, retry: r.IntN(2) == 0, stall: r.IntN(40)}
		run, sound := asRun(r, s.run(seed)), seed%5 == 0
		if !sound {
			spoil(r, run)
		}
		want := check(t, spec, run, verdict.Budget{})
		got, _, again := judgeForgetting(t, spec, run, 1+r.IntN(30))
		if got.Verdict != want.Verdict || got.Ops != want.Ops || want.Verdict != valid && !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %+v, want %+v", seed, got, want)
		} else if sound && (again || got.Verdict != valid) {
			t.Fatalf("seed %d: a sound run is %s; it was read again: %v", seed, got.Verdict, again)
		}
		for _, p := range want.Violated() {
			outcomes[p.Name]++
		}
	}
	for _, name := range []string{verdict.Validity, verdict.Stability, verdict.Comparability, verdict.Linearizability} {
		if outcomes[name] < 20 {
			t.Errorf("only %d runs violate %s", outcomes[name], name)
		}
	}
}

func TestForgettingChangesNoVerdictOnOtherObjects(t *testing.T) {
	violations, forgotten := 0, 0
	for seed := range uint64(600) {
		s := system{model: verdict.Counter, ops: 120, clients: 1 + int(seed%4), values: 2, timeouts: 0.05, failures: 0.05, stale: 0.02 * float64(seed%3), lag: 3}
		if seed%2 == 0 {
			s.model, s.slots, s.values = verdict.Snapshot, 3, 0
		}
		spec := verdict.Spec{Model: s.model, Run: true}
		run := append(s.run(seed), history.Event{Type: history.Info, Process: history.Nemesis, F: history.End})
		want := check(t, spec, run, verdict.Budget{})
		got, _, again := judgeForgetting(t, spec, run, 1+int(seed%23))
		if got.Verdict != want.Verdict || got.Ops != want.Ops || want.Verdict != valid && !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %+v, want %+v", seed, got, want)
		}
		if violations += len(want.Violated()); !again {
			forgotten++
		}
	}
	if violations < 100 || forgotten < 250 {
		t.Errorf("%d runs are invalid, and %d are valid without being read again", violations, forgotten)
	}
}

func TestOperationsOfARunsEndAreNeverForgotten(t *testing.T) {
	const reads = "| 0 invoke read nil :node n1 | 0 ok read 1 | 0 invoke read nil :node n1 | 0 ok read 1 | 0 invoke read nil :node n1 | 0 ok read 1"
	for want, script := range map[verdict.Verdict]string{
		invalid: "1 invoke add 1 :node n2 | 1 info add 1 :stuck true | nemesis info crash {:nodes [n2]}" + strings.Repeat(reads, 3) +
			"| node info learn 1 :node n1" + settled + "| 0 invoke read nil :node n1 | 0 ok read 2" + end,
		unknown: "1 invoke add 1 | 1 ok add 1 | 1 invoke read nil :final true | 1 fail read" + strings.Repeat(reads, 3) + end,
	} {
		spec := verdict.Spec{Model: verdict.Counter, Run: true, Learned: want == invalid, Nodes: runNodes[:2]}
		var run []history.Event
		if err := eachEvent(script, func(e *history.Event) error { run = append(run, *e); return nil }); err != nil {
			t.Fatal(err)
		}
		if r, _, _ := judgeForgetting(t, spec, run, 1); r.Verdict != want {
			t.Errorf("got %+v, want %s", r.Properties, want)
		}
	}
}

func TestALongRunHoldsLittle(t *testing.T) {
	s := system{model: verdict.GSet, ops: 20_000, clients: 10, timeouts: 0.01, retry: true}
	run := asRun(rand.New(rand.NewPCG(1, 0)), s.run(1))
	spec := verdict.Spec{Model: verdict.GSet, Run: true, Learned: true, Nodes: runNodes}
	if r, held, again := judgeForgetting(t, spec, run, 500); r.Verdict != valid || again || held > 1000 {
		t.Errorf("%s; held %d; read again: %v", r.Verdict, held, again)
	}
	// A node that starts to learn only late has a value that all the forgotten ones must be compared with.
	late := slices.Insert(run, len(run)/2, learnEvent("n4", history.Set(intset.Of(slices.Max(elementsOf(run[:len(run)/4]))))))
	if r, _, _ := judgeForgetting(t, spec, late, 500); len(r.Violated()) != 1 || r.Violated()[0].Name != verdict.Comparability {
		t.Errorf("got %+v", r.Properties)
	}
}

func elementsOf(events []history.Event) (elements []int64) {
	for _, e := range events {
		if element, isAdd := e.Value.Int(); isAdd && e.Type == history.OK {
			elements = append(elements, element)
		}
	}
	return elements
}
