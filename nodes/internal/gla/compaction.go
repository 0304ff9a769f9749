package gla

import "hasse/internal/machine"

// learnedValues is the figure's LV, or as much of its end as the node keeps.
type learnedValues struct {
	last    machine.Value   // LV[s−1]; the bottom before the first
	earlier []machine.Value // the values just before it, oldest first
}

// atOrAfter returns LV[seq] for a node at sequence s or, if that is forgotten,
// the last value, and the sequence number of what it returns. Any later value
// serves as well: some node learned it, and it holds all that was learned at
// seq. So a node that is far behind catches up in one round-trip.
func (lv *learnedValues) atOrAfter(seq, s int64) (machine.Value, int64) {
	if back := s - 1 - seq; back > 0 && back <= int64(len(lv.earlier)) {
		return lv.earlier[int64(len(lv.earlier))-back], seq
	}
	return lv.last, s - 1
}

// remember records val as LV[next−1].
func (n *Node) remember(val machine.Value, next int64, out *machine.Output) {
	switch {
	case next > n.s+1:
		out.Reached |= machine.CaughtUp
		n.lv.earlier = nil
	case !n.Forgetful && n.s > 0:
		n.lv.earlier = append(n.lv.earlier, n.lv.last)
	}
	n.lv.last = val
	if n.Forgetful {
		// Proposing less than was learned would only cost a round-trip.
		n.acceptVal = n.acceptVal.Join(val)
		if n.buffVal != nil && n.redundant(n.buffVal) {
			n.buffVal = nil
		}
	}
}

// redundant reports whether a value need not be buffered. The figure runs a
// sequence even for one that is learned already, but retransmission repeats
// values for ever. And with repair 3, all of acceptVal will be learned.
func (n *Node) redundant(v machine.Value) bool {
	return n.Forgetful && v.Leq(n.acceptVal) || n.Lossy && v.Leq(n.lv.last)
}
