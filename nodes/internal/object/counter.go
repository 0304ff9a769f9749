package object

import (
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/nodes/internal/lattice"
)

// maxDelta keeps a node's totals far from overflow: it takes 2^39 of the
// largest adds to get there.
const maxDelta = 1 << 24

// Counter returns the counter. Its state is each node's total of increments
// and of decrements, which only that node raises.
func Counter() Type {
	bottom := lattice.NewProduct("up", lattice.Vector{}, "down", lattice.Vector{})
	return Type{
		Bottom: bottom,
		Update: "add",
		Read:   "read",
		Check: func(_ int, r *machine.Request) string {
			if delta, ok := r.Value.Int(); !ok || delta < -maxDelta || delta > maxDelta {
				return "a delta must be an integer from -16777216 to 16777216"
			}
			return ""
		},
		Apply: func(self int, known machine.Value, adds []machine.Request) machine.Value {
			totals := known.(*lattice.Product)
			up, down := totals.Left.(lattice.Vector).At(self), totals.Right.(lattice.Vector).At(self)
			for _, add := range adds {
				delta, _ := add.Value.Int()
				up, down = up+max(delta, 0), down+max(-delta, 0)
			}
			return bottom.With(lattice.Unit(self, up), lattice.Unit(self, down))
		},
		Result: func(state machine.Value, _ int) history.Value {
			totals := state.(*lattice.Product)
			return history.Int(totals.Left.Height() - totals.Right.Height())
		},
	}
}
