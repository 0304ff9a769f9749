package oplog

import (
	"fmt"
	"slices"

	"hasse/internal/history"
	"hasse/internal/verdict"
)

// with returns a log of other operations on the same values.
func (l *Log) with(ops []Op) *Log {
	return &Log{values: l.values, Funcs: l.Funcs, Ops: ops, nodes: l.nodes}
}

// Answered reports whether some ok has another argument than its invoke.
func (r *Recorder) Answered() bool { return len(r.answers) > 0 }

// WithAnswers returns the log with each update's argument taken from its ok.
// An update that has no ok, and none on its invoke, is left out as if it had
// failed; unsaid is the first such, or nil.
func (r *Recorder) WithAnswers() (log *Log, unsaid *Op) {
	log = r.with(slices.Clone(r.Ops))
	for i := range log.Ops {
		op := &log.Ops[i]
		if in, answered := r.answers[int32(i)]; answered {
			op.In = in
		} else if fn := &r.Funcs[op.F]; op.Type == history.Info && op.In == 0 && fn.In != nil && fn.Out == nil {
			if op.Type = history.Fail; unsaid == nil {
				unsaid = op
			}
		}
	}
	return log, unsaid
}

// WithoutNilReads returns the log as if no read had returned nil.
func (l *Log) WithoutNilReads() *Log {
	log := l.with(slices.Clone(l.Ops))
	for i := range log.Ops {
		if op := &log.Ops[i]; op.Type == history.OK && op.Out == 0 && l.IsRead(op) {
			op.Type = history.Info
		}
	}
	return log
}

// Update is an operation that gives an object a part of its initial value.
type Update struct {
	F       string
	Key, In history.Value
}

// WithStart returns the log with the updates done first, on each key. That moves
// all other events on by shift positions, which Unshift undoes in evidence.
func (l *Log) WithStart(updates []Update) (log *Log, shift int32, err error) {
	const most = 1 << 24
	var ops []Op
	started, keyed := map[Ref]bool{}, l.Keyed()
	for i := range l.Ops {
		first := Op{Object: l.Ops[i].Object, Type: history.OK}
		if keyed {
			first.Key = l.Ops[i].Key
		}
		if started[first.Object|first.Key] { // one of them is 0
			continue
		}
		started[first.Object|first.Key] = true
		for _, u := range updates {
			op := first
			op.F, op.Call, op.Return = uint8(l.kind(u.F)), int32(2*len(ops)), int32(2*len(ops)+1)
			if op.In, err = l.admit(l.Funcs[op.F].In, u.In); err == nil && !u.Key.IsNil() {
				op.Key, err = l.admit(l.Funcs[op.F].Key, u.Key)
			}
			if err != nil {
				return nil, 0, err
			} else if ops = append(ops, op); len(ops) > most {
				return nil, 0, fmt.Errorf("it has over %d parts on all keys together", most)
			}
		}
	}
	shift = int32(2 * len(ops))
	ops = slices.Grow(ops, len(l.Ops))
	for _, op := range l.Ops {
		if op.Call += shift; op.Return != Never {
			op.Return += shift
		}
		ops = append(ops, op)
	}
	return l.with(ops), shift, nil
}

// Unshift gives operations that were quoted from a log WithStart their places
// in the history.
func Unshift(quoted []verdict.Op, shift int32) {
	for i := range quoted {
		q := &quoted[i]
		if q.Call < int64(shift) && q.Process != "" {
			q.Process, q.Text = "", "the initial value, as "+q.Text
		}
		if q.Call = max(q.Call-int64(shift), 0); q.Return >= 0 {
			q.Return = max(q.Return-int64(shift), 0)
		}
	}
}

// Part is the operations on one object, as a log of their own.
type Part struct {
	*Log
	Key    history.Value
	origin []int32 // nil if the part is the whole
}

// InWhole turns indices of the part's operations into those of the whole log.
func (p Part) InWhole(ids []int32) {
	if p.origin == nil {
		return
	}
	for i, id := range ids {
		ids[i] = p.origin[id]
	}
}

// Unify puts the operations that have no key with the others, if those are all on
// one object. If they are on several, an operation that matters needs a key.
func (l *Log) Unify() error {
	key := func(op *Op) *Ref { return &op.Object }
	if l.Keyed() {
		// Here having no key is a key like any other, if something updates it.
		if slices.ContainsFunc(l.Ops, func(op Op) bool { return op.Key == 0 && !l.IsRead(&op) }) {
			return nil
		}
		key = func(op *Op) *Ref { return &op.Key }
	}
	var only Ref
	several := false
	for i := range l.Ops {
		if object := *key(&l.Ops[i]); object != 0 {
			only, several = object, several || only != 0 && only != object
		}
	}
	for i := range l.Ops {
		switch op := &l.Ops[i]; {
		case *key(op) != 0:
		case !several:
			*key(op) = only
		case op.Type == history.OK || op.Type == history.Info && !l.IsRead(op):
			return fmt.Errorf("the operations are on several keys, but the %s %s has none", l.Funcs[op.F].Name, op.Where())
		}
	}
	return nil
}

// OneObject refuses a log whose events name objects, for a model that has only one.
func (l *Log) OneObject() error {
	if i := slices.IndexFunc(l.Ops, func(op Op) bool { return op.Object != 0 }); i >= 0 {
		return verdict.Refusal(fmt.Sprintf("the %s %s has a key of its own, but this model has keys only inside values", l.Funcs[l.Ops[i].F].Name, l.Ops[i].Where()))
	}
	return nil
}

// Parts yields the objects in order of their first calls.
func (l *Log) Parts(yield func(Part) bool) {
	if !slices.ContainsFunc(l.Ops, func(op Op) bool { return op.Object != l.Ops[0].Object }) {
		yield(Part{Log: l})
		return
	}
	var objects []Ref
	members := map[Ref][]int32{}
	for i := range l.Ops {
		object := l.Ops[i].Object
		if members[object] == nil {
			objects = append(objects, object)
		}
		members[object] = append(members[object], int32(i))
	}
	for _, object := range objects {
		// Values of its own keep the cost of judging a part to its size.
		part := Part{Log: &Log{values: &values{}, Funcs: l.Funcs}, Key: l.Value(object), origin: members[object]}
		for _, i := range part.origin {
			op := l.Ops[i]
			op.move(l.values, part.values)
			part.Ops = append(part.Ops, op)
		}
		if !yield(part) {
			return
		}
	}
}
