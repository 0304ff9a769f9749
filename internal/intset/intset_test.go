package intset

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
)

func fromMask(mask uint16, base int64) Set {
	var elements []int64
	for i := range 16 {
		if mask>>i&1 == 1 {
			elements = append(elements, base+int64(i))
		}
	}
	return Of(elements...)
}

func TestAgreesWithBitmasks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, base := range []int64{-8, math.MinInt64, math.MaxInt64 - 15} {
		for range 5000 {
			x, y := uint16(rng.Uint32()), uint16(rng.Uint32()|rng.Uint32())
			a, b := fromMask(x, base), fromMask(y, base)
			if !a.Union(b).Equal(fromMask(x|y, base)) || !a.Minus(b).Equal(fromMask(x&^y, base)) ||
				a.SubsetOf(b) != (x&^y == 0) || a.Len() != int64(bits.OnesCount16(x)) || a.Has(base+15) != (x>>15 == 1) {
				t.Fatalf("wrong answer for %v and %v", a, b)
			}
		}
	}
}

func TestHugeRanges(t *testing.T) {
	all := FromRanges([]Range{{0, math.MaxInt64}, {math.MinInt64, 5}})
	if all.Len() != math.MaxInt64 || len(all.Ranges()) != 1 {
		t.Fatalf("got %v with length %d", all, all.Len())
	}
	if got := Of(1, 2, 4, 5, 6, 9).String(); got != "{1, 2, 4..6, 9}" {
		t.Fatalf("got %s", got)
	}
}
