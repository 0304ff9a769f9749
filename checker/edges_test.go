package checker_test

import (
	"cmp"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"hasse/checker"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// cells is the state of a snapshot object, or in its first cell of a counter.
type cells [4]int64

// timed is an operation of a counter or a snapshot, with real numbers for times.
type timed struct {
	call, effect, end float64
	read, optional    bool
	slot              int
	value             int64
	shown             cells
	position          int64 // of its call among the events
}

// timeline is a history that shares no code with the checker or with porcupine.
type timeline struct {
	model string
	slots int
	ops   []timed // by call
}

func (l timeline) after(s cells, op *timed) cells {
	if l.model == verdict.Counter {
		s[0] += op.value
	} else if !op.read {
		s[op.slot] = op.value
	}
	return s
}

// linearizable tries every order of up to 128 operations.
func (l timeline) linearizable() bool {
	type place struct {
		done  [2]uint64
		state cells
	}
	seen := map[place]bool{}
	var from func(place) bool
	from = func(p place) bool {
		if seen[p] {
			return false
		}
		seen[p] = true
		horizon := math.Inf(1)
		for i := range l.ops {
			if p.done[i/64]>>(i%64)&1 == 0 && !l.ops[i].optional {
				horizon = min(horizon, l.ops[i].end)
			}
		}
		for i := 0; i < len(l.ops) && l.ops[i].call < horizon; i++ {
			if op, next := &l.ops[i], p; p.done[i/64]>>(i%64)&1 == 0 && (!op.read || op.shown == p.state) {
				next.done[i/64] |= 1 << (i % 64)
				if next.state = l.after(p.state, op); from(next) {
					return true
				}
			}
		}
		return math.IsInf(horizon, 1)
	}
	return from(place{})
}

// nearMiss returns a history in which a few operations may take effect just
// outside their intervals, so that no simple bound refutes it.
func nearMiss(model string, seed uint64) timeline {
	r := rand.New(rand.NewPCG(seed, 2))
	l := timeline{model: model, slots: 1 + r.IntN(len(cells{})), ops: make([]timed, 4+r.IntN(16<<r.IntN(4)-4))}
	deltas := [][]int64{
		{1}, {1, -1}, {1, 2, -3, 0}, {2, 3, 5, -7}, {1, 2, 4, 8, -16, 32}, {4, 6, -6, 9, -10}, {1 << 52, -1 << 52, 1<<52 + 1, 1, -3 << 50},
	}[r.IntN(7)]
	n, width, reads, repeats := float64(len(l.ops)), 0.5+4*r.Float64(), 0.2+0.5*r.Float64(), r.IntN(4) == 0
	timeouts, strays := min(r.Float64()*10/n, 0.7), r.Float64()*min(16/n, 0.5)
	for i := range l.ops {
		op := &l.ops[i]
		op.call = float64(i) + r.Float64()
		op.end = op.call + width*r.ExpFloat64()
		if op.effect = op.call + (op.end-op.call)*r.Float64(); r.Float64() < strays {
			op.effect += 2 * width * r.NormFloat64()
		}
		if op.read = i == 3 || r.Float64() < reads; op.read {
			continue
		}
		if op.optional = r.Float64() < timeouts; op.optional {
			op.effect += n * r.Float64() * float64(r.IntN(3))
		}
		switch op.slot, op.value = r.IntN(l.slots), int64(i+1); {
		case model == verdict.Counter:
			op.value = deltas[r.IntN(len(deltas))]
		case repeats:
			op.value = 1 + r.Int64N(3)
		}
	}
	slices.SortFunc(l.ops, func(a, b timed) int { return cmp.Compare(a.effect, b.effect) })
	var state cells
	for i := range l.ops {
		l.ops[i].shown, state = state, l.after(state, &l.ops[i])
	}
	slices.SortFunc(l.ops, func(a, b timed) int { return cmp.Compare(a.call, b.call) })
	return l
}

// events returns the history for the checker, and sets each operation's position.
func (l timeline) events() []history.Event {
	type stamped struct {
		at float64
		history.Event
	}
	var all []stamped
	for i, op := range l.ops {
		call, reply := history.Event{Process: history.Process(i)}, history.Value{}
		switch {
		case l.model == verdict.Counter && op.read:
			call.F, reply = "read", history.Int(op.shown[0])
		case l.model == verdict.Counter:
			call.F, call.Value = "add", history.Int(op.value)
		case op.read:
			items := make([]history.Value, l.slots)
			for slot := range items {
				items[slot] = history.Int(op.shown[slot])
			}
			call.F, reply = "scan", history.List(items...)
		default:
			call.F, call.Key, call.Value = "update", history.Int(int64(op.slot)), history.Int(op.value)
		}
		end := history.Event{Process: call.Process, F: call.F, Type: history.OK, Value: reply}
		if op.optional {
			end.Type = history.Info
		}
		all = append(all, stamped{op.call, call}, stamped{op.end, end})
	}
	slices.SortStableFunc(all, func(a, b stamped) int { return cmp.Compare(a.at, b.at) })
	events := make([]history.Event, len(all))
	for i, e := range all {
		if events[i] = e.Event; e.Type == history.Invoke {
			l.ops[e.Process].position = int64(i)
		}
	}
	return events
}

func TestNearMissesAgreeWithTryingEveryOrder(t *testing.T) {
	for _, model := range []string{verdict.Counter, verdict.Snapshot} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			spec, counts, n := verdict.Spec{Model: model}, map[verdict.Verdict]int{}, *histories/10
			for seed := range uint64(n) {
				l, want := nearMiss(model, seed), invalid
				if l.linearizable() {
					want = valid
				}
				p := check(t, spec, l.events(), verdict.Budget{}).Properties[0]
				if counts[want]++; p.Verdict != want {
					t.Fatalf("seed %d: got %+v, want %s", seed, p, want)
				}
				l.ops = slices.DeleteFunc(l.ops, func(op timed) bool {
					return op.read && !slices.ContainsFunc(p.Evidence, func(e verdict.Op) bool { return e.Call == op.position })
				})
				if want == invalid && l.linearizable() {
					t.Fatalf("seed %d: the evidence fails only for want of an update: %+v", seed, p)
				}
				if ops := slices.Concat(p.Evidence, p.Sample); len(ops) > 0 {
					if err := checker.Visualize(io.Discard, spec, ops, nil); err != nil {
						t.Fatalf("seed %d: %v", seed, err)
					}
				}
			}
			if t.Log(counts); counts[valid] < n/5 || counts[invalid] < n/5 {
				t.Error("too few histories of one kind")
			}
		})
	}
}
