// Package model is the only door to porcupine. It runs sequential
// specifications on short histories, and certifies an order that a faster
// method found for a long one. It must not know how that order was found.
package model

import (
	"errors"
	"fmt"

	"github.com/anishathalye/porcupine"

	"hasse/checker/internal/oplog"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// Start is the F of an operation that stands for all that came before an
// excerpt. Its In is the state that they left.
const Start = "start"

// Op is an operation that may have happened. If its Return is oplog.Never, it
// may also not have.
type Op struct {
	F            string
	Key, In, Out history.Value
	Call, Return int32
	ID           int32 // index in the log, or -1 if it stands for several
}

// Optional reports whether the operation may never have happened.
func (o *Op) Optional() bool { return o.Return == oplog.Never }

// FromLog returns the log's i-th operation.
func FromLog(log *oplog.Log, i int32) Op {
	op := &log.Ops[i]
	return Op{
		F: log.Funcs[op.F].Name, Key: log.Value(op.Key), In: log.Value(op.In), Out: log.Value(op.Out),
		Call: op.Call, Return: op.Deadline(), ID: i,
	}
}

// Possible returns the operations that matter to linearizability: all but those
// that failed, and reads whose result never came.
func Possible(log *oplog.Log) []Op {
	ops := make([]Op, 0, len(log.Ops))
	for i := range log.Ops {
		if op := &log.Ops[i]; op.Type == history.OK || op.Type == history.Info && log.Funcs[op.F].Out == nil {
			ops = append(ops, FromLog(log, int32(i)))
		}
	}
	return ops
}

// Spec is a sequential specification with states of type S.
type Spec[S any] struct {
	Init S
	// Step must be pure. Unless Sparing is set, it must accept an optional
	// operation in any state.
	Step func(S, *Op) (S, bool)
	// Sparing lets Step refuse an optional operation wherever it is of no use,
	// which spares porcupine their subsets. Those left over are waved through
	// once all others have their place.
	Sparing bool
	Equal   func(S, S) bool
	Hash    func(S) uint64 // optional
	// Encode and Decode turn a state into the In of a Start operation and back.
	Encode func(S) history.Value
	Decode func(history.Value) S
}

// porcupine returns the specification as a porcupine model that starts at
// init. Once the meter stops it refuses every step, which ends the search.
func (s *Spec[S]) porcupine(init S, meter *limit.Meter) porcupine.Model {
	m := porcupine.Model{
		Init: func() any { return init },
		Step: func(state, input, _ any) (bool, any) {
			defer crash.Guard() // this is porcupine's goroutine
			op := input.(*Op)
			if !meter.Step() {
				return false, nil
			}
			if op.F == Start {
				return true, s.Decode(op.In)
			}
			next, ok := s.Step(state.(S), op)
			if !ok {
				return false, nil
			}
			return true, next
		},
		Equal: func(a, b any) bool { return s.Equal(a.(S), b.(S)) },
	}
	if s.Hash != nil {
		m.Hash = func(state any) uint64 { return s.Hash(state.(S)) }
	}
	return m
}

// Linearizable asks porcupine. The only error is the meter's.
func (s *Spec[S]) Linearizable(meter *limit.Meter, ops []Op) (bool, error) {
	operations := make([]porcupine.Operation, len(ops), len(ops)+1)
	for i := range ops {
		operations[i] = porcupine.Operation{Input: &ops[i], Call: int64(ops[i].Call), Return: int64(ops[i].Return)}
	}
	m := s.porcupine(s.Init, meter)
	if s.Sparing {
		m, operations = withFinish(m, operations)
	}
	if len(operations) > long {
		m = stoppable(m, meter)
	}
	if porcupine.CheckOperations(m, operations) {
		return true, nil
	}
	return false, meter.Err()
}

// withFinish adds an operation that follows all that are not optional. Its
// input and the state that it leaves are nil, and that state accepts anything.
func withFinish(m porcupine.Model, operations []porcupine.Operation) (porcupine.Model, []porcupine.Operation) {
	finishing := porcupine.Model{
		Init: m.Init,
		Step: func(state, input, output any) (bool, any) {
			if state == nil || input == nil {
				return true, nil
			}
			return m.Step(state, input, output)
		},
		Equal: func(a, b any) bool { return a == nil && b == nil || a != nil && b != nil && m.Equal(a, b) },
		Hash: func(state any) uint64 {
			if state == nil || m.Hash == nil {
				return 0
			}
			return m.Hash(state)
		},
	}
	return finishing, append(operations, porcupine.Operation{Call: oplog.Never - 1, Return: oplog.Never})
}

// Reach is like Linearizable, and also returns the last call that porcupine
// came to. If the operations fail, so do those called by then.
func (s *Spec[S]) Reach(meter *limit.Meter, ops []Op) (ok bool, reach int32, err error) {
	watched := *s
	watched.Step = func(state S, op *Op) (S, bool) {
		reach = max(reach, op.Call)
		return s.Step(state, op)
	}
	ok, err = watched.Linearizable(meter, ops)
	return ok, reach, err
}

// Fails returns a test of whether porcupine rejects operations within the steps.
func (s *Spec[S]) Fails(meter *limit.Meter, steps int64) func([]Op) bool {
	return func(ops []Op) bool {
		ok, err := s.Linearizable(meter.Fork(steps), ops)
		return !ok && err == nil
	}
}

// ErrDisagree means that a fast method and porcupine gave different answers.
// That is a bug in the checker, and says nothing about the history.
var ErrDisagree = errors.New("the checker's own search and porcupine disagree")

// Confirm has porcupine confirm that a cut is not linearizable.
func (s *Spec[S]) Confirm(meter *limit.Meter, cut []Op) error {
	ok, err := s.Linearizable(meter, cut)
	if ok {
		return fmt.Errorf("%w: porcupine finds an order for the %d operations that should prove a violation", ErrDisagree, len(cut))
	} else if err != nil {
		return limit.Exceeded(fmt.Sprintf("%d operations seem to have no order, but porcupine has not confirmed it: %v", len(cut), err))
	}
	return nil
}

// Quote returns operations as evidence. Their values and their freedom not to
// happen are those of ops, which is what porcupine saw.
func Quote(ops []Op, quote func(*Op) verdict.Op) []verdict.Op {
	quoted := make([]verdict.Op, len(ops))
	for i := range ops {
		op := &ops[i]
		q := quote(op)
		q.F, q.Key, q.Input, q.Output = op.F, op.Key, op.In, op.Out
		if op.Optional() {
			q.Type = history.Info.String()
		}
		quoted[i] = q
	}
	return quoted
}

// Summary returns the evidence for an operation that stands for several.
func Summary(op *Op, text string) verdict.Op {
	q := verdict.Op{Text: text, Type: history.OK.String(), Call: int64(op.Call), Return: int64(op.Return)}
	if op.Optional() {
		q.Return = -1
	}
	return q
}
