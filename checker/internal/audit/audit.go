// Package audit has porcupine confirm what a search claims: an order for a whole
// history, or a few operations that have none. It takes from the search only the
// places of operations. Their values and times come from the recorded log, and
// their meanings are written here a second time, so that a slip in a search
// cannot also be in its certificate. It must not import a search.
package audit

import (
	"errors"
	"fmt"
	"hash/maphash"

	"github.com/anishathalye/porcupine"

	"hasse/checker/internal/halt"
	"hasse/checker/internal/oplog"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/limit"
)

// ErrDisagree means that a search and porcupine gave different answers. That is
// a bug in the checker, and says nothing about the history.
var ErrDisagree = errors.New("the checker's own search and porcupine disagree")

// Model is the meaning of one model's operations.
type Model struct {
	initial history.Value
	// apply returns the state after an operation that took effect, and whether it could.
	apply func(*oplog.Log, state, *oplog.Op) (state, bool)
	// excuse reports whether the claimed operations have an order after all.
	// It may add to them and loosen them only so that an order of the whole
	// history would give one of theirs.
	excuse func(*limit.Meter, object, *Claim) (bool, error)
}

// From returns the model of an object that starts in the state which a read has returned.
func (m Model) From(result history.Value) *Model {
	m.initial = result
	return &m
}

// Claim is operations on one object that a search says have no order, as
// indices into the log. A wrong one can only fail to be confirmed.
type Claim struct {
	Results []int32 // those whose results count
	Updates []int32 // those that count only for their effects
	Focus   []int64 // the elements of a set, or the slots of a snapshot, that matter
	Detail  Detail  // of a counter
}

// object is the recorded operations on one key.
type object struct {
	*oplog.Log
	ids []int32 // of those that did not fail, by call
}

// sameObject reports whether two operations are on one key. A snapshot's Key is a slot.
func sameObject(keyed bool, a, b *oplog.Op) bool {
	return a.Object == b.Object && (!keyed || a.Key == b.Key)
}

// Violation confirms a claim. If the budget ends first, the error is a limit.Exceeded.
func (m *Model) Violation(meter *limit.Meter, log *oplog.Log, c *Claim) error {
	if len(c.Results) == 0 {
		return fmt.Errorf("%w: no result is said to be wrong", ErrDisagree)
	}
	o, keyed, first := object{Log: log}, log.Keyed(), &log.Ops[c.Results[0]]
	for i := range log.Ops {
		if op := &log.Ops[i]; op.Type != history.Fail && sameObject(keyed, op, first) {
			o.ids = append(o.ids, int32(i))
		}
	}
	for _, ids := range [][]int32{c.Results, c.Updates} {
		for _, i := range ids {
			if op := &log.Ops[i]; !sameObject(keyed, op, first) || op.Type == history.Fail || op.Type == history.Info && log.IsRead(op) {
				return fmt.Errorf("%w: the operation %s can be no part of the proof", ErrDisagree, op.Where())
			}
		}
	}
	size := len(c.Results) + len(c.Updates)
	switch excused, err := m.excuse(meter, o, c); {
	case excused:
		return fmt.Errorf("%w: porcupine finds an order for the %d operations that should prove a violation", ErrDisagree, size)
	case err != nil:
		return limit.Exceeded(fmt.Sprintf("%d operations seem to have no order, but porcupine has not confirmed it: %v", size, err))
	}
	return nil
}

// move is an operation as porcupine is shown it. If its deadline is oplog.Never,
// it need not be made at all.
type move[S comparable] struct {
	call, deadline int32
	step           func(S) (S, bool)
}

// orderable asks porcupine whether the moves can be made in some order.
func orderable[S comparable](meter *limit.Meter, start S, moves []move[S]) (bool, error) {
	// One last operation follows all that must be made, and lets the others pass.
	type position struct {
		state S
		over  bool
	}
	operations := []porcupine.Operation{{Call: oplog.Never - 1, Return: oplog.Never}}
	for i := range moves {
		operations = append(operations, porcupine.Operation{Input: &moves[i], Call: int64(moves[i].call), Return: int64(moves[i].deadline)})
	}
	seed := maphash.MakeSeed()
	return halt.Check(meter, porcupine.Model{
		Init: func() any { return position{state: start} },
		Step: func(state, input, _ any) (bool, any) {
			defer crash.Guard() // this is porcupine's goroutine
			if !meter.Step() {
				return false, nil
			}
			p := state.(position)
			if p.over || input == nil {
				return true, position{over: true}
			}
			next, ok := input.(*move[S]).step(p.state)
			if !ok {
				return false, nil
			}
			return true, position{state: next}
		},
		Hash: func(state any) uint64 { return maphash.Comparable(seed, state.(position)) },
	}, operations)
}

// sources returns the updates whose effects a result may show. Those are the
// ones that fit it and began in time, unless another update surely wiped them out.
func (o object) sources(result int32, fits, wipes func(*oplog.Op) bool) []int32 {
	observer, wiped := &o.Ops[result], int32(-1)
	for _, i := range o.ids {
		if op := &o.Ops[i]; op.Deadline() < observer.Call && wipes(op) {
			wiped = op.Call
		}
	}
	var found []int32
	for _, i := range o.ids {
		if op := &o.Ops[i]; i != result && op.Call < observer.Deadline() && op.Deadline() > wiped && fits(op) {
			found = append(found, i)
		}
	}
	return found
}

// members returns the claimed operations and the sources of each result, by
// call, and which of them count for their results. Leaving the others out of an
// order of the whole history changes none of those results.
func (o object) members(meter *limit.Meter, c *Claim, sources func(result int32) []int32) (ids []int32, isResult map[int32]bool, err error) {
	isResult = map[int32]bool{}
	for _, i := range c.Updates {
		if !o.IsRead(&o.Ops[i]) {
			isResult[i] = false
		}
	}
	for _, i := range c.Results {
		if err := meter.Check(); err != nil {
			return nil, nil, err
		}
		for _, source := range sources(i) {
			isResult[source] = false
		}
	}
	for _, i := range c.Results {
		isResult[i] = true
	}
	for _, i := range o.ids {
		if _, member := isResult[i]; member {
			ids = append(ids, i)
		}
	}
	return ids, isResult, nil
}

func (o object) is(op *oplog.Op, f string) bool { return o.Funcs[op.F].Name == f }

func number(log *oplog.Log, r oplog.Ref) int64 {
	n, _ := log.Value(r).Int()
	return n
}
