package lasync

import (
	"hasse/internal/intset"
	"hasse/internal/machine"
	"hasse/nodes/internal/lattice"
)

// beta is LA_β, the paper's Figure 3.
type beta struct {
	n, f   int
	wire   *lattice.Product
	x      machine.Value
	values []machine.Value // the figure's V, by process
	phaseB *alpha
}

// BetaLattice returns the bottom of what LA_β sends: an input in phase A, and
// a set of failed processes, counted from 1, in phase B.
func BetaLattice(inputs machine.Value) *lattice.Product {
	return lattice.NewProduct("input", inputs, "failed", lattice.Set{})
}

// Beta returns LA_β for n processes of which f may crash.
func Beta(n, f int, wire *lattice.Product) Algorithm {
	return func(x machine.Value) process { return &beta{n: n, f: f, wire: wire, x: x} }
}

func (b *beta) message() (machine.Message, bool) {
	if b.phaseB != nil {
		return b.phaseB.message()
	}
	return machine.Message{Kind: machine.Exchange, Value: b.wire.With(b.x, b.wire.Right)}, true
}

func (b *beta) endRound(received []machine.Message, out *machine.Output) machine.Value {
	if b.phaseB == nil {
		b.endPhaseA(received)
		return nil
	}
	agreed := b.phaseB.endRound(received, out)
	if agreed == nil {
		return nil
	}
	// The figure removes values from a set. Two processes can propose the same
	// one, so that could remove the input of a correct process.
	failed, y := agreed.(*lattice.Product).Right.(lattice.Set), b.wire.Left
	for j, v := range b.values {
		if !failed.Elements.Has(int64(j + 1)) {
			y = y.Join(v)
		}
	}
	return y
}

func (b *beta) endPhaseA(received []machine.Message) {
	b.values = make([]machine.Value, b.n)
	for _, m := range received {
		b.values[m.From] = m.Value.(*lattice.Product).Left
	}
	var failed []int64
	for j, v := range b.values {
		if v == nil {
			failed = append(failed, int64(j+1))
		}
	}
	b.phaseB = newAlpha(int64(b.f), b.wire.With(b.wire.Left, lattice.Set{Elements: intset.Of(failed...)}))
}
