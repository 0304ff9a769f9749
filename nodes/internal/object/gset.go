package object

import (
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/machine"
	"hasse/nodes/internal/lattice"
)

// GSet returns the grow-only set of integers.
func GSet() Type {
	return Type{
		Bottom: lattice.Set{},
		Update: "add",
		Read:   "read",
		Check: func(_ int, r *machine.Request) string {
			if _, ok := r.Value.Int(); !ok {
				return "an element must be a 64-bit integer"
			}
			return ""
		},
		Apply: func(_ int, _ machine.Value, adds []machine.Request) machine.Value {
			elements := make([]int64, len(adds))
			for i, add := range adds {
				elements[i], _ = add.Value.Int()
			}
			return lattice.Set{Elements: intset.Of(elements...)}
		},
		Result: func(state machine.Value, _ int) history.Value { return state.Describe() },
	}
}
