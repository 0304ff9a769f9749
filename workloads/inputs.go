package workloads

import (
	"math/rand/v2"

	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/machine"
)

// inputs draws the inputs of one-shot instances. Each is a nonempty set of
// atoms from 1 to height, turned into an element of the lattice, so that no
// input is the bottom and their join is no higher than height.
type inputs struct {
	seed      int64
	n, height int
	lattice   string
}

// draw returns every node's input. The first instance, and half of the others,
// give each node an atom of its own, which makes for the most contention.
func (in inputs) draw(instance int64) []history.Value {
	rng := rand.New(rand.NewPCG(uint64(in.seed), uint64(instance)))
	shape := rng.IntN(8)
	atom := func(below int) int64 { return int64(1 + rng.IntN(below)) }
	common := atom(in.height)
	values := make([]history.Value, in.n)
	for node := range values {
		var atoms intset.Set
		switch {
		case instance == 0 || shape >= 4:
			atoms = intset.Of(int64(1 + node%in.height))
		case shape == 0: // equal
			atoms = intset.Of(common)
		case shape == 1: // nested
			atoms = intset.FromRanges([]intset.Range{{Lo: 1, Hi: atom(in.height)}})
		case shape == 2: // low
			atoms = intset.Of(atom(min(2, in.height)))
		default:
			atoms = intset.Of([]int64{atom(in.height), atom(in.height), atom(in.height)}[:1+rng.IntN(3)]...)
		}
		values[node] = in.element(atoms)
	}
	return values
}

func (in inputs) element(atoms intset.Set) history.Value {
	switch in.lattice {
	case "max":
		return history.Int(highest(atoms))
	case "vector":
		counts := make([]int64, in.n)
		for a := range atoms.All {
			counts[(a-1)%int64(in.n)] = (a-1)/int64(in.n) + 1
		}
		var fields []history.Field
		for node, count := range counts {
			if count > 0 {
				fields = append(fields, history.Field{Name: machine.Name(node), Value: history.Int(count)})
			}
		}
		return history.Map(fields...)
	case "product":
		half := int64(in.height+1) / 2
		low := atoms.Minus(intset.FromRanges([]intset.Range{{Lo: half + 1, Hi: int64(in.height)}}))
		return history.Map(history.Field{Name: "set", Value: history.Set(low)}, history.Field{Name: "max", Value: history.Int(max(0, highest(atoms)-half))})
	}
	return history.Set(atoms)
}

func highest(atoms intset.Set) int64 { return atoms.Ranges()[len(atoms.Ranges())-1].Hi }
