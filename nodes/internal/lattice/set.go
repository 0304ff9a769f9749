// Package lattice has the join-semilattices that the algorithms agree on.
// Each type implements machine.Value, and its zero value is its bottom.
// It knows no algorithm.
package lattice

import (
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/machine"
	"hasse/internal/wire"
)

// Set is the lattice of sets of integers under union.
type Set struct{ Elements intset.Set }

// Join returns the union.
func (s Set) Join(o machine.Value) machine.Value {
	if s.Leq(o) {
		return o
	}
	return Set{s.Elements.Union(o.(Set).Elements)}
}

// Leq is inclusion.
func (s Set) Leq(o machine.Value) bool { return s.Elements.SubsetOf(o.(Set).Elements) }

// Minus returns the elements that base lacks.
func (s Set) Minus(base machine.Value) machine.Value {
	return Set{s.Elements.Minus(base.(Set).Elements)}
}

// Height is the number of elements.
func (s Set) Height() int64 { return s.Elements.Len() }

// Describe implements machine.Value.
func (s Set) Describe() history.Value { return history.Set(s.Elements) }

// Append implements machine.Value.
func (s Set) Append(b []byte) []byte { return wire.AppendSet(b, s.Elements) }

// Decode implements machine.Value.
func (Set) Decode(r *wire.Reader) machine.Value { return Set{r.Set()} }

// Parse implements machine.Value.
func (Set) Parse(v history.Value) (machine.Value, bool) {
	elements, ok := v.IntSet()
	return Set{elements}, ok
}
