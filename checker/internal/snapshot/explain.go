package snapshot

import (
	"fmt"
	"slices"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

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

// prove cuts the operations down to a few, on a few slots, for porcupine to confirm.
func (h *History) prove(meter *limit.Meter, ops []model.Op, stuck int32, fails func([]model.Op) bool) (verdict.Property, error) {
	by := writers(ops)
	cut := model.Cutter{Ops: ops, Fails: fails, Needs: func(i int) (needs []int) {
		for slot, item := range ops[i].Out.Items() {
			needs = append(needs, by[write{int64(slot), integer(item)}]...)
		}
		return needs
	}}.Cut(meter, stuck, oplog.Never)
	slots := make([]int64, h.slots)
	for i := range slots {
		slots[i] = int64(i)
	}
	slots = model.Shrink(meter, slots, func(slots []int64) bool { return fails(project(cut, slots)) })
	cut = project(cut, slots)
	return oplog.Violation(verdict.Linearizability, reason(cut, slots), model.Quote(cut, model.Quoter(h.Log))...), Spec().Confirm(meter, cut)
}

// project forgets all but the given slots: their updates go, and scans show nil
// for them, which a search takes for the 0 that they then keep.
func project(ops []model.Op, slots []int64) []model.Op {
	var projected []model.Op
	for _, op := range ops {
		if op.F == fScan {
			items := make([]history.Value, len(op.Out.Items()))
			for _, slot := range slots {
				items[slot] = op.Out.Items()[slot]
			}
			op.Out = history.List(items...)
		}
		if op.F == fScan || slices.Contains(slots, integer(op.Key)) {
			projected = append(projected, op)
		}
	}
	return projected
}

func reason(cut []model.Op, slots []int64) string {
	by := writers(cut)
	for _, scan := range cut {
		for slot, item := range scan.Out.Items() {
			if item.IsNil() {
				continue
			}
			shown := write{int64(slot), integer(item)}
			sources := by[shown]
			if shown.value != 0 && !slices.ContainsFunc(sources, func(i int) bool { return cut[i].Call < scan.Return }) {
				return fmt.Sprintf("a scan shows %d in slot %d, which no update had written there", shown.value, slot)
			}
			for _, newer := range cut {
				if newer.F == fUpdate && written(&newer).slot == shown.slot && newer.Return < scan.Call &&
					!slices.ContainsFunc(sources, func(i int) bool { return cut[i].Return > newer.Call }) {
					return fmt.Sprintf("a scan began after slot %d was updated to %s, and shows the older value %d", slot, newer.In, shown.value)
				}
			}
		}
	}
	return fmt.Sprintf("no order of these %d operations gives each scan what it shows in slots %v", len(cut), slots)
}
