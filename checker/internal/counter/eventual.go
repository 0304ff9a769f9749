package counter

import (
	"fmt"
	"maps"
	"slices"

	"hasse/checker/internal/eventual"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// Eventual judges the history by its final reads: each is the sum of the adds
// that were acknowledged and of any choice among those that may have happened.
func (h *History) Eventual(meter *limit.Meter, finals eventual.Finals) (verdict.Property, error) {
	if h.mass > mostMass {
		return verdict.Property{}, errMass
	}
	var sum int64
	doubtful := map[int64]int64{} // how many of each delta
	for i := range h.Log.Ops {
		switch op := &h.Log.Ops[i]; {
		case op.In == 0 || op.Type == history.Fail:
		case finals.Owed(op):
			sum += integer(h.Log.Value(op.In))
		default:
			doubtful[integer(h.Log.Value(op.In))]++
		}
	}
	totals := intset.Of(sum)
	for _, delta := range slices.Sorted(maps.Keys(doubtful)) {
		// Lots of 1, 2, 4, … and the rest make up every count.
		for left, lot := doubtful[delta], int64(1); left > 0; left, lot = left-lot, min(2*lot, left-lot) {
			if totals = totals.Union(shift(totals, lot*delta)); len(totals.Ranges()) > 1024 && meter.Check() != nil {
				return verdict.Property{}, meter.Err()
			}
		}
	}
	return finals.Judge(func(read *oplog.Op) (string, []verdict.Op) {
		total := h.Log.Value(read.Out)
		if totals.Has(integer(total)) {
			return "", nil
		}
		return fmt.Sprintf("a final read returned %s, but the adds allow only %s", total, totals), []verdict.Op{h.Log.Quote(read)}
	}), nil
}

func shift(s intset.Set, by int64) intset.Set {
	ranges := make([]intset.Range, len(s.Ranges()))
	for i, r := range s.Ranges() {
		ranges[i] = intset.Range{Lo: r.Lo + by, Hi: r.Hi + by}
	}
	return intset.FromRanges(ranges)
}
