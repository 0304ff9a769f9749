package checker_test

import (
	"maps"
	"slices"
	"testing"

	"hasse/internal/history"
	"hasse/internal/verdict"
)

// explains reports whether the adds that ended ok before the final reads, and
// some of the others that began before the read ended, sum to its total.
func (l timeline) explains(read timed, finalsBegin float64) bool {
	totals := map[int64]bool{0: true}
	for _, add := range l.ops {
		if add.read || add.call > read.end {
			continue
		}
		before := slices.Collect(maps.Keys(totals))
		if !add.optional && add.end < finalsBegin {
			clear(totals)
		}
		for _, total := range before {
			totals[total+add.value] = true
		}
	}
	return totals[read.shown[0]]
}

func TestFinalReadsOfACounterAgreeWithListingEverySum(t *testing.T) {
	counts, n := map[verdict.Verdict]int{}, *histories/2
	for seed := range uint64(n) {
		l := nearMiss(verdict.Counter, seed)
		finals := slices.DeleteFunc(slices.Clone(l.ops), func(op timed) bool { return !op.read })
		finals = finals[max(0, len(finals)-3):]
		events := l.events()
		for i, e := range events {
			events[i].Final = e.Type == history.Invoke && l.ops[e.Process].read && l.ops[e.Process].call >= finals[0].call
		}
		wrong := slices.ContainsFunc(finals, func(read timed) bool { return !l.explains(read, finals[0].call) })
		p := check(t, verdict.Spec{Model: verdict.Counter, Eventual: true}, events, verdict.Budget{}).Properties[0]
		if counts[p.Verdict]++; wrong != (p.Verdict == invalid) {
			t.Fatalf("seed %d: got %+v, and a wrong read is %v", seed, p, wrong)
		}
	}
	if t.Log(counts); counts[valid] < n/20 || counts[invalid] < n/20 {
		t.Error("too few histories of one kind")
	}
}
