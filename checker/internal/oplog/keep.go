package oplog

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
