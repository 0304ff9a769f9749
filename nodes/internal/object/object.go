// Package object builds linearizable objects on generalized lattice agreement.
// It does no I/O, and knows of GLA_α only what a client does.
package object

import (
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/nodes/internal/gla"
	"hasse/nodes/internal/lattice"
)

// Type is an object whose state is a lattice.
type Type struct {
	Bottom       machine.Value
	Update, Read string // the names of its two operations
	// Check returns why an update at the given node is refused, or "".
	Check func(self int, r *machine.Request) string
	// Apply returns the input that stands for the updates. known holds all of
	// this node's earlier ones.
	Apply func(self int, known machine.Value, updates []machine.Request) machine.Value
	// Result is what a read returns in the given state.
	Result func(state machine.Value, n int) history.Value
}

// Lattice returns the bottom of what the nodes agree on: the state, and for
// each node the last marker of its reads.
func (t Type) Lattice() *lattice.Product {
	return lattice.NewProduct("state", t.Bottom, "reads", lattice.Vector{})
}

// maxQueue bounds the requests that wait at a node that cannot reach a majority.
const maxQueue = 1 << 16

// Replica is one node of an object.
type Replica struct {
	Type
	node    *gla.Node
	bottom  *lattice.Product
	learned *lattice.Product
	queue   []machine.Request // arrived during the current sequence
	batches []batch           // handed to agreement and not yet learned
}

// batch is the requests that went into one input.
type batch struct {
	input          machine.Value
	updates, reads []machine.Request
}

// New returns a replica that has not booted. c.Bottom must be t.Lattice().
func New(t Type, c gla.Config) *Replica {
	bottom := c.Bottom.(*lattice.Product)
	r := &Replica{Type: t, bottom: bottom, learned: bottom}
	r.node = gla.New(c, r)
	return r
}

// Refusal returns why the request is not one of the type's, or "".
func (t Type) Refusal(self int, r *machine.Request) string {
	switch r.F {
	case t.Read:
		return ""
	case t.Update:
		return t.Check(self, r)
	}
	return `the operations are "` + t.Update + `" and "` + t.Read + `"`
}

// Step implements machine.Machine.
func (r *Replica) Step(in *machine.Input, out *machine.Output) {
	if in.Kind == machine.Call {
		why := r.Refusal(r.node.Self, &in.Request)
		if len(r.queue) >= maxQueue {
			why = "too many requests are waiting for a majority"
		}
		if why != "" {
			out.Refuse(&in.Request, why)
			return
		}
		r.queue = append(r.queue, in.Request)
	}
	r.node.Step(in, out)
}

// Next implements gla.Client: it turns the queue into one input.
func (r *Replica) Next(known machine.Value, out *machine.Output) machine.Value {
	if len(r.queue) == 0 {
		return nil
	}
	var b batch
	for _, q := range r.queue {
		if q.F == r.Read {
			b.reads = append(b.reads, q)
		} else {
			b.updates = append(b.updates, q)
		}
	}
	r.queue = r.queue[:0]

	self, k := r.node.Self, known.(*lattice.Product)
	state, marker := r.bottom.Left, r.bottom.Right
	if len(b.updates) > 0 {
		state = r.Apply(self, k.Left, b.updates)
	}
	if len(b.reads) > 0 {
		// The last learned value can be stale. One that holds a marker made
		// after these reads began is above all that was learned before.
		marker = lattice.Unit(self, k.Right.(lattice.Vector).At(self)+1)
	}
	b.input = r.bottom.With(state, marker)
	if r.finish(b, out) {
		return nil
	}
	r.batches = append(r.batches, b)
	return b.input
}

// Learned implements gla.Client: it answers the requests that v holds.
func (r *Replica) Learned(v machine.Value, out *machine.Output) {
	r.learned = v.(*lattice.Product)
	open := r.batches[:0]
	for _, b := range r.batches {
		if !r.finish(b, out) {
			open = append(open, b)
		}
	}
	clear(r.batches[len(open):])
	r.batches = open
}

func (r *Replica) finish(b batch, out *machine.Output) bool {
	if !b.input.Leq(r.learned) {
		return false
	}
	for _, q := range b.updates {
		out.Replies = append(out.Replies, machine.Reply{ID: q.ID, Value: q.Value})
	}
	if len(b.reads) > 0 {
		result := r.Result(r.learned.Left, r.node.N)
		for _, q := range b.reads {
			out.Replies = append(out.Replies, machine.Reply{ID: q.ID, Value: result})
		}
	}
	return true
}
