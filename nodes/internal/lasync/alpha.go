package lasync

import (
	"math/bits"

	"hasse/internal/machine"
)

// alpha is LA_α, the paper's Figure 2.
type alpha struct {
	h       int64 // the figure's H
	v       machine.Value
	l       label
	r, last int
	decided bool
}

// AlphaRounds is the length of LA_α's loop. The figure's log H must be rounded
// up, or processes can be left undecided.
func AlphaRounds(h int64) int { return bits.Len64(uint64(max(h, 1)-1)) + 1 }

func newAlpha(h int64, x machine.Value) *alpha {
	last := AlphaRounds(h)
	return &alpha{h: h, v: x, l: label{h << last, last + 1}, r: 1, last: last}
}

func (a *alpha) message() (machine.Message, bool) {
	return machine.Message{Kind: machine.Classify, Tag: a.l.units, Value: a.v}, !a.decided && a.r <= a.last
}

func (a *alpha) endRound(received []machine.Message, out *machine.Output) machine.Value {
	if a.r == a.last {
		out.Reached |= machine.LastRound
	}
	// The figure passes (label, value), but the Classifier takes (value, label).
	v, c := classifier(a.v, a.l, received)
	step := a.h << (a.last - a.r) // H / 2^(r+1)
	a.v, a.r = v, a.r+1
	switch c {
	case master:
		a.l.units += step
		out.Reached |= machine.Master
	case slave:
		a.l.units -= step
		out.Reached |= machine.Slave
	case decided:
		a.decided = true
		return a.v
	}
	return nil
}

// Alpha returns LA_α for inputs whose join has at most the given height.
func Alpha(height int64) Algorithm {
	return func(x machine.Value) process { return newAlpha(height, x) }
}
