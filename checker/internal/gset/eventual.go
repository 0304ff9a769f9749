package gset

import (
	"fmt"

	"hasse/checker/internal/eventual"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// Eventual judges the history by its final reads: each holds every element that
// was acknowledged, and some holds each that was ever read. No read at all may
// hold an element that nobody added.
func (h *History) Eventual(_ *limit.Meter, finals eventual.Finals) (verdict.Property, error) {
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
	added := make([]int64, len(h.index()))
	for i, a := range h.index() {
		added[i] = a.element
	}
	possible := intset.Of(added...)
	var lostRead *oplog.Op
	for _, l := range h.levels() {
		read := &h.Log.Ops[l.read]
		if !h.seen(read).SubsetOf(possible) {
			f := h.phantom(l.read)
			return oplog.Violation(verdict.EventualConsistency, f.reason, append(h.QuoteAdds(f.elements[0]), h.quote(&h.Log.Ops[f.ops[0]]))...), nil
		}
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
	}), nil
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
