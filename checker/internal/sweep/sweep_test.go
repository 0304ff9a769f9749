package sweep

import (
	"errors"
	"testing"

	"hasse/internal/limit"
	"hasse/internal/verdict"
)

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
