package snapshot

import (
	"encoding/binary"
	"errors"

	"hasse/checker/internal/limit"
	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/checker/internal/sweep"
	"hasse/internal/verdict"
)

// Linearizability judges the history by a sweep, which porcupine certifies.
// Where a sweep does not apply, porcupine judges it alone.
func (h *History) Linearizability(meter *limit.Meter) (verdict.Property, error) {
	if h.slots == 0 {
		return oplog.Doubt(verdict.Linearizability, "no scan succeeded"), nil
	}
	ops := model.Possible(h.Log)
	answer, err := h.search(meter, ops)
	fails := func(ops []model.Op) bool {
		answer, err := h.search(meter, ops)
		return err == nil && !answer.Found
	}
	if errors.Is(err, sweep.ErrTooWide) || errors.Is(err, errAmbiguous) {
		if answer.Found, answer.Stuck, err = Spec().Reach(meter, ops); answer.Found {
			return oplog.Pass(verdict.Linearizability), nil
		}
		fails = Spec().Fails(meter, 4*meter.Steps())
	}
	if err != nil {
		return verdict.Property{}, err
	} else if !answer.Found {
		return h.prove(meter, ops, answer.Stuck, fails)
	}
	sample, err := Spec().Certify(meter, h.Log, answer.Order)
	return model.Valid(sample, model.Quoter(h.Log)), err
}

// write is a value in a slot.
type write struct{ slot, value int64 }

func written(update *model.Op) write { return write{integer(update.Key), integer(update.In)} }

// writers returns the indices of the updates that make each write.
func writers(ops []model.Op) map[write][]int {
	by := make(map[write][]int, len(ops)/2)
	for i := range ops {
		if op := &ops[i]; op.F == fUpdate {
			by[written(op)] = append(by[written(op)], i)
		}
	}
	return by
}

var errAmbiguous = errors.New("an update of unknown outcome shares its value with another")

// search sweeps over the operations. An update of unknown outcome is no choice
// to make: if a scan shows its value it happened by then, and otherwise it can
// be left out. A state is the slots' values, packed into a string.
func (h *History) search(meter *limit.Meter, ops []model.Op) (sweep.Answer, error) {
	const width = 8
	shownBy := map[write]int32{}
	for i := range ops {
		if op := &ops[i]; op.Optional() {
			shownBy[written(op)] = oplog.Never
		}
	}
	makers := map[write]int{}
	views := make([]string, len(ops))
	packed := make([]byte, width*h.slots)
	for i := range ops {
		op := &ops[i]
		if _, doubtful := shownBy[written(op)]; doubtful {
			if makers[written(op)]++; makers[written(op)] > 1 {
				return sweep.Answer{}, errAmbiguous
			}
		}
		for slot, item := range op.Out.Items() {
			w := write{int64(slot), integer(item)}
			if by, doubtful := shownBy[w]; doubtful {
				shownBy[w] = min(by, op.Return)
			}
			binary.LittleEndian.PutUint64(packed[width*slot:], uint64(w.value))
		}
		if op.F == fScan {
			views[i] = string(packed)
		}
	}

	p := sweep.Problem[string]{Init: string(make([]byte, len(packed))), Ops: make([]sweep.Op, 0, len(ops))}
	source := make([]int32, 0, len(ops)) // index in ops
	for i := range ops {
		op, deadline := &ops[i], ops[i].Return
		if op.Optional() {
			deadline = shownBy[written(op)]
		}
		if deadline != oplog.Never && deadline > op.Call {
			p.Ops = append(p.Ops, sweep.Op{Call: op.Call, Return: deadline, ID: op.ID, Read: op.F == fScan, Class: integer(op.Key)})
			source = append(source, int32(i))
		}
	}
	p.Apply = func(state string, update int32) string {
		w := written(&ops[source[update]])
		copy(packed, state)
		binary.LittleEndian.PutUint64(packed[width*w.slot:], uint64(w.value))
		return string(packed)
	}
	p.Gap = func(state string, scan int32) int64 {
		if state == views[source[scan]] {
			return 0
		}
		return 1
	}
	return p.Exact(meter)
}
