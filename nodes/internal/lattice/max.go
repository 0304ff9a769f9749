package lattice

import (
	"math"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/wire"
)

// Max is the chain of the natural numbers.
type Max int64

// Join returns the larger number.
func (m Max) Join(o machine.Value) machine.Value { return max(m, o.(Max)) }

// Leq is ≤.
func (m Max) Leq(o machine.Value) bool { return m <= o.(Max) }

// Minus returns 0 unless the number is above base.
func (m Max) Minus(base machine.Value) machine.Value {
	if m.Leq(base) {
		return Max(0)
	}
	return m
}

// Height is the number itself.
func (m Max) Height() int64 { return int64(m) }

// Describe implements machine.Value.
func (m Max) Describe() history.Value { return history.Int(int64(m)) }

// Append implements machine.Value.
func (m Max) Append(b []byte) []byte { return wire.AppendNat(b, m) }

// Decode implements machine.Value.
func (Max) Decode(r *wire.Reader) machine.Value { return Max(r.Nat(math.MaxInt64)) }

// Parse implements machine.Value.
func (Max) Parse(v history.Value) (machine.Value, bool) {
	n, ok := v.Int()
	return Max(n), ok && n >= 0
}
