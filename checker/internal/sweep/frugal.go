package sweep

import (
	"cmp"
	"slices"

	"hasse/internal/limit"
)

const (
	markEvery = 16   // events
	mostMarks = 8192 // bounds how far a repair can go back
	runUp     = 16   // events before the call of the stuck operation
)

// Frugal looks for an order that uses few spares. It takes none until it is
// stuck, and then goes back a little and allows more and more. That is far
// faster than Exact, but with spares it can miss an order.
func (p *Problem) Frugal(meter *limit.Meter) (Answer, error) {
	if len(p.Spares) == 0 {
		return p.Exact(meter)
	}
	s, err := newSweep(p, meter, false)
	if err != nil {
		return Answer{}, err
	}
	f := frugal{sweep: s}
	for !f.advance(len(s.events), 0) {
		if !f.repair() {
			return s.answer(false)
		}
	}
	return s.answer(true)
}

// frugal is a sweep that can go back.
type frugal struct {
	*sweep
	marks []place
}

func (p place) clone() place {
	p.open, p.ways = slices.Clone(p.open), slices.Clone(p.ways)
	return p
}

func (f *frugal) advance(end int, mostSpares int64) bool {
	for f.next < end {
		if n := len(f.marks); n == 0 || f.marks[n-1].next+markEvery <= f.next {
			f.marks = append(f.marks[max(0, n-mostMarks):], f.clone())
		}
		if !f.sweep.advance(min(end, f.next+markEvery), mostSpares) {
			return false
		}
	}
	return true
}

// repair gets past the event at which the sweep is stuck, if it can.
func (f *frugal) repair() bool {
	stuck := f.next
	from := stuck
	for f.events[from] != (event{op: f.events[stuck].op}) {
		from--
	}
	spent := slices.MinFunc(f.ways, func(a, b way) int { return cmp.Compare(a.spent.count, b.spent.count) }).spent.count
	invoked := f.pool.stocked
	for extra := int64(1); f.meter.Err() == nil; extra *= 2 {
		for len(f.marks) > 1 && f.marks[len(f.marks)-1].next > from-runUp {
			f.marks = f.marks[:len(f.marks)-1]
		}
		if f.place = f.marks[len(f.marks)-1].clone(); f.advance(stuck+1, spent+extra) {
			return true
		} else if spent+extra >= invoked {
			break
		}
	}
	return false
}
