package ladelta

import (
	"hasse/internal/machine"
	"hasse/nodes/internal/oneshot"
)

// resendLimit bounds the instances that one tick retransmits.
const resendLimit = 64

// Node routes inputs to instances, and adds what the paper's model leaves out:
// clients, restarts and lossy links.
type Node struct {
	Config
	instances map[int64]*instance
	open      []*instance // those that may have a round-trip under way, in turn
}

// New returns a node that has not booted.
func New(c Config) *Node { return &Node{Config: c, instances: map[int64]*instance{}} }

// Step implements machine.Machine.
func (n *Node) Step(in *machine.Input, out *machine.Output) {
	switch m := &in.Message; {
	case in.Kind == machine.Boot:
		n.recover(in.Records, out)
	case in.Kind == machine.Call:
		n.onRequest(&in.Request, out)
	case in.Kind == machine.Tick:
		n.retransmit(out)
	case m.Kind == machine.Prop:
		n.onProp(n.instance(m.Seq), m, out)
	case m.Kind == machine.Accept || m.Kind == machine.Reject:
		n.onAnswer(n.instance(m.Seq), m, out)
	}
}

func (n *Node) instance(id int64) *instance {
	p := n.instances[id]
	if p == nil {
		p = &instance{id: id}
		n.instances[id] = p
	}
	return p
}

// onRequest gives an instance its input. Asking again with the same input is
// harmless, which lets a client retry after a timeout.
func (n *Node) onRequest(r *machine.Request, out *machine.Output) {
	id, x, ok := oneshot.Proposal(r, n.Bottom, out)
	if !ok {
		return
	}
	p := n.instance(id)
	if p.x != nil && !machine.Equal(p.x, x) {
		out.Refuse(r, "this node has another input in that instance: "+p.x.Describe().String())
		return
	}
	p.callers = append(p.callers, r.ID)
	switch {
	case p.learnedVal != nil:
		p.reply(out)
	case p.x == nil:
		p.x, p.acceptVal = x, x
		n.open = append(n.open, p)
		n.propose(p, out)
		for _, m := range p.waiting.Take() {
			n.onProp(p, &m, out)
		}
	}
}

func (p *instance) reply(out *machine.Output) {
	for _, id := range p.callers {
		out.Replies = append(out.Replies, machine.Reply{ID: id, Value: p.learnedVal.Describe(), Rounds: p.trips})
	}
	p.callers = nil
}

func (p *instance) persist(out *machine.Output) {
	out.Persist = append(out.Persist, machine.Record{Key: p.id, Round: p.r, Accepted: p.acceptVal, Learned: p.learnedVal, Input: p.x})
}

// recover resumes each undecided instance under a new round number, because
// answers to the proposals of an earlier life may still arrive.
func (n *Node) recover(records []machine.Record, out *machine.Output) {
	for _, r := range records {
		p := n.instance(r.Key)
		p.r, p.acceptVal, p.learnedVal, p.x = r.Round, r.Accepted, r.Learned, r.Input
		out.Reached |= machine.Recovered
		if p.learnedVal == nil {
			n.open = append(n.open, p)
			n.propose(p, out)
		}
	}
}

func (n *Node) retransmit(out *machine.Output) {
	var resent []*instance
	for len(n.open) > 0 && len(resent) < resendLimit {
		p := n.open[0]
		if n.open = n.open[1:]; p.trip.Open() {
			n.Resend(&p.trip, out)
			resent = append(resent, p)
		}
	}
	n.open = append(n.open, resent...)
}
