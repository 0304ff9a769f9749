package lasync

import "hasse/internal/machine"

// gamma is LA_γ, the paper's Figure 4.
type gamma struct {
	x      machine.Value
	phaseB *alpha // its h is the figure's guess
}

// Gamma returns LA_γ.
func Gamma() Algorithm {
	return func(x machine.Value) process { return &gamma{x: x} }
}

func (g *gamma) message() (machine.Message, bool) {
	if g.phaseB != nil {
		return g.phaseB.message()
	}
	return machine.Message{Kind: machine.Exchange, Value: g.x}, true
}

func (g *gamma) endRound(received []machine.Message, out *machine.Output) machine.Value {
	a := g.phaseB
	if a == nil {
		v := g.x
		for _, m := range received {
			v = v.Join(m.Value)
		}
		g.phaseB = newAlpha(2, v)
		return nil
	}
	y := a.endRound(received, out)
	if y == nil && a.r > a.last {
		g.phaseB = newAlpha(2*a.h, a.v)
	}
	return y
}
