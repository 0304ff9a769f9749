// Package ladelta is LA_δ, one-shot lattice agreement for asynchronous systems
// (Zheng, Hu and Garg, section 4), run in many independent instances.
// It does no I/O and does not know which lattice it agrees on.
package ladelta

import (
	"hasse/internal/machine"
	"hasse/nodes/internal/quorum"
)

// Config describes one node.
type Config struct {
	quorum.Config
	Bottom machine.Value
	// Printed follows the preprint's figure, whose loop can end undecided.
	Printed bool
}

// instance is one execution of the paper's figure.
type instance struct {
	id         int64
	x          machine.Value // the input; nil until a client gives it
	acceptVal  machine.Value
	learnedVal machine.Value // nil until decided
	r          int           // the number on the last proposal
	trips      int           // round-trips since the start or restart
	trip       quorum.Trip
	waiting    quorum.Waiting
	callers    []uint64 // requests that wait for the decision
}

// onProp answers a proposal, also after this node has decided.
func (n *Node) onProp(p *instance, m *machine.Message, out *machine.Output) {
	if p.x == nil {
		// The figure starts with acceptVal := x. An earlier answer would not
		// carry this node's input, which the argument in onAnswer counts on.
		p.waiting.Add(m, out)
	} else if quorum.Answer(m, &p.acceptVal, out) {
		p.persist(out)
	}
}

func (n *Node) propose(p *instance, out *machine.Output) {
	p.r++
	p.trips++
	p.trip = n.Start(p.id, p.r, p.acceptVal, out)
	p.persist(out)
}

func (n *Node) onAnswer(p *instance, m *machine.Message, out *machine.Output) {
	if !n.Count(&p.trip, m) {
		return
	}
	trip := p.trip
	p.trip = quorum.Trip{}
	if trip.Tally >= n.Enough {
		p.decide(trip.Prop.Value, out)
		return
	}
	if trip.Rejected != nil {
		p.acceptVal = p.acceptVal.Join(trip.Rejected)
	}
	// The shortcut below needs f < n/2. Otherwise the loop has no end.
	if p.trips < n.F+1 || 2*n.F >= n.N {
		n.propose(p, out)
		return
	}
	out.Reached |= machine.LastRound
	if n.Printed {
		p.persist(out)
		return
	}
	// Repair: the figure ends here undecided. The first failed round-trip
	// brought n−f inputs and each later one at least one more, so acceptVal is
	// the join of all inputs, which is comparable with every decision.
	p.decide(p.acceptVal, out)
}

func (p *instance) decide(val machine.Value, out *machine.Output) {
	p.learnedVal = val
	p.persist(out)
	p.reply(out)
}
