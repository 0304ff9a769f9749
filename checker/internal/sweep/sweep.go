// Package sweep searches the long history of a counter for a linearization. It
// walks the events once, keeps every way in which the open operations may have
// taken effect, and lets an add take effect only when a return forces it to.
// It knows nothing of logs, and its answers count only once porcupine has
// confirmed them.
package sweep

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"

	"hasse/internal/limit"
)

// Op is an operation that certainly happened.
type Op struct {
	Call, Return int32
	ID           int32 // what an Answer calls it
	Read         bool
	Value        int64 // the total of a read, or the delta of an add
}

// Problem is the history of a counter that starts at 0.
type Problem struct {
	Ops    []Op
	Spares []Spare // by call
}

// Answer is the outcome of a search.
type Answer struct {
	Found bool
	Order []int32 // of IDs, if Found
	Stuck int32   // otherwise, the position of the return that nothing explains
}

// ErrTooWide means that more operations overlap than a search can follow.
var ErrTooWide = errors.New("more than 64 operations overlap")

// Exact finds an order if there is one.
func (p *Problem) Exact(meter *limit.Meter) (Answer, error) {
	s, err := newSweep(p, meter, true)
	if err != nil {
		return Answer{}, err
	}
	return s.answer(s.advance(len(s.events), s.pool.size))
}

type event struct {
	op       int32
	isReturn bool
}

// place is how far a sweep has come, and all that it knows there.
type place struct {
	next           int     // index of the next event
	open           []int32 // the operation in each seat
	reads, updates uint64  // the seats that are taken, by kind
	ways           []way
}

type sweep struct {
	*Problem
	place
	meter      *limit.Meter
	events     []event
	seat       []uint8 // by operation: its bit in the masks while it is open
	pool       *pool
	work, done ways
}

func newSweep(p *Problem, meter *limit.Meter, exact bool) (*sweep, error) {
	s := &sweep{Problem: p, meter: meter, seat: make([]uint8, len(p.Ops)), pool: newPool(p.Spares, meter, exact)}
	s.events = make([]event, 0, 2*len(p.Ops))
	for i := range p.Ops {
		s.events = append(s.events, event{int32(i), false}, event{int32(i), true})
	}
	slices.SortFunc(s.events, func(a, b event) int {
		return cmp.Or(cmp.Compare(s.position(a), s.position(b)), cmp.Compare(a.op, b.op))
	})
	var taken, everTaken uint64
	for _, e := range s.events {
		if !e.isReturn {
			if ^taken == 0 {
				return nil, ErrTooWide
			}
			s.seat[e.op] = uint8(bits.TrailingZeros64(^taken))
		}
		taken ^= 1 << s.seat[e.op]
		everTaken |= taken
	}
	s.open = make([]int32, bits.Len64(everTaken))
	s.ways = []way{{spent: s.pool.nothing()}}
	s.work, s.done = ways{meter: meter, exact: exact}, ways{meter: meter, exact: exact}
	return s, nil
}

func (s *sweep) position(e event) int32 {
	if e.isReturn {
		return s.Ops[e.op].Return
	}
	return s.Ops[e.op].Call
}

// advance goes through the events before end, along ways that take at most so
// many spares. If no way is left, it stops before the event and returns false.
func (s *sweep) advance(end int, mostSpares int64) bool {
	for ; s.next < end; s.next++ {
		e := s.events[s.next]
		if !e.isReturn {
			s.call(e.op)
		} else if !s.force(e.op, mostSpares) {
			return false
		}
	}
	return true
}

func (s *sweep) call(op int32) {
	s.open[s.seat[op]] = op
	bit := uint64(1) << s.seat[op]
	if !s.Ops[op].Read {
		s.updates |= bit
		return
	}
	s.reads |= bit
	for i := range s.ways {
		s.serve(&s.ways[i], bit)
	}
}

// serve lets each of the given reads take effect if it is right now, which
// never does harm. It reports whether any did.
func (s *sweep) serve(w *way, reads uint64) bool {
	before := w.reads
	for left := reads &^ w.reads; left != 0; left &= left - 1 {
		if op := s.open[bits.TrailingZeros64(left)]; s.Ops[op].Value == w.total() {
			w.reads |= left & -left
			w.trail = &trail{before: w.trail, op: op}
		}
	}
	return w.reads != before
}

// force extends each way until op, which returns now, has taken effect.
func (s *sweep) force(op int32, mostSpares int64) bool {
	bit := uint64(1) << s.seat[op]
	s.work.reset()
	s.done.reset()
	s.pool.open(s.Ops[op].Return, mostSpares)
	for _, w := range s.ways {
		s.file(w, bit)
	}
	for i := 0; i < len(s.work.list); i++ {
		if w := s.work.list[i].way; !s.work.list[i].outdone {
			s.tryUpdates(w, op)
			s.trySpares(w, bit)
		}
		if !s.meter.Step() {
			return false
		}
	}
	if len(s.done.list) == 0 {
		return false
	}
	s.ways, s.reads, s.updates = s.done.appendTo(s.ways[:0]), s.reads&^bit, s.updates&^bit
	return true
}

// file puts a way among those that are done with the seat, or still to extend.
func (s *sweep) file(w way, bit uint64) {
	if (w.reads|w.updates)&bit == 0 {
		s.work.add(w)
		return
	}
	w.reads, w.updates, w.hasty = w.reads&^bit, w.updates&^bit, false
	s.done.add(w)
}

func (s *sweep) tryUpdates(w way, forced int32) {
	waiting := s.updates &^ w.updates
	for left := waiting; left != 0; left &= left - 1 {
		op := s.open[bits.TrailingZeros64(left)]
		canWait := op != forced
		if canWait && w.reads == s.reads || s.hasMoreUrgentTwin(op, waiting) {
			continue
		}
		next := w
		next.sum, next.updates, next.trail = w.sum+s.Ops[op].Value, w.updates|left&-left, &trail{before: w.trail, op: op}
		next.hasty = !s.serve(&next, s.reads) && (w.hasty || canWait)
		if op != forced || !next.hasty {
			s.file(next, 1<<s.seat[forced])
		}
	}
}

func (s *sweep) hasMoreUrgentTwin(op int32, waiting uint64) bool {
	for ; waiting != 0; waiting &= waiting - 1 {
		if twin := &s.Ops[s.open[bits.TrailingZeros64(waiting)]]; twin.Value == s.Ops[op].Value && twin.Return < s.Ops[op].Return {
			return true
		}
	}
	return false
}

func (s *sweep) trySpares(w way, forced uint64) {
	if !s.pool.allows(w.spent) {
		return
	}
	for left := s.reads &^ w.reads; left != 0; left &= left - 1 {
		for _, spent := range s.pool.spend(w.spent, s.Ops[s.open[bits.TrailingZeros64(left)]].Value-w.total()) {
			next := w
			next.spent, next.trail, next.hasty = spent, &trail{before: w.trail, spent: spent}, false
			s.serve(&next, s.reads)
			s.file(next, forced)
		}
	}
}

func (s *sweep) answer(found bool) (Answer, error) {
	if err := s.meter.Err(); err != nil {
		return Answer{}, err
	} else if !found {
		return Answer{Stuck: s.position(s.events[s.next])}, nil
	}
	steps := make([]*trail, 0, len(s.Ops))
	for t := s.ways[0].trail; t != nil; t = t.before {
		steps = append(steps, t)
	}
	order, spares := make([]int32, 0, len(steps)), s.pool.queues()
	for _, t := range slices.Backward(steps) {
		if t.spent == nil {
			order = append(order, s.Ops[t.op].ID)
		} else {
			order = spares.appendIDs(order, t.spent)
		}
	}
	return Answer{Found: true, Order: order}, nil
}
