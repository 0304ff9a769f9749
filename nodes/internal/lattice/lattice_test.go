package lattice

import (
	"math/rand/v2"
	"testing"

	"hasse/internal/intset"
	"hasse/internal/machine"
	"hasse/internal/wire"
)

func TestLaws(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	set := func() machine.Value {
		return Set{intset.Of([]int64{rng.Int64N(6), rng.Int64N(6) - 2, rng.Int64N(3) << 61}[:rng.IntN(4)]...)}
	}
	vector := func() machine.Value { return Vector{rng.Int64N(3), rng.Int64N(3), rng.Int64N(2)}[:rng.IntN(4)] }
	pair := NewProduct("a", Set{}, "b", Vector{})
	for name, l := range map[string]struct {
		bottom machine.Value
		draw   func() machine.Value
	}{
		"set":     {Set{}, set},
		"max":     {Max(0), func() machine.Value { return Max(rng.Int64N(4)) }},
		"vector":  {Vector{}, vector},
		"product": {pair, func() machine.Value { return pair.With(set(), vector()) }},
	} {
		var sender, receiver machine.Delta
		for range 3000 {
			a, b, c := l.draw(), l.draw(), l.draw()
			ab := a.Join(b)
			parsed, ok := l.bottom.Parse(a.Describe())
			r := wire.NewReader(sender.Append(nil, a))
			for law, holds := range map[string]bool{
				"idempotent":       machine.Equal(a.Join(a), a),
				"commutative":      machine.Equal(ab, b.Join(a)),
				"associative":      machine.Equal(ab.Join(c), a.Join(b.Join(c))),
				"bottom":           l.bottom.Leq(a) && l.bottom.Height() == 0,
				"order from join":  a.Leq(b) == machine.Equal(ab, b),
				"least upper":      ab.Leq(c) == (a.Leq(c) && b.Leq(c)),
				"height is strict": (a.Height() < ab.Height()) == !b.Leq(a),
				"difference":       machine.Equal(b.Join(a.Minus(b)), ab) && a.Minus(a).Height() == 0,
				"describe":         ok && machine.Equal(parsed, a),
				"wire":             machine.Equal(receiver.Decode(r, l.bottom), a) && r.Done() == nil,
			} {
				if !holds {
					t.Fatalf("%s: %s fails for %v, %v, %v", name, law, a.Describe(), b.Describe(), c.Describe())
				}
			}
		}
	}
}
