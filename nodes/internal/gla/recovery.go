package gla

import "hasse/internal/machine"

// persist records the node's promises: to accept nothing below acceptVal, to
// accept nothing for a sequence before s, and to reuse no round number.
func (n *Node) persist(out *machine.Output) {
	if n.dirty {
		out.Persist = append(out.Persist, machine.Record{Seq: n.s, Round: n.r, Accepted: n.acceptVal, Learned: n.lv.last})
		n.dirty = false
	}
}

// recover resumes an Agree that was under way, under a new round number,
// because answers to the proposals of an earlier life may still arrive.
func (n *Node) recover(records []machine.Record, out *machine.Output) {
	for _, r := range records {
		n.s, n.r, n.acceptVal, n.lv.last = r.Seq, r.Round, r.Accepted, r.Learned
		n.active = n.r > 0
		out.Reached |= machine.Recovered
	}
	if n.s > 0 {
		// The node may have died between storing this value and reporting it.
		out.Learned = append(out.Learned, machine.Learned{Value: n.lv.last})
		n.client.Learned(n.lv.last, out)
	}
}

// retransmit makes up for lost messages. acceptVal stands in for every
// ServerValue sent so far, and also wakes a node that missed a whole sequence.
func (n *Node) retransmit(out *machine.Output) {
	if !n.Lossy {
		return
	}
	n.Resend(&n.trip, out)
	if !n.acceptVal.Leq(n.Bottom) {
		n.tellOthers(n.acceptVal, out)
	}
}
