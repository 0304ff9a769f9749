package server

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"hasse/internal/machine"
)

// audit sits between a simulated server and its machine, and checks the server's
// side of their contract: what the machine sends leaves unchanged, and after a
// restart it gets back all that it persisted before anything left.
type audit struct {
	self int
	// durable is what a restart must bring back. It may also bring back any
	// number of the commits that follow, which nothing relies on yet.
	durable map[int64]machine.Record
	commits [][]machine.Record

	caller  uint64            // the client's number for the request under way
	callers map[uint64]uint64 // the same for each open request, by the server's number

	// What the machine did in the step under way.
	asked   machine.Output
	inputs  int
	sync    bool
	reached machine.Branches
	failure string
}

func newAudit(self int) audit { return audit{self: self, durable: map[int64]machine.Record{}} }

// watch wraps the machine of a new life.
func (a *audit) watch(inner machine.Machine) machine.Func {
	a.callers = map[uint64]uint64{}
	return func(in *machine.Input, out *machine.Output) {
		switch in.Kind {
		case machine.Boot:
			a.recovered(in.Records)
		case machine.Call:
			a.callers[in.Request.ID] = a.caller
		}
		// Its messages to itself make a few more inputs for each record, but not endless ones.
		if a.inputs++; a.inputs > 1024+16*len(a.durable) {
			a.failure = "it sends itself messages without end"
			return
		}
		inner.Step(in, out)
		a.note(out)
		batched(out)
	}
}

// batched puts a blank record of the same key before a step's records. A real
// server commits several inputs at once, and must keep each key's last record.
func batched(out *machine.Output) {
	if len(out.Persist) > 0 {
		out.Persist = slices.Insert(out.Persist, 0, machine.Record{Key: out.Persist[0].Key})
	}
}

func (a *audit) note(out *machine.Output) {
	if a.reached |= out.Reached; len(out.Persist) > 0 {
		a.reached |= machine.Committed
	}
	a.sync = a.sync || len(out.Persist) > 0 && !out.Lazy
	a.asked.Persist = append(a.asked.Persist, out.Persist...)
	a.asked.Learned = append(a.asked.Learned, out.Learned...)
	for _, m := range out.Send {
		if m.To != a.self {
			a.asked.Send = append(a.asked.Send, m)
		}
	}
	for _, r := range out.Replies {
		if id, open := a.callers[r.ID]; open {
			delete(a.callers, r.ID)
			r.ID = id
			a.asked.Replies = append(a.asked.Replies, r)
		}
	}
}

// recovered checks the records of a restart. The node acts on them, so they
// must be durable from now on.
func (a *audit) recovered(records []machine.Record) {
	found := map[int64]machine.Record{}
	for _, r := range records {
		found[r.Key] = r
	}
	for len(a.commits) > 0 && !maps.EqualFunc(a.durable, found, sameRecord) {
		a.keep(1)
	}
	for _, key := range slices.Sorted(maps.Keys(a.durable)) {
		if !sameRecord(a.durable[key], found[key]) && a.failure == "" {
			a.failure = fmt.Sprintf("it had logged %s, and restarted with %s", describeRecord(a.durable[key]), describeRecord(found[key]))
		}
	}
	if len(found) > len(a.durable) {
		a.failure = cmp.Or(a.failure, "it restarted with a record that it never logged")
	}
	a.durable, a.commits = found, nil
}

// keep makes the oldest commits durable.
func (a *audit) keep(commits int) {
	for _, commit := range a.commits[:commits] {
		for _, r := range commit {
			a.durable[r.Key] = r
		}
	}
	a.commits = a.commits[commits:]
}

// endStep takes what left the node, and returns what was wrong with the step, or "".
func (a *audit) endStep(left *machine.Output, stopped bool) (failure string) {
	if len(a.asked.Persist) > 0 {
		a.commits = append(a.commits, slices.Clone(a.asked.Persist))
	}
	if a.sync && (!stopped || len(left.Send)+len(left.Replies)+len(left.Learned) > 0) {
		a.keep(len(a.commits))
	}
	if failure = a.failure; failure == "" && !stopped {
		failure = difference(&a.asked, left)
	}
	a.asked.Reset()
	a.inputs, a.sync, a.reached, a.failure = 0, false, 0, ""
	return failure
}

// difference lets a server repeat and reorder messages, as a network may.
func difference(asked, left *machine.Output) string {
	for i := range asked.Send {
		m, k := &asked.Send[i], 0
		for k < len(left.Send) && !left.Send[k].Equal(m) {
			k++
		}
		if k == len(left.Send) {
			return fmt.Sprintf("its %s message to %s does not arrive as it was sent", m.Kind, machine.Name(m.To))
		}
	}
	if !slices.EqualFunc(asked.Replies, left.Replies, func(a, b machine.Reply) bool {
		return a.ID == b.ID && a.Value.Equal(b.Value) && a.Rounds == b.Rounds && a.Refused == b.Refused
	}) {
		return "its clients do not get the replies that it made"
	}
	if !slices.EqualFunc(asked.Learned, left.Learned, func(a, b machine.Learned) bool { return a.Rounds == b.Rounds && machine.Equal(a.Value, b.Value) }) {
		return "it does not report the values that it learned"
	}
	return ""
}

func sameRecord(a, b machine.Record) bool {
	return a.Seq == b.Seq && a.Round == b.Round &&
		machine.Equal(a.Accepted, b.Accepted) && machine.Equal(a.Learned, b.Learned) && machine.Equal(a.Input, b.Input)
}

func describeRecord(r machine.Record) string {
	if sameRecord(r, machine.Record{}) {
		return "nothing"
	}
	show := func(v machine.Value) string {
		if v == nil {
			return "nothing"
		}
		return v.Describe().String()
	}
	return fmt.Sprintf("(key %d, sequence %d, round %d, accepted %s, learned %s, input %s)", r.Key, r.Seq, r.Round, show(r.Accepted), show(r.Learned), show(r.Input))
}
