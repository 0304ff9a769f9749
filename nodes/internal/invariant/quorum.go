// Package invariant checks the facts that the algorithms' proofs rest on, against
// what leaves the nodes. A broken promise shows in a few steps, where the wrong
// decision that it allows may need a far rarer schedule. It never sees a node's
// state, and shares no code with the algorithms.
package invariant

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"hasse/internal/machine"
)

// quorums follows the proposals and answers of LA_δ or GLA_α.
type quorums struct {
	*machine.Cluster
	maxRounds int
	proposals map[number]*proposal
	instances map[int64]*instance
	requests  map[uint64]*instance
	only      *instance // GLA_α has no other

	// The proposal that was last looked up. Most messages of one step are about the same.
	lastNumber number
	last       *proposal
}

// number names a proposal.
type number struct {
	from  int
	seq   int64
	round int
}

type proposal struct {
	value     machine.Value
	acceptors uint64 // a bit for each; a server does not show its answer to itself, so the proposer is one
}

type instance struct {
	nodes  []promises
	chosen []machine.Value // accepted by a majority
	inputs machine.Value   // their join,
	given  uint64          // and a bit for each node that has one
}

// promises is what a node's messages have shown of its state.
type promises struct {
	acceptVal machine.Value
	seq       int64
	decided   bool
}

// Quorums returns the monitor of LA_δ or GLA_α, on two nodes or more, whose
// decisions take at most so many round-trips.
func Quorums(c *machine.Cluster, maxRounds int) machine.Monitor {
	return (&quorums{Cluster: c, maxRounds: maxRounds, proposals: map[number]*proposal{}, instances: map[int64]*instance{}, requests: map[uint64]*instance{}}).check
}

func (q *quorums) instance(seq int64) *instance {
	if q.Generalized && q.only != nil {
		return q.only
	}
	i := q.instances[seq]
	if i == nil {
		i = &instance{nodes: slices.Repeat([]promises{{acceptVal: q.Bottom}}, q.N), inputs: q.Bottom}
		q.instances[seq], q.only = i, i
	}
	return i
}

func (q *quorums) check(node int, in *machine.Input, out *machine.Output) error {
	// A server keeps no order among its receivers, so a step's messages are held
	// only against those of earlier steps.
	for i := range out.Send {
		if err := q.checkMessage(node, &out.Send[i]); err != nil {
			return err
		}
	}
	for i := range out.Send {
		q.noteMessage(node, &out.Send[i])
	}
	for _, l := range out.Learned {
		if err := q.checkOutput(q.instance(0), "learns", l.Value, l.Rounds); err != nil {
			return err
		}
	}
	if q.Generalized {
		return nil
	}
	if in.Kind == machine.Call {
		q.noteInput(node, &in.Request)
	}
	for _, r := range out.Replies {
		// The checker reports a decision that is not in the lattice.
		if v, ok := q.Bottom.Parse(r.Value); ok && r.Refused == "" && q.requests[r.ID] != nil {
			q.requests[r.ID].nodes[node].decided = true
			if err := q.checkOutput(q.requests[r.ID], "decides", v, r.Rounds); err != nil {
				return err
			}
		}
	}
	return nil
}

// subject returns the proposal that a message makes or answers, or nil if it is new.
func (q *quorums) subject(m *machine.Message) *proposal {
	n := number{m.To, m.Seq, m.Round}
	if m.Kind == machine.Prop {
		n.from = m.From
	}
	if q.last == nil || n != q.lastNumber {
		q.last, q.lastNumber = q.proposals[n], n
	}
	return q.last
}

func (q *quorums) checkMessage(node int, m *machine.Message) error {
	if (m.Value == nil) != (m.Kind == machine.Accept) {
		return fmt.Errorf("it sends a malformed %s message", m.Kind)
	} else if m.Kind != machine.Prop && !m.Kind.IsAnswer() {
		return nil
	}
	p, shown, value := q.subject(m), &q.instance(m.Seq).nodes[node], m.Value
	switch {
	case p == nil && m.Kind != machine.Prop:
		return errors.New("it answers a proposal that nobody made")
	case m.Kind == machine.Decide:
		return q.checkOutput(q.instance(m.Seq), "answers decide with", value, 0)
	case m.Kind == machine.Accept:
		value = p.value
	case m.Kind == machine.Reject:
	case p != nil && !machine.Equal(p.value, value):
		return fmt.Errorf("it proposes %s in round %d, in which it has proposed %s, so an answer to one counts for the other", value.Describe(), m.Round, p.value.Describe())
	case p != nil:
		return nil // a retransmission
	case shown.decided:
		return errors.New("it proposes again after it has decided")
	}
	if !shown.acceptVal.Leq(value) {
		return fmt.Errorf("its %s message shows acceptVal as %s, after it has been %s", m.Kind, value.Describe(), shown.acceptVal.Describe())
	} else if m.Seq < shown.seq {
		return fmt.Errorf("it takes part in sequence %d after sequence %d", m.Seq, shown.seq)
	}
	return nil
}

func (q *quorums) noteMessage(node int, m *machine.Message) {
	if m.Kind == machine.ServerValue || m.Kind == machine.Decide {
		return
	}
	p, value := q.subject(m), m.Value
	switch {
	case m.Kind == machine.Prop && p == nil:
		q.proposals[number{m.From, m.Seq, m.Round}] = &proposal{value, 1 << node}
	case m.Kind == machine.Accept:
		value = p.value
		if before := p.acceptors; before&(1<<node) == 0 {
			if p.acceptors |= 1 << node; bits.OnesCount64(before) == q.N/2 {
				i := q.instance(m.Seq)
				i.chosen = append(i.chosen, value)
			}
		}
	case m.Kind != machine.Reject:
		return
	}
	shown := &q.instance(m.Seq).nodes[node]
	shown.acceptVal, shown.seq = shown.acceptVal.Join(value), max(shown.seq, m.Seq)
}

func (q *quorums) noteInput(node int, r *machine.Request) {
	key, _ := r.Key.Int()
	if x, ok := q.Bottom.Parse(r.Value); ok {
		i := q.instance(key)
		if q.requests[r.ID] = i; i.given&(1<<node) == 0 {
			i.inputs, i.given = i.inputs.Join(x), i.given|1<<node
		}
	}
}

// checkOutput allows a value that a majority has accepted, or the join of every node's input.
func (q *quorums) checkOutput(i *instance, verb string, v machine.Value, rounds int) error {
	if rounds > q.maxRounds {
		return fmt.Errorf("it %s %s after %d round-trips, and the bound is %d", verb, v.Describe(), rounds, q.maxRounds)
	}
	for _, chosen := range slices.Backward(i.chosen) {
		if machine.Equal(chosen, v) {
			return nil
		}
	}
	if bits.OnesCount64(i.given) == q.N && i.inputs.Leq(v) {
		return nil
	}
	return fmt.Errorf("it %s %s, which no majority has accepted", verb, v.Describe())
}
