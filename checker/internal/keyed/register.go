package keyed

import (
	"fmt"
	"hash/maphash"
	"slices"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

const (
	fRead  = "read"
	fWrite = "write"
	fCAS   = "cas"
)

// Register is the operations on compare-and-set registers, which start as nil.
type Register struct{ Log *oplog.Log }

// NewRegister returns an empty history.
func NewRegister() Register {
	return Register{oplog.New([]oplog.Func{
		{Name: fRead, Key: oplog.Anything, In: oplog.Anything, Out: oplog.Anything},
		{Name: fWrite, Key: oplog.Anything, In: oplog.Anything},
		{Name: fCAS, Key: oplog.Anything, In: func(v history.Value) (history.Value, error) {
			if !isPair(v) {
				return v, fmt.Errorf("%s is not a pair [old new]", v)
			}
			return v, nil
		}},
	})}
}

func isPair(v history.Value) bool { return len(v.Items()) == 2 }

// observes reports whether the operation depends on the state. In a cut, a cas
// that matters only for what it stores has an Out, and counts as a write.
func observes(op *model.Op) bool { return op.F == fRead || op.F == fCAS && op.Out.IsNil() }

func relax(op *model.Op) {
	if op.F == fCAS {
		op.Out = history.String("taken as a write")
	}
}

// expected returns the value that a read or a cas finds.
func expected(op *model.Op) history.Value {
	if op.F == fCAS && isPair(op.In) {
		return op.In.Items()[0]
	}
	return op.Out
}

// stored returns the value that a write or a cas leaves.
func stored(op *model.Op) history.Value {
	if op.F == fCAS && isPair(op.In) {
		return op.In.Items()[1]
	}
	return op.In
}

// RegisterSpec returns the sequential specification of one register.
func RegisterSpec() *model.Spec[history.Value] {
	seed := maphash.MakeSeed()
	return &model.Spec[history.Value]{
		Step: func(s history.Value, op *model.Op) (history.Value, bool) {
			switch {
			case observes(op) && !s.Equal(expected(op)):
				return s, op.Optional()
			case op.F == fRead:
				return s, true
			}
			return stored(op), true
		},
		Hash: func(s history.Value) uint64 {
			if n, ok := s.Int(); ok {
				return uint64(n) * 0x9e3779b97f4a7c15
			}
			return maphash.String(seed, s.Text())
		},
		Equal: history.Value.Equal, Encode: same, Decode: same,
	}
}

// content is what a register holds, and whether that came from an optional
// update that nothing has observed yet.
type content struct {
	value  history.Value
	unseen bool
}

// sparingSpec is RegisterSpec for a search. It lets an optional update take
// effect only where it changes the value and the next operation observes that.
// Anywhere else, the history is as linearizable without it.
func sparingSpec() *model.Spec[content] {
	plain := RegisterSpec()
	return &model.Spec[content]{
		Sparing: true,
		Step: func(s content, op *model.Op) (content, bool) {
			if s.unseen && !observes(op) {
				return s, false
			}
			next, ok := plain.Step(s.value, op)
			return content{next, op.Optional()}, ok && (!op.Optional() || !next.Equal(s.value))
		},
		Equal: func(a, b content) bool { return a.unseen == b.unseen && a.value.Equal(b.value) },
		Hash:  func(s content) uint64 { return plain.Hash(s.value) },
	}
}

func registerFlow() flow {
	return flow{
		observes: observes,
		relax:    relax,
		shows:    func(observer, op *model.Op) bool { return op.F != fRead && stored(op).Equal(expected(observer)) },
		erases:   func(op *model.Op) bool { return op.F != fRead },
	}
}

// Linearizability judges the history.
func (r Register) Linearizability(meter *limit.Meter) (verdict.Property, error) {
	if r.Log.Blank() && slices.ContainsFunc(r.Log.Ops, func(op oplog.Op) bool { return r.Log.Funcs[op.F].Name == fWrite }) {
		return oplog.Doubt(verdict.Linearizability, oplog.NoValues), nil
	}
	ops := model.Possible(r.Log)
	if fits, sure := wrapped(ops); fits && !sure {
		r.Log.Notes = append(r.Log.Notes, "Values were read as pairs in one register. For independent keys, invoke each read with [key nil].")
	} else if fits {
		r.Log.Notes = append(r.Log.Notes, "Values were read as [key value], as Jepsen writes independent keys.")
		if err := r.unwrap(ops); err != nil {
			return verdict.Property{}, err
		}
	}
	f := registerFlow()
	spec := sparingSpec()
	k := kind[content]{
		spec:     func([]model.Op) *model.Spec[content] { return spec },
		observes: f.observes, excerpt: f.excerpt, cut: f.cut, reason: registerReason,
	}
	return k.judge(meter, r.Log, r.withoutUnseen(ops))
}

// wrapped reports whether the values can be [key value], and whether they must.
// A register that holds pairs looks much the same, but its reads are not invoked
// with a key, and its cas does not have a scalar before a pair.
func wrapped(ops []model.Op) (fits, sure bool) {
	for i := range ops {
		op := &ops[i]
		switch {
		case !op.Key.IsNil(), op.F != fRead && !isPair(op.In), op.F == fCAS && !isPair(stored(op)):
			return false, false
		case op.F == fRead && !isPair(op.In) && !isPair(op.Out):
			return false, false
		case op.F == fRead && isPair(op.In):
			sure = sure || op.In.Items()[1].IsNil()
		case op.F == fCAS:
			sure = sure || !expected(op).IsNil() && !isPair(expected(op))
		}
	}
	return true, sure
}

func (r Register) unwrap(ops []model.Op) error {
	for i := range ops {
		op := &ops[i]
		switch {
		case op.F != fRead:
			op.Key, op.In = op.In.Items()[0], op.In.Items()[1]
		case isPair(op.Out) && (!isPair(op.In) || op.In.Items()[0].Equal(op.Out.Items()[0])):
			op.Key, op.Out = op.Out.Items()[0], op.Out.Items()[1]
		default:
			return limit.Exceeded(fmt.Sprintf("the read %s asks for %s, and its result %s is not [key value] for that key", r.Log.Ops[op.ID].Where(), op.In, op.Out))
		}
	}
	return nil
}

// withoutUnseen drops the arguments of reads, which mean nothing, and updates of
// unknown outcome whose value nobody finds: it is simplest that they never happened.
func (r Register) withoutUnseen(ops []model.Op) []model.Op {
	type entry struct{ key, value oplog.Ref }
	found := map[entry]bool{}
	for i := range ops {
		op := &ops[i]
		if op.F == fRead {
			op.In = history.Value{}
		}
		if op.F != fWrite {
			found[entry{r.Log.Intern(op.Key), r.Log.Intern(expected(op))}] = true
		}
	}
	return slices.DeleteFunc(ops, func(op model.Op) bool {
		return op.Optional() && !found[entry{r.Log.Intern(op.Key), r.Log.Intern(stored(&op))}]
	})
}

func registerReason(cut []model.Op) string {
	for i := range cut {
		op := &cut[i]
		if !observes(op) || op.Optional() {
			continue
		}
		switch o := registerFlow().origins(cut, i); {
		case len(o.live) > 0:
		case o.eraser >= 0 && (o.erased >= 0 || expected(op).IsNil()):
			return fmt.Sprintf("a %s began after %s returned, and found the older value %s", op.F, call(&cut[o.eraser]), expected(op))
		case !expected(op).IsNil():
			return fmt.Sprintf("a %s found %s, which nothing can have written by then", op.F, expected(op))
		}
	}
	return noOrder(cut, observes)
}
