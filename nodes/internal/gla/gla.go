// Package gla is GLA_α, generalized lattice agreement (Zheng, Hu and Garg,
// section 5), with four repairs to the preprint's figure.
// It does no I/O and does not know what its values stand for.
package gla

import (
	"hasse/internal/machine"
	"hasse/nodes/internal/quorum"
)

// Repairs are the departures from the figure that its theorems need. Each is
// explained where it is used.
type Repairs struct {
	LoopUntilAccepted bool // 1
	JoinCurrent       bool // 2
	AgreeAgain        bool // 3
	FoldFirst         bool // 4
}

// Config describes one node.
type Config struct {
	quorum.Config
	Repairs
	Bottom machine.Value
	// Lossy adds retransmission, for links that lose messages.
	Lossy bool
	// Forgetful keeps only the last learned value, so that state is bounded.
	Forgetful bool
}

// Client is where inputs come from and learned values go.
type Client interface {
	// Next returns the next ClientValue, or nil. It is asked whenever Agree
	// could start, so what arrives during one sequence is one input to the next.
	// known is acceptVal: it holds all earlier inputs, across restarts.
	Next(known machine.Value, out *machine.Output) machine.Value
	Learned(v machine.Value, out *machine.Output)
}

// Node is one process.
type Node struct {
	Config
	client Client

	s, maxSeq int64
	buffVal   machine.Value // nil is the figure's ⊥
	acceptVal machine.Value
	lv        learnedValues
	active    bool

	r       int // the number on the last proposal of this sequence
	trips   int // round-trips of this sequence since the start or restart
	trip    quorum.Trip
	waiting quorum.Waiting // proposals for later sequences
	dirty   bool           // the state differs from the last record
}

// New returns a node that has not booted.
func New(c Config, client Client) *Node {
	return &Node{Config: c, client: client, maxSeq: -1, acceptVal: c.Bottom, lv: learnedValues{last: c.Bottom}}
}

// Step implements machine.Machine. A Call says that the client has an input.
func (n *Node) Step(in *machine.Input, out *machine.Output) {
	switch m := &in.Message; {
	case in.Kind == machine.Boot:
		n.recover(in.Records, out)
	case in.Kind == machine.Tick:
		n.retransmit(out)
	case in.Kind == machine.Call:
	case m.Kind == machine.ServerValue:
		n.onServerValue(m.Value)
	case m.Kind == machine.Prop:
		n.onProp(m, out)
	case m.Kind.IsAnswer():
		n.onAnswer(m, out)
	}
	if !n.active {
		n.takeClientValue(out)
		if n.guard() {
			n.agree()
		}
	}
	if n.active && !n.trip.Open() {
		n.propose(out)
	}
	n.persist(out)
}

func (n *Node) takeClientValue(out *machine.Output) {
	if v := n.client.Next(n.acceptVal, out); v != nil {
		n.buffer(v)
		n.tellOthers(v, out)
	}
}

func (n *Node) tellOthers(v machine.Value, out *machine.Output) {
	for to := range n.N {
		if to != n.Self {
			out.Send = append(out.Send, machine.Message{From: n.Self, To: to, Kind: machine.ServerValue, Value: v})
		}
	}
}

func (n *Node) onServerValue(v machine.Value) {
	if !n.redundant(v) {
		n.buffer(v)
	}
}

func (n *Node) buffer(v machine.Value) {
	if n.buffVal != nil {
		v = n.buffVal.Join(v)
	}
	n.buffVal = v
}

func (n *Node) onProp(m *machine.Message, out *machine.Output) {
	if m.Seq < n.s {
		v, seq := n.lv.atOrAfter(m.Seq, n.s)
		answer := m.Answer(machine.Decide, v)
		answer.Tag = seq + 1
		out.Send = append(out.Send, answer)
		return
	}
	// Repair 2: as printed, only s′ > s raises maxSeq, so an idle node accepts
	// a value for its current sequence, never runs Agree, and never learns it.
	if m.Seq > n.s || n.JoinCurrent {
		n.maxSeq = max(n.maxSeq, m.Seq)
	}
	if m.Seq > n.s {
		n.waiting.Add(m, out)
		return
	}
	// Repair 4: a node that answers first and folds its buffer in later has
	// two inputs in one sequence, and the round-trips lose their bound.
	if n.FoldFirst && !n.active {
		n.takeClientValue(out)
		n.agree()
	}
	if quorum.Answer(m, &n.acceptVal, out) {
		n.dirty = true
	}
}

func (n *Node) guard() bool {
	if n.buffVal != nil || n.maxSeq >= n.s {
		return true
	}
	// Repair 3: a decide answer can end a sequence without this node's own
	// value, which has left the buffer and would wait in acceptVal for ever.
	return n.AgreeAgain && !n.acceptVal.Leq(n.lv.last)
}

// agree starts the procedure Agree. Step sends its proposals.
func (n *Node) agree() {
	n.active = true
	if n.buffVal != nil {
		n.acceptVal, n.buffVal = n.acceptVal.Join(n.buffVal), nil
	}
}

func (n *Node) propose(out *machine.Output) {
	n.r++
	n.trips++
	n.trip = n.Start(n.s, n.r, n.acceptVal, out)
	n.dirty = true
}

func (n *Node) onAnswer(m *machine.Message, out *machine.Output) {
	if !n.Count(&n.trip, m) {
		return
	}
	trip := n.trip
	n.trip = quorum.Trip{}
	switch {
	case trip.Decided != nil:
		out.Reached |= machine.DecideAnswer
		n.learn(trip.Decided, max(trip.Next, n.s+1), out)
	case trip.Tally >= n.Enough:
		n.learn(trip.Prop.Value, n.s+1, out)
	default:
		n.acceptVal = n.acceptVal.Join(trip.Rejected)
		if n.trips < n.F+1 {
			return
		}
		out.Reached |= machine.LastRound
		// Repair 1: as printed, the loop ends after f+1 round-trips and learns
		// a value that no majority accepted, which breaks comparability.
		if !n.LoopUntilAccepted {
			n.learn(trip.Prop.Value, n.s+1, out)
		}
	}
}

// learn ends Agree and moves to sequence next.
func (n *Node) learn(val machine.Value, next int64, out *machine.Output) {
	out.Learned = append(out.Learned, machine.Learned{Value: val, Rounds: n.trips})
	n.remember(val, next, out)
	n.s, n.r, n.trips, n.active, n.dirty = next, 0, 0, false, true
	n.client.Learned(val, out)
	for _, m := range n.waiting.Take() {
		n.onProp(&m, out)
	}
}
