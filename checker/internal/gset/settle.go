package gset

import (
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
)

// Reopen notes that the log is to change after it has been judged.
func (h *History) Reopen() { h.adds = nil }

// Settle takes a confirmed linearization of an unfinished log, and makes Base the
// result of a late read in it. It returns which operations are still needed.
//
// That read returned before any open operation began. So no operation that is left,
// or is yet to come, has to precede it or anything before it in the order, and any
// linearization of those from Base goes on from there.
func (h *History) Settle(order []int32) (needed func(int, *oplog.Op) bool) {
	ops, opened := h.Log.Ops, int32(oplog.Never)
	for i := range ops {
		if ops[i].Return == oplog.Never {
			opened = min(opened, ops[i].Call)
		}
	}
	cut := 0
	for k, i := range order {
		if op := &ops[i]; op.F == fRead && op.Return < opened {
			cut = k
		}
	}
	past := make([]bool, len(ops))
	for _, i := range order[:cut] {
		past[i] = true
	}
	if cut > 0 {
		h.Base = h.seen(&ops[order[cut]])
	}
	return func(i int, op *oplog.Op) bool {
		switch {
		case op.Stuck:
			return true
		case past[i] || op.Type == history.Fail:
			return false
		}
		return op.Type == history.OK || op.F == fAdd && !h.Base.Has(h.added(op))
	}
}
