package explore

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"hasse/harness/internal/repro"
	"hasse/harness/internal/setup"
	"hasse/harness/internal/sim"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/verdict"
	"hasse/nemesis"
	"hasse/nodes/catalog"
)

func mustSearch(t testing.TB, o Options) *Outcome {
	t.Helper()
	outcome, err := Search(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func TestTheRepairedAlgorithmsPassAndReachEveryBranch(t *testing.T) {
	for _, c := range []struct {
		system, workload string
		runs             int64
	}{
		{"gla-alpha", "gset", 2000}, {"gla-alpha", "counter", 300}, {"gla-alpha", "snapshot", 300}, {"la-delta", "agreement", 2000},
		{"la-alpha", "agreement", 500}, {"la-beta", "agreement", 500}, {"la-gamma", "agreement", 500},
	} {
		t.Run(c.system+"/"+c.workload, func(t *testing.T) {
			o := mustSearch(t, Options{Settings: settings.Run{System: c.system, Workload: c.workload, Seed: 1}, Runs: c.runs})
			if o.Verdict() != verdict.Valid || o.Runs != c.runs || o.Judged[verdict.Comparability] != c.runs {
				t.Errorf("the outcome is %+v", o)
			}
			if missed := o.Wanted &^ o.Reached; missed != 0 {
				t.Errorf("never reached %v", missed.Names())
			}
			if logs := machine.LogRewritten | machine.TornCommit; c.runs == 2000 && o.Reached&logs != logs {
				t.Errorf("the real log reached only %v", (o.Reached & logs).Names())
			}
		})
	}
}

func TestEveryPlantedBugIsCaughtAndItsReproNeedsTheBug(t *testing.T) {
	for _, bug := range catalog.Bugs() {
		for _, system := range bug.Systems {
			t.Run(bug.Name+"/"+system, func(t *testing.T) {
				s := settings.Run{System: system, Bug: bug.Name, Seed: 1}
				// Faults that have no part in the two rarest only slow the search.
				switch {
				case bug.Name == "shared-marker":
					s.Nodes, s.Nemesis = 3, []string{}
				case bug.Name == "old-answer" && system == "la-delta":
					s.Nodes, s.Nemesis, s.Lattice, s.Height = 3, []string{}, "set", 3
				}
				found := mustSearch(t, Options{Settings: s, Runs: 50000}).Failure
				if found == nil {
					t.Fatal("not caught")
				}
				if p, err := found.Play(t.Context(), repro.Options{}); err != nil || !p.Reproduced {
					t.Fatalf("the repro does not replay; error %v", err)
				}
				found.Cluster.Bug = ""
				if p, err := found.Play(t.Context(), repro.Options{}); err != nil || p.Report.Verdict == verdict.Invalid {
					t.Errorf("the schedule fails without the bug too; error %v", err)
				}
			})
		}
	}
}

// The lack of repair 3 shows too seldom for a quick search; its finding is replayed instead.
func TestTheSearchFindsWhatThePrintedAlgorithmsLack(t *testing.T) {
	for _, c := range []struct {
		system   string
		repairs  []int
		property string
	}{
		{"la-delta-printed", nil, verdict.Termination},
		{"gla-alpha-printed", nil, verdict.Comparability},
		{"gla-alpha-printed", []int{2, 3, 4}, verdict.Comparability},
		{"gla-alpha-printed", []int{1}, verdict.Liveness},
		{"gla-alpha-printed", []int{1, 2, 3}, verdict.RoundBound},
		{"gla-alpha-printed", []int{1, 2, 3, 4}, ""},
	} {
		o := Options{Settings: settings.Run{System: c.system, Nodes: 3, MaxRounds: 3, Repairs: c.repairs, Seed: 1}, Property: c.property, Runs: 2000}
		if outcome := mustSearch(t, o); (outcome.Failure == nil) != (c.property == "") || outcome.Verdict() == verdict.Unknown {
			t.Errorf("%+v: the outcome is %+v", c, outcome)
		}
	}
}

func TestTheSameFailureIsFoundWithAnyNumberOfWorkers(t *testing.T) {
	var files [][]byte
	for _, workers := range []int{1, 7} {
		for _, scheduler := range []string{Random, PCT} {
			o := mustSearch(t, Options{
				Settings: settings.Run{System: "gla-alpha-printed", Nodes: 3, Seed: 5}, Property: verdict.Comparability, Scheduler: scheduler, Workers: workers, Runs: 50000,
			})
			if o.Failure == nil {
				t.Fatalf("%s finds nothing", scheduler)
			}
			files = append(files, o.Failure.Encode())
		}
	}
	if !bytes.Equal(files[0], files[2]) || !bytes.Equal(files[1], files[3]) || bytes.Equal(files[0], files[1]) {
		t.Error("the failure depends on the workers, or not on the scheduler")
	}
}

func TestTheSettingsOfALateFailureFindItAgain(t *testing.T) {
	o := Options{Settings: settings.Run{System: "gla-alpha-printed", Nodes: 3, Nemesis: []string{}}, Property: verdict.Stability, Runs: 50000}
	var late *Outcome
	for ; late == nil || late.Runs <= BatchRuns; o.Settings.Seed += BatchRuns {
		late = mustSearch(t, o)
	}
	o.Settings, o.Runs = late.Settings, late.Within
	if again := mustSearch(t, o); again.Failure == nil || again.Runs != late.Within || !bytes.Equal(again.Failure.Encode(), late.Failure.Encode()) {
		t.Errorf("it was run %d from seed %d, and that search gives %+v", late.Within, late.Settings.Seed, again)
	}
}

func TestAForkRepeatsARunUpToItsStepAndThenLeavesIt(t *testing.T) {
	s, err := newSearch(Options{Settings: settings.Run{System: "gla-alpha"}})
	if err != nil {
		t.Fatal(err)
	}
	const at = 20
	steps := func(c course) (before, after string) {
		_, _, err := s.run(t.Context(), c, sim.Scratch{}, func(_ *setup.Setup, w *sim.World) {
			w.Watch = func(m *sim.Moment) {
				if w.Steps <= at {
					before += fmt.Sprint(m.Step.Action, m.Step.Node, m.Step.Ref)
				} else {
					after += fmt.Sprint(m.Step.Action, m.Step.Node, m.Step.Ref)
				}
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		return before, after
	}
	for seed := range int64(10) {
		before, after := steps(course{seed, true, []sim.Fork{{Steps: at + 1, Seed: 1}}})
		if sameBefore, otherAfter := steps(course{seed, true, []sim.Fork{{Steps: at + 1, Seed: 2}}}); sameBefore != before || otherAfter == after {
			t.Errorf("seed %d: two forks differ too early, or not at all", seed)
		}
	}
}

func TestASearchWithoutAVerdictInEveryRunIsNotValid(t *testing.T) {
	for _, o := range []Outcome{{}, {Runs: 9, Unknown: 1}, {Runs: 9, Ignored: 1}} {
		if o.Verdict() != verdict.Unknown {
			t.Errorf("%+v is %s", o, o.Verdict())
		}
	}
}

func TestSizesAreDrawnOverTheWholeRange(t *testing.T) {
	for system, want := range map[string][2]int{"gla-alpha": {3, 7}, "la-beta": {2, 33}} {
		s, err := newSearch(Options{Settings: settings.Run{System: system}})
		if err != nil {
			t.Fatal(err)
		}
		least, most, extremes := machine.MaxNodes, 0, map[int]bool{}
		for seed := range int64(5000) {
			u, _, err := s.draw(course{seed: seed})
			if err != nil {
				t.Fatal(err)
			}
			least, most = min(least, u.Cluster.N), max(most, u.Cluster.N)
			extremes[0] = extremes[0] || u.Cluster.F == 0
			extremes[1] = extremes[1] || u.Cluster.F == u.Cluster.N-1
		}
		if [2]int{least, most} != want || !extremes[0] || extremes[1] != s.info.Synchronous {
			t.Errorf("%s: n from %d to %d, and f=0 and f=n−1: %v", system, least, most, extremes)
		}
	}
}

// BenchmarkSimulator measures simulated events a second, checking included, on
// one core and on two, in turns.
func BenchmarkSimulator(b *testing.B) {
	const turns, runs = 5, 4000
	// Faults of the network alone leave out the real servers, their logs and their restarts.
	network := []string{nemesis.Partition, nemesis.Loss, nemesis.Delay}
	for _, s := range []settings.Run{{System: "gla-alpha"}, {System: "gla-alpha", Nemesis: network}, {System: "la-delta"}, {System: "la-delta", Nemesis: network}} {
		s.Seed = 1
		b.Run(fmt.Sprint(s.System, s.Nemesis), func(b *testing.B) {
			var one, ratios []float64
			for range turns * b.N {
				rates := [2]float64{}
				for i := range rates {
					cores := runtime.GOMAXPROCS(i + 1)
					start := time.Now()
					o := mustSearch(b, Options{Settings: s, Runs: runs})
					rates[i] = float64(o.Events) / time.Since(start).Seconds()
					runtime.GOMAXPROCS(cores)
				}
				one, ratios = append(one, rates[0]), append(ratios, rates[1]/rates[0])
			}
			slices.Sort(one)
			slices.Sort(ratios)
			b.ReportMetric(one[len(one)/2], "events/s/1core")
			b.ReportMetric(ratios[len(ratios)/2], "2cores/1core")
			b.Logf("spread: %.0f to %.0f events a second; ratio %.2f to %.2f", one[0], one[len(one)-1], ratios[0], ratios[len(ratios)-1])
		})
	}
}
