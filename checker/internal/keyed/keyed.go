// Package keyed judges the models that have no structure to exploit: registers,
// key-value stores and mutexes. Porcupine checks each key by itself, within the
// budget. It knows nothing of the systems that produce the histories.
package keyed

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// kind is what sets one keyed model apart.
type kind[S any] struct {
	// spec returns a specification that is exact for these operations.
	spec func(ops []model.Op) *model.Spec[S]
	// observes reports whether the operation depends on the state.
	observes func(*model.Op) bool
	// excerpt returns a history that is linearizable if ops is, with the results of ops[from:to].
	excerpt func(ops []model.Op, from, to int) []model.Op
	// cut returns a few operations that fail, given that those called by reach do.
	cut    func(meter *limit.Meter, ops []model.Op, reach int32, fails func([]model.Op) bool) []model.Op
	reason func(cut []model.Op) string
}

// key is the operations on one key, and how their search ended.
type key struct {
	ops   []model.Op
	ok    bool
	reach int32
	steps int64
	err   error
}

func (k *kind[S]) judge(meter *limit.Meter, log *oplog.Log, ops []model.Op) (verdict.Property, error) {
	if !slices.ContainsFunc(ops, func(op model.Op) bool { return !op.Optional() && k.observes(&op) }) {
		return oplog.Doubt(verdict.Linearizability, "no operation that shows the state succeeded"), nil
	}
	keys := split(log, ops)
	bad, err := k.search(meter, keys)
	if err != nil {
		return verdict.Property{}, err
	} else if bad == nil {
		return model.Valid(k.sample(meter, log, keys), quoter(log)), nil
	}
	// Porcupine has rejected the key and rejects each cut that is kept, so
	// running out of budget from here on costs brevity, not the verdict.
	cut := k.cut(meter, bad.ops, bad.reach, func(cut []model.Op) bool {
		return k.spec(cut).Fails(meter, 2*bad.steps+10_000)(cut)
	})
	if err := k.spec(cut).Confirm(meter, cut); errors.Is(err, model.ErrDisagree) {
		return verdict.Property{}, err
	}
	reason := k.reason(cut)
	if name := bad.ops[0].Key; !name.IsNil() {
		reason = fmt.Sprintf("on key %s, %s", name, reason)
	}
	return oplog.Violation(verdict.Linearizability, reason, model.Quote(cut, quoter(log))...), nil
}

// split groups operations by key, in order of the keys' first calls.
func split(log *oplog.Log, ops []model.Op) []*key {
	var keys []*key
	byName := map[oplog.Ref]*key{}
	for _, op := range ops {
		name := log.Intern(op.Key)
		if byName[name] == nil {
			byName[name] = &key{}
			keys = append(keys, byName[name])
		}
		byName[name].ops = append(byName[name].ops, op)
	}
	return keys
}

// search returns a key that is not linearizable, or nil. It goes over the keys
// in rounds of more and more steps, so that a hard key cannot hide an easy
// failure, and the same key is reported each time.
func (k *kind[S]) search(meter *limit.Meter, keys []*key) (*key, error) {
	for stepsAnOp := int64(256); len(keys) > 0; stepsAnOp *= 8 {
		if len(keys) == 1 {
			stepsAnOp = 0
		}
		var failed atomic.Bool
		var group errgroup.Group
		group.SetLimit(runtime.GOMAXPROCS(0))
		for _, key := range keys {
			if failed.Load() {
				break
			}
			group.Go(func() error {
				defer crash.Guard()
				fork := meter.Fork(stepsAnOp * int64(len(key.ops)))
				k.decide(fork, key)
				if key.steps = fork.Steps(); !key.ok && key.err == nil {
					failed.Store(true)
				} else if !errors.Is(key.err, limit.ErrSteps) {
					return key.err
				}
				return nil
			})
		}
		err := group.Wait()
		if failed.Load() {
			return keys[slices.IndexFunc(keys, func(key *key) bool { return !key.ok && key.err == nil })], nil
		} else if err != nil {
			return nil, err
		}
		keys = slices.DeleteFunc(slices.Clone(keys), func(key *key) bool { return key.ok })
	}
	return nil, nil
}

// decide asks porcupine about one key. Its memory grows with the square of the
// length, so it is shown all of a long key only if strides find no order and
// the excerpt where they stop has one. An excerpt that fails replaces the key.
func (k *kind[S]) decide(meter *limit.Meter, key *key) {
	const stride = 256
	spec := k.spec(key.ops)
	if len(key.ops) > 8*stride {
		if key.ok, key.reach, key.err = model.Walk(meter, spec, key.ops, stride, isRead); key.ok || key.err != nil {
			return
		}
		end := model.CalledBy(key.ops, key.reach)
		excerpt := k.excerpt(key.ops, max(end-stride, 0), end)
		if key.ok, key.reach, key.err = k.spec(excerpt).Reach(meter, excerpt); key.err != nil {
			return
		} else if !key.ok {
			key.ops = excerpt
			return
		}
	}
	key.ok, key.reach, key.err = spec.Reach(meter, key.ops)
}

// prefix returns the first n operations as they stood when the next was
// called: those still open may or may not have happened.
func prefix(ops []model.Op, n int) []model.Op {
	if n >= len(ops) {
		return ops
	}
	return model.AsOf(ops[:n], ops[n].Call, isRead)
}

func isRead(op *model.Op) bool { return op.F == fRead || op.F == fGet }

// sample returns the start of the busiest key, if porcupine quickly accepts it.
func (k *kind[S]) sample(meter *limit.Meter, log *oplog.Log, keys []*key) []model.Op {
	if len(log.Ops) <= model.Tiny {
		return nil
	}
	sample := prefix(slices.MaxFunc(keys, func(a, b *key) int { return len(a.ops) - len(b.ops) }).ops, model.SampleSize)
	if ok, _ := k.spec(sample).Linearizable(meter.Fork(10_000), sample); !ok {
		return nil
	}
	return sample
}

// quoter quotes operations as they were checked, which may differ from the log
// in where the key stands.
func quoter(log *oplog.Log) func(*model.Op) verdict.Op {
	return func(op *model.Op) verdict.Op {
		if op.F == model.Start {
			return model.Summary(op, "earlier operations leave any state")
		}
		logged := &log.Ops[op.ID]
		q := log.Quote(logged)
		q.Key, q.Input, q.Output = op.Key, op.In, op.Out
		q.Text = oplog.Text(&q, log.Funcs[logged.F].Out != nil)
		return q
	}
}

// call writes an update without its key or outcome, as in "write 3".
func call(op *model.Op) string { return op.F + " " + op.In.String() }

// noOrder is the reason of last resort. It names the result that came last.
func noOrder(cut []model.Op, observes func(*model.Op) bool) string {
	last := &model.Op{Return: -1}
	for i := range cut {
		if op := &cut[i]; observes(op) && !op.Optional() && op.Return > last.Return {
			last = op
		}
	}
	what := "the " + last.F
	switch {
	case !last.In.IsNil():
		what = call(last)
	case last.F == fRead || last.F == fGet:
		what += " of " + last.Out.String()
	}
	return fmt.Sprintf("no order of these %d operations agrees with their times and explains both %s and the results before it", len(cut), what)
}

func same(v history.Value) history.Value { return v }
