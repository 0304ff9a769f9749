package gset

import (
	"cmp"
	"fmt"
	"slices"

	"hasse/checker/internal/eventual"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// Eventual judges the history by its final reads: each holds every element that
// was acknowledged, and some holds each that was ever read. No read at all may
// hold an element that nobody had begun to add.
func (h *History) Eventual(_ *limit.Meter, finals eventual.Finals) (verdict.Property, error) {
	return h.reveal(h.eventual(finals)), nil
}

func (h *History) eventual(finals eventual.Finals) verdict.Property {
	var acknowledged []int64
	for e, add := range h.Acknowledged {
		if finals.Owed(add) {
			acknowledged = append(acknowledged, e)
		}
	}
	owed := intset.Of(acknowledged...)
	var kept intset.Set
	for _, read := range finals.Reads {
		kept = kept.Union(h.seen(read))
	}
	var cleared intset.Set
	var lostRead *oplog.Op
	for _, i := range h.firstReturns() {
		read := &h.Log.Ops[i]
		for e := range h.seen(read).Minus(cleared).All {
			if add := h.FirstAdd(e); add == nil {
				f := h.phantom(i)
				return oplog.Violation(verdict.EventualConsistency, f.reason, append(h.QuoteAdds(f.elements[0]), h.quote(&h.Log.Ops[f.ops[0]]))...)
			} else if add.Call > read.Return {
				return oplog.Violation(verdict.EventualConsistency,
					fmt.Sprintf("a read holds %s, and returned before its add began", h.name(e)), h.quote(read), h.quote(add))
			}
		}
		cleared = cleared.Union(h.seen(read))
		if lostRead == nil && len(finals.Reads) > 0 && read.Return < finals.Reads[0].Call && !h.seen(read).SubsetOf(kept) {
			lostRead = read
		}
	}
	return finals.Judge(func(read *oplog.Op) (string, []verdict.Op) {
		if lost := owed.Minus(h.seen(read)); !lost.Empty() {
			e := lost.Ranges()[0].Lo
			return fmt.Sprintf("a final read lacks %s, whose add had returned (it lacks %d such in all)", h.name(e), lost.Len()),
				[]verdict.Op{h.quote(h.okAdd(e)), h.quote(read)}
		}
		if lostRead != nil {
			e := h.seen(lostRead).Minus(kept).Ranges()[0].Lo
			return fmt.Sprintf("no final read holds %s, which an earlier read held", h.name(e)), []verdict.Op{h.quote(lostRead), h.quote(read)}
		}
		return "", nil
	})
}

// firstReturns returns for each distinct set the read that returned it first,
// in order of return.
func (h *History) firstReturns() []int32 {
	ops := h.Log.Ops
	first := slices.Repeat([]int32{-1}, h.Log.Distinct()+1)
	for i := range ops {
		if op := &ops[i]; op.F == fRead && op.Type == history.OK {
			if j := &first[op.Out.Index()]; *j < 0 || op.Return < ops[*j].Return {
				*j = int32(i)
			}
		}
	}
	first = slices.DeleteFunc(first, func(i int32) bool { return i < 0 })
	slices.SortFunc(first, func(a, b int32) int { return cmp.Compare(ops[a].Return, ops[b].Return) })
	return first
}

// okAdd returns the first add of e that ended ok, or nil.
func (h *History) okAdd(e int64) *oplog.Op {
	for _, a := range h.index() {
		if op := &h.Log.Ops[a.op]; a.element == e && op.Type == history.OK {
			return op
		}
	}
	return nil
}
