package model

import (
	"fmt"

	"github.com/anishathalye/porcupine"
	"golang.org/x/sync/errgroup"

	"hasse/checker/internal/oplog"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

const (
	window  = 64      // porcupine's cache grows with the square of this
	stretch = 1 << 16 // operations that are worth a goroutine

	// SampleSize is the number of operations in a sample.
	SampleSize = 40
	// Tiny histories, of up to so many operations, are checked by the million.
	// They get no sample, and their order is replayed on the model directly.
	Tiny = 50
)

// Certify has porcupine confirm that order, a list of indices into the log, is
// a linearization. Each interval is narrowed to the operation's place in the
// order, which can only remove linearizations, and lets porcupine go window by
// window. The sample that it returns starts with a Start operation.
func (s *Spec[S]) Certify(meter *limit.Meter, log *oplog.Log, order []int32) (sample []Op, err error) {
	if err := narrow(log, order); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDisagree, err)
	}
	switch {
	case len(log.Ops) <= Tiny:
		return nil, s.replay(log, order)
	case len(order) <= stretch:
		_, err = s.certify(meter, log, order, s.Init)
	default:
		err = s.certifyInParallel(meter, log, order)
	}
	if err != nil {
		return nil, err
	}
	return s.sample(meter, log, order)
}

// replay takes the steps that porcupine would take, without its goroutine.
func (s *Spec[S]) replay(log *oplog.Log, order []int32) error {
	var op Op
	var ok bool
	state := s.Init
	for _, i := range order {
		op = FromLog(log, i)
		if state, ok = s.Step(state, &op); !ok {
			return fmt.Errorf("%w: the model rejects the operation %s", ErrDisagree, log.Ops[i].Where())
		}
	}
	return nil
}

// narrow checks that the order holds each ok operation once and no failed one,
// and that each has a moment inside its interval that agrees with the order.
func narrow(log *oplog.Log, order []int32) error {
	placed := make([]bool, len(log.Ops))
	var now int32
	for _, i := range order {
		op := &log.Ops[i]
		if now = max(now, op.Call); placed[i] || op.Type == history.Fail || now >= op.Deadline() {
			return fmt.Errorf("the operation %s is out of place", op.Where())
		}
		placed[i] = true
	}
	for i := range log.Ops {
		if op := &log.Ops[i]; op.Type == history.OK && !placed[i] {
			return fmt.Errorf("the operation %s has no place", op.Where())
		}
	}
	return nil
}

// isRead reports whether op shows the whole state, as the reads of all
// certified models do, and changes nothing.
func isRead(log *oplog.Log, op *oplog.Op) bool {
	return op.Type == history.OK && log.Funcs[op.F].Out != nil
}

// certifyInParallel cuts the order after reads. Porcupine checks each such
// read at the end of one stretch, so its result is the start of the next.
func (s *Spec[S]) certifyInParallel(meter *limit.Meter, log *oplog.Log, order []int32) error {
	var group errgroup.Group
	group.SetLimit(4)
	for state := s.Init; len(order) > 0; {
		n := min(stretch, len(order))
		for n < len(order) && !isRead(log, &log.Ops[order[n-1]]) {
			n++
		}
		part, from := order[:n], state
		group.Go(func() error {
			defer crash.Guard()
			_, err := s.certify(meter.Fork(0), log, part, from)
			return err
		})
		state, order = s.Decode(log.Value(log.Ops[order[n-1]].Out)), order[n:]
	}
	return group.Wait()
}

// certify checks the order from the given state, and returns the last state.
func (s *Spec[S]) certify(meter *limit.Meter, log *oplog.Log, order []int32, state S) (S, error) {
	size := min(window, len(order))
	ops, operations := make([]Op, 0, size), make([]porcupine.Operation, 0, size)
	// A window has one order only, so its last step leaves the next one's start.
	tracked := Spec[S]{Equal: s.Equal, Step: func(before S, op *Op) (S, bool) {
		var ok bool
		state, ok = s.Step(before, op)
		return state, ok
	}}
	var previous *oplog.Op
	for len(order) > 0 {
		ops, operations = ops[:0], operations[:0]
		for ; len(order) > 0 && len(ops) < size; order = order[1:] {
			op := &log.Ops[order[0]]
			if previous != nil && isRead(log, op) && isRead(log, previous) && op.Out == previous.Out {
				continue // the same step from the same state
			}
			previous = op
			ops = append(ops, FromLog(log, order[0]))
			stamp := int64(2 * len(ops))
			operations = append(operations, porcupine.Operation{Input: &ops[len(ops)-1], Call: stamp, Return: stamp + 1})
		}
		if !porcupine.CheckOperations(tracked.porcupine(state, meter), operations) {
			if err := meter.Err(); err != nil {
				return state, err
			}
			return state, fmt.Errorf("%w: porcupine rejects the order that follows the operation %s", ErrDisagree, log.Ops[ops[0].ID].Where())
		}
	}
	return state, nil
}

// sample returns a piece from the middle of a certified order, with its real intervals.
func (s *Spec[S]) sample(meter *limit.Meter, log *oplog.Log, order []int32) ([]Op, error) {
	size := min(SampleSize, len(order))
	middle := (len(order) - size) / 2
	from, state := middle, s.Init
	for from > 0 && !isRead(log, &log.Ops[order[from-1]]) {
		from--
	}
	if from > 0 {
		state = s.Decode(log.Value(log.Ops[order[from-1]].Out))
	}
	state, err := s.certify(meter, log, order[from:middle], state)
	sample := []Op{{F: Start, In: s.Encode(state), Call: oplog.Never, ID: -1}}
	for _, i := range order[middle : middle+size] {
		sample = append(sample, FromLog(log, i))
		sample[0].Call = min(sample[0].Call, log.Ops[i].Call-1)
	}
	sample[0].Call = max(sample[0].Call, 0)
	sample[0].Return = sample[0].Call
	return sample, err
}

// Valid returns the verdict on a linearizable history, with its sample.
func Valid(sample []Op, quote func(*Op) verdict.Op) verdict.Property {
	p := oplog.Pass(verdict.Linearizability)
	if len(sample) > 0 {
		p.Sample = Quote(sample, quote)
	}
	return p
}

// Quoter returns the usual way to quote a log's operations and a Start.
func Quoter(log *oplog.Log) func(*Op) verdict.Op {
	return func(op *Op) verdict.Op {
		if op.ID < 0 {
			return Summary(op, "earlier operations leave "+op.In.String())
		}
		return log.Quote(&log.Ops[op.ID])
	}
}
