package sweep

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"hasse/internal/limit"
	"hasse/internal/verdict"
)

var problems = flag.Int("problems", 3000, "how many problems to compare with trying every order")

// crowded returns a few operations that overlap much, with totals drawn at random.
func crowded(seed uint64) *Problem {
	r := rand.New(rand.NewPCG(seed, 0))
	p, reach := &Problem{}, 1+r.Int64N(4)
	for i := range 2 + r.Int32N(10) {
		// The remainders keep all positions apart.
		op := Op{Call: 32 * i, Return: 32*(i+r.Int32N(5)) + i + 1, Read: r.IntN(5) < 2, Value: r.Int64N(2*reach+1) - reach}
		if op.Read || op.Value == 0 || r.IntN(3) > 0 {
			p.Ops = append(p.Ops, op)
		} else {
			p.Spares = append(p.Spares, Spare{Call: op.Call, Delta: op.Value, Count: 1 + r.Int64N(2)})
		}
	}
	return p
}

// solvable tries every order.
func solvable(p *Problem) bool {
	ops := slices.Clone(p.Ops)
	for _, s := range p.Spares {
		ops = append(ops, slices.Repeat([]Op{{Call: s.Call, Return: math.MaxInt32, Value: s.Delta}}, int(s.Count))...)
	}
	seen := map[int]bool{}
	var from func(done int, total int64) bool
	from = func(done int, total int64) bool {
		if seen[done] {
			return false
		}
		seen[done] = true
		horizon := int32(math.MaxInt32)
		for i, op := range ops {
			if done>>i&1 == 0 {
				horizon = min(horizon, op.Return)
			}
		}
		for i, op := range ops {
			if done>>i&1 == 0 && op.Call < horizon && (op.Read && op.Value == total && from(done|1<<i, total) || !op.Read && from(done|1<<i, total+op.Value)) {
				return true
			}
		}
		return horizon == math.MaxInt32
	}
	return from(0, 0)
}

// A check asks Frugal first, which hides most orders that Exact might miss.
func TestExactAgreesWithTryingEveryOrder(t *testing.T) {
	found := 0
	for seed := range uint64(*problems) {
		p, meter := crowded(seed), limit.New(t.Context(), verdict.Budget{})
		want := solvable(p)
		if exact, err := p.Exact(meter); exact.Found != want || err != nil {
			t.Fatalf("seed %d: Exact gives %+v, %v for %+v", seed, exact, err, p)
		}
		if frugal, err := p.Frugal(meter); frugal.Found && !want || err != nil {
			t.Fatalf("seed %d: Frugal gives %+v, %v for %+v", seed, frugal, err, p)
		}
		if want {
			found++
		}
	}
	if t.Log(found); found < *problems/5 || found > *problems/5*4 {
		t.Error("too few problems of one kind")
	}
}

// Listing the thousands of subsets that explain the read takes few steps. The
// time goes into comparing each with each.
func TestComparingWaysCountsAsWork(t *testing.T) {
	const spares = 18
	p := &Problem{Ops: []Op{{Call: spares, Return: spares + 1, Read: true, Value: spares * spares / 4}}}
	for i := range int32(spares) {
		p.Spares = append(p.Spares, Spare{Call: i, ID: i + 1, Delta: int64(i + 1), Count: 1})
	}
	meter := limit.New(t.Context(), verdict.Budget{})
	if answer, err := p.Exact(meter); !answer.Found || err != nil {
		t.Fatalf("got %+v, %v", answer, err)
	}
	if _, err := p.Exact(meter.Fork(1 << spares)); !errors.Is(err, limit.ErrSteps) {
		t.Errorf("with a step for each subset, got %v", err)
	}
}
