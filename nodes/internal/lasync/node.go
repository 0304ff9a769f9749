package lasync

import (
	"slices"

	"hasse/internal/machine"
	"hasse/nodes/internal/oneshot"
)

// Algorithm starts a process with its input.
type Algorithm func(x machine.Value) process

// process is one execution of an algorithm at one node.
type process interface {
	// message returns what to send to all in the next round, unless the
	// algorithm has ended.
	message() (machine.Message, bool)
	// endRound takes the round's messages, and returns the decision or nil.
	endRound(received []machine.Message, out *machine.Output) machine.Value
}

// Node runs many independent instances. All nodes must get their input of an
// instance in the same round, and in that round only.
type Node struct {
	self, n   int
	inputs    machine.Value // the bottom of their lattice
	algorithm Algorithm
	open      []*instance
	next      int64 // instances start in order, so that old ones need no memory
}

type instance struct {
	process
	id       int64
	caller   uint64
	round    int
	received []machine.Message
}

// New returns a node that has not booted.
func New(self, n int, inputs machine.Value, a Algorithm) *Node {
	return &Node{self: self, n: n, inputs: inputs, algorithm: a}
}

// Step implements machine.Machine.
func (n *Node) Step(in *machine.Input, out *machine.Output) {
	switch m := &in.Message; in.Kind {
	case machine.Call:
		n.start(&in.Request, out)
	case machine.Deliver:
		for _, p := range n.open {
			if p.id == m.Seq && p.round == m.Round {
				p.received = append(p.received, *m)
			}
		}
	case machine.Tick:
		n.open = slices.DeleteFunc(n.open, func(p *instance) bool { return !n.endRound(p, out) })
	}
}

func (n *Node) start(r *machine.Request, out *machine.Output) {
	id, x, ok := oneshot.Proposal(r, n.inputs, out)
	if !ok {
		return
	} else if id < n.next {
		out.Refuse(r, "the round in which that instance starts has passed")
		return
	}
	p := &instance{process: n.algorithm(x), id: id, caller: r.ID, received: make([]machine.Message, 0, n.n)}
	n.open, n.next = append(n.open, p), id+1
	n.send(p, out)
}

func (n *Node) endRound(p *instance, out *machine.Output) (goesOn bool) {
	if y := p.endRound(p.received, out); y != nil {
		out.Replies = append(out.Replies, machine.Reply{ID: p.caller, Value: y.Describe(), Rounds: p.round})
		return false
	}
	p.received = p.received[:0]
	return n.send(p, out)
}

func (n *Node) send(p *instance, out *machine.Output) (sent bool) {
	m, ok := p.message()
	if ok {
		p.round++
		m.From, m.Seq, m.Round = n.self, p.id, p.round
		out.Broadcast(m, n.n)
	}
	return ok
}
