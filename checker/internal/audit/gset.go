package audit

import (
	"slices"

	"hasse/checker/internal/oplog"
	"hasse/internal/intset"
	"hasse/internal/limit"
)

// element is in a list that waits for the next read, since putting each into a
// set with many gaps would copy all of it.
type element struct {
	value   int64
	earlier *element
}

// GSet returns the meaning of a grow-only set.
func GSet() *Model { return &Model{apply: applyToSet, excuse: excuseSet} }

func applyToSet(log *oplog.Log, s state, op *oplog.Op) (state, bool) {
	if !log.IsRead(op) {
		return state{s.value, &element{number(log, op.In), s.added}}, true
	}
	held, _ := s.value.IntSet()
	if s.added != nil {
		added := make([]int64, 0, 8)
		for e := s.added; e != nil; e = e.earlier {
			added = append(added, e.value)
		}
		held = held.Union(intset.Of(added...))
	}
	result := log.Value(op.Out)
	seen, _ := result.IntSet()
	return state{value: result}, seen.Equal(held)
}

// excuseSet looks only at the elements in focus, each a bit of the state. One
// optional add, as early as the earliest, stands for all others of an element.
func excuseSet(meter *limit.Meter, o object, c *Claim) (bool, error) {
	focus := c.Focus[:min(len(c.Focus), 64)]
	bits := func(has func(int64) bool) (set uint64) {
		for k, e := range focus {
			if has(e) {
				set |= 1 << k
			}
		}
		return set
	}
	var moves []move[uint64]
	var spared uint64
	for _, i := range o.ids {
		op := &o.Ops[i]
		if o.IsRead(op) {
			if slices.Contains(c.Results, i) {
				result, _ := o.Value(op.Out).IntSet()
				seen := bits(result.Has)
				moves = append(moves, move[uint64]{op.Call, op.Return, func(s uint64) (uint64, bool) { return s, s == seen }})
			}
			continue
		}
		added := bits(func(e int64) bool { return e == number(o.Log, op.In) })
		if added == 0 {
			continue
		}
		add := func(s uint64) (uint64, bool) { return s | added, true }
		if spared&added == 0 {
			spared, moves = spared|added, append(moves, move[uint64]{op.Call, oplog.Never, add})
		}
		if slices.Contains(c.Updates, i) {
			moves = append(moves, move[uint64]{op.Call, op.Deadline(), add})
		}
	}
	return orderable(meter, 0, moves)
}
