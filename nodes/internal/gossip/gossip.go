// Package gossip replicates an object without agreement, as in the paper's
// opening example: a node answers from its own state, and passes that state
// on. Replicas converge, but two reads can return {a} and {b}. It does no I/O.
package gossip

import (
	"hasse/internal/machine"
	"hasse/nodes/internal/lattice"
	"hasse/nodes/internal/object"
)

// Node is one replica. It reports each of its states as a learned value.
type Node struct {
	object  object.Type
	self, n int
	value   *lattice.Product
}

// New returns a replica that has not booted. bottom must be t.Lattice().
func New(t object.Type, self, n int, bottom *lattice.Product) *Node {
	return &Node{object: t, self: self, n: n, value: bottom}
}

// Step implements machine.Machine.
func (g *Node) Step(in *machine.Input, out *machine.Output) {
	switch in.Kind {
	case machine.Boot:
		for _, r := range in.Records {
			g.merge(r.Learned, out)
			out.Reached |= machine.Recovered
		}
	case machine.Call:
		g.serve(&in.Request, out)
	case machine.Deliver:
		g.merge(in.Message.Value, out)
	case machine.Tick:
		g.spread(out)
	}
}

func (g *Node) serve(r *machine.Request, out *machine.Output) {
	switch why := g.object.Refusal(g.self, r); {
	case why != "":
		out.Refuse(r, why)
	case r.F == g.object.Read:
		out.Replies = append(out.Replies, machine.Reply{ID: r.ID, Value: g.object.Result(g.value.Left, g.n)})
	default:
		g.merge(g.value.With(g.object.Apply(g.self, g.value.Left, []machine.Request{*r}), g.value.Right), out)
		g.spread(out)
		out.Replies = append(out.Replies, machine.Reply{ID: r.ID, Value: r.Value})
	}
}

func (g *Node) merge(v machine.Value, out *machine.Output) {
	if !v.Leq(g.value) {
		g.value = g.value.Join(v).(*lattice.Product)
		out.Persist = append(out.Persist, machine.Record{Learned: g.value})
		out.Learned = append(out.Learned, machine.Learned{Value: g.value})
	}
}

func (g *Node) spread(out *machine.Output) {
	for to := range g.n {
		if to != g.self {
			out.Send = append(out.Send, machine.Message{From: g.self, To: to, Kind: machine.ServerValue, Value: g.value})
		}
	}
}
