package snapshot

import (
	"errors"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// Linearizability judges the history by a search over the views that scans
// show, which porcupine certifies. If a slot gets one value twice, porcupine
// judges it alone.
func (h *History) Linearizability(meter *limit.Meter) (verdict.Property, error) {
	if h.slots == 0 {
		return oplog.Doubt(verdict.Linearizability, "no scan succeeded"), nil
	}
	ops := model.Possible(h.Log)
	a, err := findOrder(meter, ops, h.slots)
	fails := func(ops []model.Op) bool {
		a, err := findOrder(meter, ops, h.slots)
		return err == nil && !a.found
	}
	if errors.Is(err, errRepeated) {
		if a.found, a.stuck, err = Spec().Reach(meter, ops); a.found {
			return oplog.Pass(verdict.Linearizability), nil
		}
		fails = Spec().Fails(meter, 4*meter.Steps())
	}
	if err != nil {
		return verdict.Property{}, err
	} else if !a.found {
		return h.prove(meter, ops, a.stuck, fails)
	}
	sample, err := Spec().Certify(meter, h.Log, a.order)
	return model.Valid(sample, model.Quoter(h.Log)), err
}
