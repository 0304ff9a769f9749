package workloads

import (
	"testing"

	"hasse/internal/history"
	"hasse/internal/settings"
)

func TestRegisterKeysStayShortAndAreSharedBetweenNodes(t *testing.T) {
	const clients, turns = 64, 64_000
	g := newRegister(&settings.Run{Nodes: 3, Concurrency: clients, Seed: 1})
	kinds, updates, nodes, written := map[string]int{}, map[int64]int{}, map[int64]map[int]bool{}, map[string]bool{}
	for i := range turns {
		q := g.Turn(i % clients)[0]
		g.Observe(q, history.OK)
		key, _ := q.Key.Int()
		if kinds[q.F]++; q.F == "read" {
			continue
		}
		if written[q.Value.String()] {
			t.Fatalf("%s is written twice", q.Value)
		}
		if nodes[key] == nil {
			nodes[key] = map[int]bool{}
		}
		written[q.Value.String()], nodes[key][q.Node] = true, true
		updates[key]++
	}
	for key, count := range updates {
		if count > opsPerKey || count > opsPerKey/3 && len(nodes[key]) != 3 {
			t.Errorf("key %d has %d updates from %d nodes", key, count, len(nodes[key]))
		}
	}
	if kinds["read"] < turns*48/100 || kinds["read"] > turns*52/100 || kinds["cas"] == 0 {
		t.Errorf("the mix is %v", kinds)
	}
}

// A write that a fault loses must still be there to miss when service resumes.
func TestRegisterKeepsItsKeyThroughAnOutage(t *testing.T) {
	g := newRegister(&settings.Run{Nodes: 3, Concurrency: 3})
	for i := range 10 * opsPerKey {
		q := g.Turn(i % 3)[0]
		if g.Observe(q, history.Fail); !q.Key.Equal(history.Int(0)) {
			t.Fatalf("turn %d is on key %s", i, q.Key)
		}
	}
	if reads := g.Final([]int{0, 2}); len(reads) != 2 || !reads[1].Key.Equal(history.Int(0)) || reads[1].Node != 2 {
		t.Errorf("the final reads are %v", reads)
	}
}

func TestAShortRegisterRunHasEveryKindOfOperation(t *testing.T) {
	for seed := range int64(500) {
		g, kinds := newRegister(&settings.Run{Nodes: 2, Concurrency: 4, Seed: seed}), map[string]bool{}
		for i := range 30 {
			q := g.Turn(i % 4)[0]
			g.Observe(q, history.OK)
			kinds[q.F] = true
		}
		if len(kinds) != 3 {
			t.Fatalf("seed %d has only %v", seed, kinds)
		}
	}
}
