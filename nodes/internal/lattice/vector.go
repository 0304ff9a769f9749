package lattice

import (
	"math"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/wire"
)

// Vector is the lattice of version vectors: one natural number a node, joined
// by the maximum. Entries beyond its length are 0.
type Vector []int64

// Unit returns the vector that has n at the given node and 0 elsewhere.
func Unit(node int, n int64) Vector {
	v := make(Vector, node+1)
	v[node] = n
	return v
}

// At returns the node's entry.
func (v Vector) At(node int) int64 {
	if node < len(v) {
		return v[node]
	}
	return 0
}

// Join returns the maximum at each node.
func (v Vector) Join(o machine.Value) machine.Value {
	if v.Leq(o) {
		return o
	}
	w := o.(Vector)
	joined := make(Vector, max(len(v), len(w)))
	for i := range joined {
		joined[i] = max(v.At(i), w.At(i))
	}
	return joined
}

// Leq is ≤ at each node.
func (v Vector) Leq(o machine.Value) bool {
	w := o.(Vector)
	for i, n := range v {
		if n > w.At(i) {
			return false
		}
	}
	return true
}

// Minus keeps the entries that are above base's.
func (v Vector) Minus(base machine.Value) machine.Value {
	if v.Leq(base) {
		return Vector(nil)
	}
	w, d := base.(Vector), make(Vector, len(v))
	for i, n := range v {
		if n > w.At(i) {
			d[i] = n
		}
	}
	return d
}

// Height is the sum of the entries.
func (v Vector) Height() int64 {
	var sum int64
	for _, n := range v {
		sum += n
	}
	return sum
}

// Describe returns a map from node names to the entries that are not 0.
func (v Vector) Describe() history.Value {
	fields := make([]history.Field, 0, len(v))
	for i, n := range v {
		if n != 0 {
			fields = append(fields, history.Field{Name: machine.Name(i), Value: history.Int(n)})
		}
	}
	return history.Map(fields...)
}

// Append implements machine.Value.
func (v Vector) Append(b []byte) []byte {
	for len(v) > 0 && v[len(v)-1] == 0 {
		v = v[:len(v)-1]
	}
	b = wire.AppendNat(b, len(v))
	for _, n := range v {
		b = wire.AppendNat(b, n)
	}
	return b
}

// Decode implements machine.Value.
func (Vector) Decode(r *wire.Reader) machine.Value {
	length := r.Nat(machine.MaxNodes)
	if length == 0 {
		return Vector(nil)
	}
	v := make(Vector, length)
	for i := range v {
		v[i] = r.Nat(math.MaxInt64)
	}
	return v
}

// Parse implements machine.Value.
func (Vector) Parse(h history.Value) (machine.Value, bool) {
	var v machine.Value = Vector{}
	for _, f := range h.Fields() {
		node, named := machine.Index(f.Name)
		n, isInt := f.Value.Int()
		if !named || !isInt || n < 0 {
			return nil, false
		}
		v = v.Join(Unit(node, n))
	}
	return v, h.Kind() == history.KindMap
}
