package keyed

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

const (
	fGet    = "get"
	fPut    = "put"
	fAppend = "append"
)

// KV is the operations on a store of strings, which start empty.
type KV struct{ Log *oplog.Log }

// NewKV returns an empty history.
func NewKV() KV {
	text := func(v history.Value) (history.Value, error) {
		if v.Kind() != history.KindString {
			return v, fmt.Errorf("%s is not a string", v)
		}
		return v, nil
	}
	textOrNil := func(v history.Value) (history.Value, error) {
		if v.IsNil() {
			return history.String(""), nil
		}
		return text(v)
	}
	return KV{oplog.New([]oplog.Func{
		{Name: fGet, Key: oplog.Anything, Out: textOrNil},
		{Name: fPut, Key: oplog.Anything, In: text},
		{Name: fAppend, Key: oplog.Anything, In: text},
	})}
}

// KVSpec returns the sequential specification of one key.
func KVSpec() *model.Spec[history.Value] {
	seed := maphash.MakeSeed()
	return &model.Spec[history.Value]{
		Init: history.String(""),
		Step: func(s history.Value, op *model.Op) (history.Value, bool) {
			switch op.F {
			case fGet:
				return s, s.Equal(op.Out)
			case fPut:
				return op.In, true
			}
			return history.String(s.Text() + op.In.Text()), true
		},
		Hash:  func(s history.Value) uint64 { return maphash.String(seed, s.Text()) },
		Equal: history.Value.Equal, Encode: same, Decode: same,
	}
}

// kvSpecFor is KVSpec with one state, nil, for all strings that no get's result
// starts with. Porcupine then does not try each order of appends that nobody saw.
func kvSpecFor(ops []model.Op) *model.Spec[history.Value] {
	var results []string
	for i := range ops {
		if ops[i].F == fGet {
			results = append(results, ops[i].Out.Text())
		}
	}
	slices.Sort(results)
	spec := KVSpec()
	step := spec.Step
	spec.Step = func(s history.Value, op *model.Op) (history.Value, bool) {
		if s.IsNil() && op.F == fAppend {
			return s, true
		}
		s, ok := step(s, op)
		if !ok || op.F == fGet {
			return s, ok
		}
		if i, _ := slices.BinarySearch(results, s.Text()); i == len(results) || !strings.HasPrefix(results[i], s.Text()) {
			return history.Value{}, true
		}
		return s, true
	}
	return spec
}

func kvFlow() flow {
	return flow{
		observes: func(op *model.Op) bool { return op.F == fGet },
		shows: func(get, op *model.Op) bool {
			return op.F == fPut && strings.HasPrefix(get.Out.Text(), op.In.Text()) ||
				op.F == fAppend && strings.Contains(get.Out.Text(), op.In.Text())
		},
		erases: func(op *model.Op) bool { return op.F == fPut },
	}
}

// Linearizability judges the history.
func (kv KV) Linearizability(meter *limit.Meter) (verdict.Property, error) {
	f := kvFlow()
	k := kind[history.Value]{spec: kvSpecFor, observes: f.observes, excerpt: f.excerpt, cut: f.cut, reason: kvReason}
	return k.judge(meter, kv.Log, model.Possible(kv.Log))
}

func kvReason(cut []model.Op) string {
	for _, get := range cut {
		for _, update := range cut {
			if get.F != fGet || update.F == fGet || update.Return > get.Call || kvFlow().shows(&get, &update) {
				continue
			}
			if !slices.ContainsFunc(cut, func(put model.Op) bool {
				return put.F == fPut && put.ID != update.ID && put.Return > update.Call && put.Call < get.Return
			}) {
				return fmt.Sprintf("a get began after %s returned, and does not show it", call(&update))
			}
		}
	}
	if len(cut) == 1 {
		return fmt.Sprintf("a get returned %s, which nothing can have written by then", cut[0].Out)
	}
	return noOrder(cut, kvFlow().observes)
}
