package oplog

import "hasse/internal/history"

// Settled takes a confirmed linearization of an unfinished log of one object, whose
// indices are too high by offset. It returns the operations before a late read in
// it, and that read's result, or nil if there is none.
//
// That read returned before any open operation began. So no other operation, nor any
// that is yet to come, has to precede one of those, and a linearization of the others
// from that result goes on from there.
func (l *Log) Settled(order []int32, offset int) (past []bool, state history.Value) {
	// An update that no read has followed counts as open, since its place may yet change.
	opened, lastRead := int32(Never), int32(0)
	for i := range l.Ops {
		if op := &l.Ops[i]; op.Type == history.OK && l.IsRead(op) {
			lastRead = op.Call
		}
	}
	for i := range l.Ops {
		if op := &l.Ops[i]; op.Return == Never || op.Return > lastRead && op.Type == history.OK && !l.IsRead(op) {
			opened = min(opened, op.Call)
		}
	}
	cut := 0
	for k, i := range order {
		if i := int(i) - offset; i >= 0 && l.IsRead(&l.Ops[i]) && l.Ops[i].Return < opened && l.Ops[i].Out != 0 {
			cut, state = k, l.Value(l.Ops[i].Out)
		}
	}
	past = make([]bool, len(l.Ops))
	for _, i := range order[:cut] {
		if int(i) >= offset {
			past[int(i)-offset] = true
		}
	}
	return past, state
}

// NewStore returns a log that is only to hold values.
func NewStore() *Log { return &Log{values: &values{}} }

// Keep forgets the operations that have ended and are not needed, and all values
// that only they have. Earlier Refs and indices mean nothing afterwards.
func (r *Recorder) Keep(needed func(int, *Op) bool) {
	fresh, kept := &values{}, make([]Op, 0, 16)
	moved := map[int32]int32{}
	for i := range r.Ops {
		op := r.Ops[i]
		if op.Return == Never {
			moved[int32(i)] = int32(len(kept))
		} else if !needed(i, &op) {
			continue
		}
		op.move(r.values, fresh)
		kept = append(kept, op)
	}
	for process, o := range r.open {
		o.index = moved[o.index]
		r.open[process] = o
	}
	r.values, r.Ops, r.nodes = fresh, append(r.Ops[:0], kept...), map[string]Ref{}
}

// move makes the operation's Refs stand for the same values in another store.
func (o *Op) move(from, to *values) {
	for _, ref := range []*Ref{&o.Process, &o.Node, &o.Object, &o.Key, &o.In, &o.Out} {
		*ref = to.Intern(from.Value(*ref))
	}
}
