package model

import (
	"slices"

	"hasse/checker/internal/oplog"
	"hasse/internal/limit"
)

// AsOf returns operations as they stood at a position after their calls: those
// still open may or may not have happened. It drops those of them that isRead.
func AsOf(ops []Op, position int32, isRead func(*Op) bool) []Op {
	stood := slices.Clone(ops)
	for i := range stood {
		if stood[i].Return > position {
			stood[i].Return = oplog.Never
		}
	}
	return slices.DeleteFunc(stood, func(op Op) bool { return op.Optional() && isRead(&op) })
}

// Walk has porcupine order a long history a stride at a time, in memory that
// does not grow with its square. It keeps the first half of each order and never
// goes back on it, so a failure proves nothing: reach only says where to look.
// Step must give an optional operation its full effect, or refuse it.
func Walk[S any](meter *limit.Meter, s *Spec[S], ops []Op, stride int, isRead func(*Op) bool) (ok bool, reach int32, err error) {
	type link struct {
		id      int32
		state   S
		earlier *link
	}
	var last *link // of the order, once porcupine has found one
	linked := Spec[*link]{
		Init: &link{state: s.Init}, Sparing: s.Sparing,
		Step: func(l *link, op *Op) (*link, bool) {
			state, ok := s.Step(l.state, op)
			if !ok {
				return nil, false
			}
			last = &link{op.ID, state, l}
			return last, true
		},
		Equal: func(a, b *link) bool { return s.Equal(a.state, b.state) },
	}
	if s.Hash != nil {
		linked.Hash = func(l *link) uint64 { return s.Hash(l.state) }
	}
	var open []Op
	for len(ops) > stride {
		open, ops, last = append(open, ops[:stride]...), ops[stride:], linked.Init
		if ok, reach, err := linked.Reach(meter, AsOf(open, ops[0].Call, isRead)); !ok {
			return false, reach, err
		}
		var order []*link // from its end
		for l := last; l != linked.Init; l = l.earlier {
			order = append(order, l)
		}
		kept := map[int32]bool{}
		for _, l := range slices.Backward(order[len(order)/2:]) {
			kept[l.id], linked.Init = true, &link{state: l.state}
		}
		open = slices.DeleteFunc(open, func(op Op) bool { return kept[op.ID] })
	}
	return linked.Reach(meter, append(open, ops...))
}
