// Package quorum is the round-trip that LA_δ and GLA_α share: one proposal and
// the answers to it. It does not know what follows from them.
package quorum

import (
	"math/bits"
	"slices"

	"hasse/internal/machine"
)

// Config places a node in its cluster.
type Config struct {
	Self, N, F int
	// Enough is the number of accepts that decides: Majority(N), unless the
	// point is to show what goes wrong with fewer.
	Enough int
}

// Majority returns the least number above n/2.
func Majority(n int) int { return n/2 + 1 }

// Trip is a round-trip under way. The zero value is none.
type Trip struct {
	Prop machine.Message // Prop.Value is the paper's val
	// Tally counts the accepts. Rejected and Decided join the values in the
	// other answers, the paper's V and D, and are nil while there is none.
	Tally             int
	Rejected, Decided machine.Value
	Next              int64 // the highest Tag of a decide answer

	answered uint64 // one bit a node
}

// Start sends a proposal to all and returns its round-trip.
func (c Config) Start(seq int64, round int, val machine.Value, out *machine.Output) Trip {
	prop := machine.Message{From: c.Self, Kind: machine.Prop, Seq: seq, Round: round, Value: val}
	out.Broadcast(prop, c.N)
	return Trip{Prop: prop}
}

// Open reports whether the round-trip is waiting for answers.
func (t *Trip) Open() bool { return t.Prop.Value != nil }

// Count takes an answer and reports whether the round-trip is over. Links may
// repeat and delay messages, so only a node's first answer to this very
// proposal counts.
func (c Config) Count(t *Trip, m *machine.Message) (over bool) {
	if !t.Open() || m.Seq != t.Prop.Seq || m.Round != t.Prop.Round || t.answered&(1<<m.From) != 0 {
		return false
	}
	t.answered |= 1 << m.From
	switch m.Kind {
	case machine.Accept:
		t.Tally++
	case machine.Reject:
		t.Rejected = join(t.Rejected, m.Value)
	case machine.Decide:
		t.Decided, t.Next = join(t.Decided, m.Value), max(t.Next, m.Tag)
	}
	// With f ≥ n/2, n−f accepts may be too few and teach nothing. Another
	// round would repeat this one, so wait for more answers instead.
	return bits.OnesCount64(t.answered) >= c.N-c.F && (t.Tally >= c.Enough || t.Rejected != nil || t.Decided != nil)
}

// Resend repeats the proposal to the nodes that have not answered.
func (c Config) Resend(t *Trip, out *machine.Output) {
	for m := t.Prop; t.Open() && m.To < c.N; m.To++ {
		if m.To != c.Self && t.answered&(1<<m.To) == 0 {
			out.Send = append(out.Send, m)
			out.Reached |= machine.Retransmitted
		}
	}
}

func join(a, b machine.Value) machine.Value {
	if a == nil {
		return b
	}
	return a.Join(b)
}

// Answer is the acceptor of both algorithms. It answers a proposal and
// reports whether acceptVal grew.
func Answer(prop *machine.Message, acceptVal *machine.Value, out *machine.Output) (grew bool) {
	if !(*acceptVal).Leq(prop.Value) {
		out.Send = append(out.Send, prop.Answer(machine.Reject, *acceptVal))
		out.Reached |= machine.Rejected
		return false
	}
	out.Send = append(out.Send, prop.Answer(machine.Accept, nil))
	grew = !prop.Value.Leq(*acceptVal)
	*acceptVal = prop.Value
	return grew
}

// Waiting holds proposals that cannot be answered yet, ordered by sender.
type Waiting []machine.Message

// Add keeps m, unless its sender has made a later proposal: a proposer reads
// only the answers to its latest.
func (w *Waiting) Add(m *machine.Message, out *machine.Output) {
	out.Reached |= machine.Deferred
	i := 0
	for i < len(*w) && (*w)[i].From < m.From {
		i++
	}
	if i == len(*w) || (*w)[i].From != m.From {
		*w = slices.Insert(*w, i, *m)
	} else if old := &(*w)[i]; m.Seq > old.Seq || m.Seq == old.Seq && m.Round > old.Round {
		*old = *m
	}
}

// Take removes and returns all the proposals.
func (w *Waiting) Take() []machine.Message {
	all := *w
	*w = nil
	return all
}
