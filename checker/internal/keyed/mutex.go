package keyed

import (
	"slices"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

const (
	fAcquire = "acquire"
	fRelease = "release"

	free   = "free"
	held   = "held"
	either = "" // at the start of a cut
)

// Mutex is the operations on locks, which start free and which anyone may release.
type Mutex struct{ Log *oplog.Log }

// NewMutex returns an empty history.
func NewMutex() Mutex {
	return Mutex{oplog.New([]oplog.Func{
		{Name: fAcquire, Key: oplog.Anything, In: wrappedKey},
		{Name: fRelease, Key: oplog.Anything, In: wrappedKey},
	})}
}

// wrappedKey keeps an argument of the form [key nil]. Any other means nothing.
func wrappedKey(v history.Value) (history.Value, error) {
	if isPair(v) && v.Items()[1].IsNil() {
		return v, nil
	}
	return history.Value{}, nil
}

// possible returns the operations, on the keys in their values if all have one only there.
func (m Mutex) possible() []model.Op {
	ops := model.Possible(m.Log)
	wrapped := !slices.ContainsFunc(ops, func(op model.Op) bool { return !op.Key.IsNil() || op.In.IsNil() })
	if wrapped {
		m.Log.Notes = append(m.Log.Notes, "Values were read as [key nil], as Jepsen writes independent keys.")
	}
	for i := range ops {
		if wrapped {
			ops[i].Key = ops[i].In.Items()[0]
		}
		ops[i].In = history.Value{}
	}
	return ops
}

// MutexSpec returns the sequential specification of one lock.
func MutexSpec() *model.Spec[string] {
	return &model.Spec[string]{
		Init: free,
		Step: func(s string, op *model.Op) (string, bool) {
			next := free
			if op.F == fAcquire {
				next = held
			}
			return next, s != next || op.Optional()
		},
		Equal: func(a, b string) bool { return a == b }, Encode: history.String, Decode: history.Value.Text,
	}
}

// Linearizability judges the history.
func (m Mutex) Linearizability(meter *limit.Meter) (verdict.Property, error) {
	// An optional operation is of use only where it changes the lock.
	spec, step := MutexSpec(), MutexSpec().Step
	spec.Sparing, spec.Step = true, func(s string, op *model.Op) (string, bool) {
		next, _ := step(s, op)
		return next, next != s
	}
	k := kind[string]{
		spec:     func([]model.Op) *model.Spec[string] { return spec },
		observes: func(*model.Op) bool { return true }, excerpt: mutexExcerpt, cut: mutexCut, reason: mutexReason,
	}
	return k.judge(meter, m.Log, m.possible())
}

// mutexExcerpt forgets the start of the history, since each operation on a lock
// depends on the one before. What is left starts in either state, and what was
// open at that moment may have happened already.
func mutexExcerpt(ops []model.Op, from, to int) []model.Op {
	if ops = prefix(ops, to); from == 0 {
		return ops
	}
	at := ops[from].Call - 1
	var cut []model.Op
	for _, op := range ops[:from] {
		if op.Return > at {
			op.Call, op.Return = at+1, oplog.Never
			cut = append(cut, op)
		}
	}
	start := model.Op{F: model.Start, Key: ops[0].Key, In: history.String(either), Call: at, Return: at, ID: -1}
	return slices.Concat([]model.Op{start}, cut, ops[from:])
}

func mutexCut(meter *limit.Meter, ops []model.Op, reach int32, fails func([]model.Op) bool) []model.Op {
	ops = prefix(ops, model.CalledBy(ops, reach))
	for n := 2; n < len(ops) && meter.Check() == nil; n += 1 + n/8 {
		if cut := mutexExcerpt(ops, len(ops)-n, len(ops)); fails(cut) {
			return cut
		}
	}
	return ops
}

func mutexReason(cut []model.Op) string {
	for i, a := range cut {
		for _, b := range cut[i+1:] {
			if a.F == b.F && !a.Optional() && !b.Optional() && !slices.ContainsFunc(cut, func(op model.Op) bool {
				return op.F != a.F && op.F != model.Start && op.Return > a.Call && op.Call < max(a.Return, b.Return)
			}) {
				return "the lock was " + a.F + "d twice, with nothing that can have come between"
			}
		}
	}
	if len(cut) == 1 {
		return "the lock was released before anyone acquired it"
	}
	return noOrder(cut, func(op *model.Op) bool { return op.F != model.Start })
}
