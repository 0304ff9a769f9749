package workloads

import (
	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// maelstroms are the workloads under Maelstrom's names, judged as it judges them.
func maelstroms() []Workload {
	addRead := []string{"add", "read"}
	return []Workload{
		{"g-set", "Maelstrom's gset, checked for eventual consistency", verdict.GSet, addRead, newGSet},
		{"g-counter", "Maelstrom's counter of deltas from 0 to 4, likewise", verdict.Counter, addRead, newDeltas(0, 4)},
		{"pn-counter", "Maelstrom's counter of deltas from −5 to 4, likewise", verdict.Counter, addRead, newDeltas(-5, 4)},
		{"lin-kv", "Maelstrom's register", verdict.CASRegister, []string{"read", "write", "cas"}, newRegister},
	}
}

// MaelstromConsistency returns what Maelstrom checks of the workload, or "" if
// the name is not one of its own.
func MaelstromConsistency(name string) string {
	for _, w := range maelstroms() {
		switch {
		case w.Name != name:
		case w.Model == verdict.CASRegister:
			return "linearizable"
		default:
			return "eventual"
		}
	}
	return ""
}

// deltas is a counter whose adds are drawn from a range.
type deltas struct {
	object
	lo, hi int64
}

func newDeltas(lo, hi int64) func(*settings.Run) Generator {
	return func(s *settings.Run) Generator { return &deltas{newObject(s, "read"), lo, hi} }
}

func (d *deltas) Turn(client int) []Request {
	return d.turn(client, func(int) sut.Op { return sut.Op{F: "add", Value: history.Int(d.lo + d.rng.Int64N(d.hi-d.lo+1))} })
}
