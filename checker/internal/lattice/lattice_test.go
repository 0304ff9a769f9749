package lattice

import (
	"math/rand/v2"
	"slices"
	"testing"

	"hasse/internal/history"
	"hasse/internal/intset"
)

func TestChainFindsARivalExactlyWhenThereIsOne(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	rivals := 0
	for range 500 {
		var chain Chain
		var held []history.Value
		for range 30 {
			set := intset.FromRanges([]intset.Range{{Lo: 0, Hi: r.Int64N(20)}})
			if r.IntN(10) == 0 {
				set = set.Union(intset.Of(r.Int64N(20)))
			}
			v := history.Set(set)
			crosses := func(w history.Value) bool { return !Leq(v, w) && !Leq(w, v) }
			switch rival, ok := chain.Insert(v, len(held)); {
			case ok == slices.ContainsFunc(held, crosses) || !ok && !crosses(held[rival]):
				t.Fatalf("inserting %s among %v gave %d, %t", v, held, rival, ok)
			case ok:
				held = append(held, v)
			default:
				rivals++
			}
		}
	}
	if rivals == 0 {
		t.Error("no value was incomparable")
	}
}
