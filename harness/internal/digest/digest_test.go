package digest

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"hasse/internal/history"
)

func (d *Digest) operation(node string, from, to time.Duration, end history.Type) {
	d.Add(&history.Event{Time: int64(from), F: "read", Node: node})
	d.Add(&history.Event{Time: int64(to), F: "read", Node: node, Type: end, Value: history.Int(int64(from))})
}

func TestALongHistoryIsCountedInFullAndKeptInPart(t *testing.T) {
	const ops = 100_000
	var d Digest
	for i := range time.Duration(ops) {
		d.operation("n1", i*time.Millisecond, i*time.Millisecond+(i%100+1)*time.Microsecond, history.OK)
	}
	var total int64
	for _, s := range d.Slices {
		total += s.Nodes[0].Answered
	}
	if total != ops || len(d.Slices) > maxSlices || len(d.Slices) < maxSlices/2 {
		t.Errorf("%d slices hold %d operations", len(d.Slices), total)
	}
	for q, want := range map[float64]time.Duration{0.01: time.Microsecond, 0.5: 50 * time.Microsecond, 0.99: 99 * time.Microsecond, 1: 100 * time.Microsecond} {
		if got := d.Kinds[0].Latency.Quantile(q); math.Abs(float64(got-want)) > 0.07*float64(want) {
			t.Errorf("quantile %v is %v, want %v", q, got, want)
		}
	}
	kept := d.Values.Read.Kept
	if len(kept) > maxSample || kept[0].Position != 1 || kept[len(kept)-1].Position < 2*ops*99/100 {
		t.Errorf("%d values were kept, from event %d to %d", len(kept), kept[0].Position, kept[len(kept)-1].Position)
	}
}

func TestOfLargeValuesFewerAreKept(t *testing.T) {
	const size, reads = 50_000, 1000
	large := history.List(slices.Repeat([]history.Value{history.String("x")}, size)...)
	var d Digest
	for range reads {
		d.Add(&history.Event{F: "read"})
		d.Add(&history.Event{F: "read", Type: history.OK, Value: large})
	}
	if kept := d.Values.Read.Kept; len(kept)*size > 2*maxWeight || kept[len(kept)-1].Position < reads*3/2 {
		t.Errorf("%d values were kept, the last from event %d", len(kept), kept[len(kept)-1].Position)
	}
}

func TestAnOperationThatTimesOutMarksAllOfItsWait(t *testing.T) {
	var d Digest
	d.operation("n1", 0, time.Second, history.OK)
	d.operation("n2", time.Second, 2*time.Second, history.Info)
	first, second := d.Slices[len(d.Slices)/4], d.Slices[len(d.Slices)*3/4]
	if !reflect.DeepEqual(first.Nodes, []Service{{Slow: true}}) || !reflect.DeepEqual(second.Nodes, []Service{{}, {Silent: true}}) {
		t.Errorf("the first wait shows as %+v, and the second as %+v", first.Nodes, second.Nodes)
	}
}

func TestAnOperationThatNeverEndsCountsAsInfo(t *testing.T) {
	var d Digest
	d.Add(&history.Event{F: "add", Process: 3})
	d.operation("n1", 0, time.Second, history.Fail)
	if d.Finish(); len(d.Kinds) != 2 || d.Kinds[1].Name != "add" || d.Kinds[1].Tally != (Tally{Info: 1}) {
		t.Errorf("%d kinds, the last with %+v", len(d.Kinds), d.Kinds[len(d.Kinds)-1].Tally)
	}
}

func TestTimesMayBeWildOrStartLate(t *testing.T) {
	var late, wild Digest
	late.operation("", 1_700_000_000*time.Second, 1_700_000_002*time.Second, history.OK)
	wild.operation("n1", math.MaxInt64, math.MinInt64, history.OK)
	wild.operation("n1", -5, math.MaxInt64, history.OK)
	if late.Span != 2*time.Second || wild.Span < 0 || wild.Kinds[0].OK != 2 {
		t.Errorf("the spans are %v and %v", late.Span, wild.Span)
	}
}

func TestFaultsAreMatchedWithTheirEnds(t *testing.T) {
	type step struct {
		f, failure string
		key        history.Value
	}
	one, two := history.Int(1), history.Int(2)
	for want, steps := range map[string][]step{
		"[kill 0-4 partition 1-3 crash 5-]": {
			{f: "kill", key: one}, {f: "partition", key: two}, {f: "pause", key: history.Int(3), failure: "down already"},
			{f: "heal", key: two}, {f: "heal", key: one}, {f: "crash", key: history.Int(4)}, {f: "settled"}, {f: "end"},
		},
		"[start 0-2 start 4-]":           {{f: "start"}, {f: "start"}, {f: "stop"}, {f: "stop"}, {f: "start"}},
		"[start-partition 0-4 kill 1-2]": {{f: "start-partition"}, {f: "kill"}, {f: "start"}, {f: "start"}, {f: "stop-partition"}},
	} {
		var d Digest
		for _, s := range steps {
			d.Add(&history.Event{Type: history.Info, Process: history.Nemesis, F: s.f, Key: s.key, Error: s.failure})
		}
		var spans []string
		for _, f := range d.Faults.List {
			span := fmt.Sprintf("%s %d-", f.Kind, f.From.Position)
			if f.Ended {
				span += fmt.Sprint(f.To.Position)
			}
			spans = append(spans, span)
		}
		if got := fmt.Sprint(spans); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func BenchmarkAdd(b *testing.B) {
	var d Digest
	const ops = 1_000_000
	for b.Loop() {
		for i := range time.Duration(ops) {
			d.operation("n1", i*time.Millisecond, (i+1)*time.Millisecond, history.OK)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(2*ops*b.N), "ns/event")
}
