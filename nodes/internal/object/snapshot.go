package object

import (
	"fmt"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/nodes/internal/lattice"
)

// A slot's entry is its version followed by its value, so that the larger
// entry is the later write. That leaves 2^36 versions.
const (
	valueBits = 27
	maxValue  = 1<<valueBits - 1
)

// Snapshot returns the atomic snapshot: each node updates its own slot, and a
// scan returns all slots as they were at one moment.
func Snapshot() Type {
	return Type{
		Bottom: lattice.Vector{},
		Update: "update",
		Read:   "scan",
		Check: func(self int, r *machine.Request) string {
			if slot, ok := r.Key.Int(); !r.Key.IsNil() && (!ok || slot != int64(self)) {
				return fmt.Sprintf("%s can only update its own slot, %d", machine.Name(self), self)
			}
			if v, ok := r.Value.Int(); !ok || v < 0 || v > maxValue {
				return fmt.Sprintf("a value must be an integer from 0 to %d", maxValue)
			}
			return ""
		},
		// The updates are concurrent, so each may overwrite the one before.
		Apply: func(self int, known machine.Value, updates []machine.Request) machine.Value {
			version := known.(lattice.Vector).At(self)>>valueBits + 1
			v, _ := updates[len(updates)-1].Value.Int()
			return lattice.Unit(self, version<<valueBits|v)
		},
		Result: func(state machine.Value, n int) history.Value {
			slots := make([]history.Value, n)
			for i := range slots {
				slots[i] = history.Int(state.(lattice.Vector).At(i) & maxValue)
			}
			return history.List(slots...)
		},
	}
}
