package model

import (
	"errors"
	"testing"

	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

func register() *Spec[history.Value] {
	same := func(v history.Value) history.Value { return v }
	return &Spec[history.Value]{
		Equal: history.Value.Equal, Encode: same, Decode: same,
		Step: func(s history.Value, op *Op) (history.Value, bool) {
			if op.F == "write" {
				return op.In, true
			}
			return s, s.Equal(op.Out)
		},
	}
}

// rounds logs n writes, each overlapping a read that sees it, and then a failed write.
func rounds(t *testing.T, n int) (log *oplog.Log, order []int32) {
	log = oplog.New([]oplog.Func{{Name: "write", In: oplog.Anything}, {Name: "read", Out: oplog.Anything}})
	var events []history.Event
	for i := range n {
		v := history.Int(int64(i))
		events = append(events,
			history.Event{F: "write", Value: v}, history.Event{F: "read", Process: 1},
			history.Event{F: "write", Type: history.OK}, history.Event{F: "read", Process: 1, Type: history.OK, Value: v})
		order = append(order, int32(2*i), int32(2*i+1))
	}
	for i, e := range append(events, history.Event{F: "write"}, history.Event{F: "write", Type: history.Fail}) {
		if err := log.Add(&e, int32(i)); err != nil {
			t.Fatal(err)
		}
	}
	return log, order
}

func TestCertifyRefusesEveryWrongOrder(t *testing.T) {
	for _, n := range []int{5, 100, stretch/2 + 100} {
		log, order := rounds(t, n)
		meter := limit.New(t.Context(), verdict.Budget{})
		if sample, err := register().Certify(meter, log, order); err != nil || 2*n > Tiny && len(sample) != SampleSize+1 {
			t.Fatalf("the right order gave %d operations and %v", len(sample), err)
		}
		head, tail := order[:len(order)-4:len(order)-4], order[len(order)-4:]
		for name, end := range map[string][]int32{
			"read before its write": {tail[0], tail[1], tail[3], tail[2]},
			"against real time":     {tail[2], tail[3], tail[0], tail[1]},
			"one missing":           tail[:3],
			"one twice":             {tail[0], tail[1], tail[2], tail[3], tail[3]},
			"a failed one":          {tail[0], tail[1], tail[2], tail[3], tail[3] + 1},
		} {
			if _, err := register().Certify(meter, log, append(head, end...)); !errors.Is(err, ErrDisagree) {
				t.Errorf("%d rounds, %s: got %v", n, name, err)
			}
		}
	}
}

func TestConfirmRefusesALinearizableCut(t *testing.T) {
	log, _ := rounds(t, 1)
	meter := limit.New(t.Context(), verdict.Budget{})
	cut := []Op{FromLog(log, 0), FromLog(log, 1)}
	if err := register().Confirm(meter, cut); !errors.Is(err, ErrDisagree) {
		t.Errorf("a write and its read: got %v", err)
	}
	if err := register().Confirm(meter, cut[1:]); err != nil {
		t.Errorf("the read alone: got %v", err)
	}
}
