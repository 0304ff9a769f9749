package nemesis

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

func TestPlansAreSeededAndSound(t *testing.T) {
	var all []string
	for _, k := range Kinds() {
		all = append(all, k.Name)
	}
	for seed := range int64(300) {
		n := 3 + int(seed%6)
		o := Options{Seed: seed, Kinds: all, N: n, F: (n - 1) / 2, Duration: 15 * time.Second, Pace: time.Second}
		plan := Draw(o)
		if !reflect.DeepEqual(plan, Draw(o)) {
			t.Fatalf("seed %d gave two plans", seed)
		}
		count, crashed, killedAll := map[string]int{}, map[int]bool{}, false
		for _, f := range plan {
			count[f.Kind]++
			if f.Kind == Crash {
				crashed[f.Nodes[0]] = true
			} else if f.Stop <= f.Start {
				t.Fatalf("seed %d: %+v does not last", seed, f)
			}
			killedAll = killedAll || f.Kind == Kill && len(f.Nodes) >= n-len(crashed)
		}
		if len(count) != len(all) || count[Crash] != len(crashed) || len(crashed) > o.F || !killedAll {
			t.Fatalf("seed %d: faults %v, crashed %v, killed all: %v", seed, count, crashed, killedAll)
		}
	}
}

func TestEveryShapeCuts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 2; n <= 25; n++ {
		for _, shape := range shapes(n) {
			if f := shape(rng.Perm(n)); len(f.Cuts) == 0 || slices.ContainsFunc(f.Cuts, func(c [2]int) bool { return c[0] == c[1] }) {
				t.Errorf("n=%d: %s cuts %v", n, f.Shape, f.Cuts)
			}
		}
		if n >= 4 {
			if sees := n - len(ring(rng.Perm(n)).Cuts)/n; sees <= n/2 || sees == n {
				t.Errorf("n=%d: a node of the ring sees %d", n, sees)
			}
		}
	}
}
