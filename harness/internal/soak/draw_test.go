package soak

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"hasse/internal/settings"
	"hasse/nemesis"
)

func TestASeedGivesTheSameRunsAndGoesThroughEverything(t *testing.T) {
	systems, err := chooseSystems(nil, false)
	if err != nil {
		t.Fatal(err)
	}
	for runtime, lacking := range map[string][]string{
		settings.Sim:    {nemesis.DiskError, nemesis.Wipe, nemesis.Member, nemesis.Upgrade, nemesis.Corrupt, nemesis.Clock},
		settings.Docker: {nemesis.Wipe, nemesis.Member, nemesis.Upgrade, nemesis.Corrupt},
	} {
		l, again := newLane(runtime, 7, systems, false), newLane(runtime, 7, systems, false)
		subjects, sizes, unused := map[Subject]int{}, map[int]bool{}, nemesis.Names()
		const rounds = 30
		for number := range int64(rounds * len(l.pairs)) {
			run, err := l.draw(number)
			if twin, _ := again.draw(number); err != nil || !reflect.DeepEqual(run, twin) {
				t.Fatalf("run %d is %s, and then %s; error %v", number, run.Flags(), twin.Flags(), err)
			}
			subjects[Subject{runtime, run.System, run.Workload}]++
			sizes[run.Nodes] = true
			unused = slices.DeleteFunc(unused, func(kind string) bool { return slices.Contains(run.Nemesis, kind) })
		}
		for _, s := range []Subject{{runtime, "gla-alpha", "snapshot"}, {runtime, "la-delta", "partition"}, {runtime, "la-beta", "agreement"}} {
			if subjects[s] != rounds {
				t.Errorf("%v came %d times in %d rounds", s, subjects[s], rounds)
			}
		}
		if len(sizes) < 4 || !slices.Equal(unused, lacking) {
			t.Errorf("in %s the sizes were %v, and the faults %v were never drawn", runtime, sizes, unused)
		}
	}
}

func TestAFaultOnNodesThatAreDownDoesNotCount(t *testing.T) {
	kinds := []string{nemesis.Kill, nemesis.Pause}
	for start, want := range map[time.Duration]bool{0: true, 3: false, 6: true} {
		plan := nemesis.Plan{{Kind: nemesis.Kill, Start: 1, Stop: 5, Nodes: []int{0, 1}}, {Kind: nemesis.Pause, Start: start, Stop: 9, Nodes: []int{1}}}
		if got := takesEffect(plan, kinds); got != want {
			t.Errorf("with a pause from %d: %v, want %v", start, got, want)
		}
	}
}

func TestADiskErrorThatOnlyMeetsIdleNodesIsDrawnAgain(t *testing.T) {
	for start, want := range map[time.Duration]bool{2 * time.Second: false, 4 * time.Second: true} {
		plan := nemesis.Plan{
			{Kind: nemesis.Partition, Start: time.Second, Stop: 3 * time.Second},
			{Kind: nemesis.DiskError, Start: start, Stop: 5 * time.Second, Nodes: []int{1}},
		}
		if got := takesEffect(plan, []string{nemesis.Partition, nemesis.DiskError}); got != want {
			t.Errorf("a disk error at %v takes effect: %v", start, got)
		}
	}
}
