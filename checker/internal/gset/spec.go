package gset

import (
	"hasse/checker/internal/model"
	"hasse/internal/history"
	"hasse/internal/intset"
)

// State is a set. Adds wait in a list for the next read, since putting each
// into a set with many gaps would copy all of it.
type State struct {
	read  intset.Set
	since *pending
}

type pending struct {
	element int64
	earlier *pending
}

func (s State) elements() intset.Set {
	if s.since == nil {
		return s.read
	}
	added := make([]int64, 0, 8)
	for p := s.since; p != nil; p = p.earlier {
		added = append(added, p.element)
	}
	return s.read.Union(intset.Of(added...))
}

// Spec returns the sequential specification of a grow-only set.
func Spec() *model.Spec[State] {
	decode := func(v history.Value) State {
		set, _ := v.IntSet()
		return State{read: set}
	}
	equal := func(a, b State) bool { return a.elements().Equal(b.elements()) }
	return &model.Spec[State]{
		Step: func(s State, op *model.Op) (State, bool) {
			if e, isAdd := op.In.Int(); isAdd {
				return State{s.read, &pending{e, s.since}}, true
			}
			seen := decode(op.Out)
			return seen, equal(s, seen)
		},
		Equal: equal, Encode: func(s State) history.Value { return history.Set(s.elements()) }, Decode: decode,
	}
}
