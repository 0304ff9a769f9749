//go:build unix

package checker_test

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"hasse/checker"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/verdict"
)

func expect(b *testing.B, want verdict.Verdict, r verdict.Report) {
	if r.Verdict != want {
		b.Errorf("got %+v, want %s", r.Properties, want)
	}
}

// gsetHistory has 50 clients, and 1% of its adds time out. Half of those never
// happen, and leave a gap in all later reads unless they are retried. In an
// invalid history, a read near the end lacks one old element.
func gsetHistory(ops int, retry bool, want verdict.Verdict) (system, []history.Event) {
	s := system{model: verdict.GSet, ops: ops, clients: 50, timeouts: 0.01, retry: retry}
	events := s.run(1)
	if want == invalid {
		late := events[len(events)/100*99:]
		read := &late[slices.IndexFunc(late, func(e history.Event) bool { return e.Type == history.OK && e.F == "read" })]
		set, _ := read.Value.IntSet()
		read.Value = history.Set(set.Minus(intset.Of(set.Ranges()[0].Hi - 1)))
	}
	return s, events
}

func gsetFile(b *testing.B, ops int, retry bool, want verdict.Verdict) string {
	_, events := gsetHistory(ops, retry, want)
	return asFile(b, events)
}

func asFile(b *testing.B, events []history.Event) string {
	var text []byte
	for i, e := range events {
		e.Index, e.Time = int64(i), int64(i)*10_000
		text = append(e.AppendJSON(text), '\n')
	}
	path := filepath.Join(b.TempDir(), "history.jsonl")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		b.Fatal(err)
	}
	return path
}

// asEDN writes a file of gsetFile's again, as Clojure would print the same maps.
func asEDN(b *testing.B, path string) string {
	text, err := os.ReadFile(path)
	edn := strings.NewReplacer(`{"`, "{:", `,"`, ", :", `":"`, " :", `":`, " ", `","`, ", :", "null", "nil", ",", " ").Replace(string(text))
	if err := errors.Join(err, os.WriteFile(path+".edn", []byte(edn), 0o600)); err != nil {
		b.Fatal(err)
	}
	return path + ".edn"
}

func checkFile(b *testing.B, path string, want verdict.Verdict) {
	report, err := judgeFile(path)
	if err != nil {
		b.Error(err)
	}
	expect(b, want, report)
}

// measureFile reports the time and memory of a check, and its time against that of
// encoding/json. A file with a tenth of the history, and one in EDN, may be "".
func measureFile(b *testing.B, want verdict.Verdict, path, tenth, edn string) {
	checking := func(path string) func() {
		if path == "" {
			return func() {}
		}
		return func() { checkFile(b, path, want) }
	}
	for b.Loop() {
		b.ReportMetric(peakOfCheck(b, path)/1e6, "peak-MB")
		times := quickestOfEach(3, checking(path), func() { decodeFile(b, path) }, checking(tenth), checking(edn))
		b.ReportMetric(float64(times[0]), "ns/op")
		b.ReportMetric(ratio(times[0], times[1]), "x-encoding/json")
		if tenth != "" {
			b.ReportMetric(ratio(times[0], times[2]), "x-100000")
		}
		if edn != "" {
			b.ReportMetric(ratio(times[3], times[0]), "EDN/JSONL")
		}
		began, used := time.Now(), processorTime()
		checkFile(b, path, want)
		b.ReportMetric(ratio(processorTime()-used, time.Since(began)), "cores")
	}
}

// decodeFile is the least that encoding/json can do: it leaves values undecoded.
func decodeFile(b *testing.B, path string) {
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	var event struct {
		Index, Time, Process int64
		Type, F              string
		Value                json.RawMessage
	}
	for decoder := json.NewDecoder(bufio.NewReader(file)); err == nil; {
		err = decoder.Decode(&event)
	}
	if !errors.Is(err, io.EOF) {
		b.Fatal(err)
	}
}

// BenchmarkGSetAgainstPorcupine stops porcupine after a while, so if it did not
// finish, times-faster is a lower bound.
func BenchmarkGSetAgainstPorcupine(b *testing.B) {
	const ops, patience = 10_000, 10 * time.Second
	for _, want := range []verdict.Verdict{valid, invalid} {
		b.Run(string(want), func(b *testing.B) {
			path := gsetFile(b, ops, true, want)
			model, operations := plain(gsetHistory(ops, true, want))
			for b.Loop() {
				ours, finished := quickest(5, func() { checkFile(b, path, want) }), 1.0
				impatient, steps, start := model, 0, processorTime()
				impatient.Step = func(state, input, output any) (bool, any) {
					if steps++; finished == 0 || steps%4096 == 0 && processorTime()-start > patience {
						finished = 0
						return false, nil
					}
					return model.Step(state, input, output)
				}
				theirs := quickest(1, func() { porcupine.CheckOperations(impatient, operations) })
				b.ReportMetric(float64(ours), "ns/op")
				b.ReportMetric(ratio(theirs, ours), "times-faster")
				b.ReportMetric(finished, "porcupine-finished")
			}
		})
	}
}

func BenchmarkGSetMillion(b *testing.B) {
	for _, want := range []verdict.Verdict{valid, invalid} {
		b.Run(string(want), func(b *testing.B) {
			tenth, million := gsetFile(b, 100_000, true, want), gsetFile(b, 1_000_000, true, want)
			measureFile(b, want, million, tenth, asEDN(b, million))
		})
	}
}

// BenchmarkUniqueWritesMillion has 64 clients on one register. In the invalid
// history, a read near the end returns a value that was long overwritten.
func BenchmarkUniqueWritesMillion(b *testing.B) {
	for _, want := range []verdict.Verdict{valid, invalid} {
		b.Run(string(want), func(b *testing.B) {
			events := system{model: verdict.CASRegister, ops: 1_000_000, clients: 64, onlyWrites: true, timeouts: 0.001}.run(1)
			if want == invalid {
				isResult := func(e history.Event) bool { return e.Type == history.OK && e.F == "read" }
				earlier, late := events[len(events)/100*98:], events[len(events)/100*99:]
				late[slices.IndexFunc(late, isResult)].Value = earlier[slices.IndexFunc(earlier, isResult)].Value
			}
			measureFile(b, want, asFile(b, events), "", "")
		})
	}
}

// BenchmarkGSetWithGaps retries no add, so the file grows with the square of the history.
func BenchmarkGSetWithGaps(b *testing.B) {
	measureFile(b, valid, gsetFile(b, 100_000, false, valid), "", "")
}

// step is an operation on a register or a string, for a porcupine model that
// is as lean as one written for the occasion.
type step[T comparable] struct {
	f                string
	key, arg, result T
	known            bool
}

func leanModel[T comparable](ops []porcupine.Operation, scalar func(history.Value) T, apply func(T, *step[T]) (bool, T)) (porcupine.Model, []porcupine.Operation) {
	var lean []porcupine.Operation
	for _, op := range ops {
		call := op.Input.(*history.Event)
		s := &step[T]{f: call.F, key: scalar(call.Key), arg: scalar(call.Value)}
		if reply, ok := op.Output.(*history.Event); ok && reply.Type == history.Fail || !ok && isRead(call.F) {
			continue
		} else if s.known = ok; ok {
			s.result = scalar(reply.Value)
		}
		if call.F == "cas" {
			s.result, s.arg = scalar(call.Value.Items()[0]), scalar(call.Value.Items()[1])
		}
		lean = append(lean, porcupine.Operation{Input: s, Call: op.Call, Return: op.Return})
	}
	seed := maphash.MakeSeed()
	return porcupine.Model{
		Partition: func(ops []porcupine.Operation) [][]porcupine.Operation {
			return partitionBy(ops, func(op porcupine.Operation) T { return op.Input.(*step[T]).key })
		},
		Init: func() any { return scalar(history.Value{}) },
		Step: func(state, input, _ any) (bool, any) { return apply(state.(T), input.(*step[T])) },
		Hash: func(state any) uint64 { return maphash.Comparable(seed, state.(T)) },
	}, lean
}

func lean(r recording) (porcupine.Model, []porcupine.Operation) {
	_, ops := plain(system{}, r.events)
	if r.model == verdict.KV {
		return leanModel(ops, history.Value.Text, func(state string, s *step[string]) (bool, string) {
			switch s.f {
			case "get":
				return state == s.result, state
			case "put":
				return true, s.arg
			}
			return true, state + s.arg
		})
	}
	return leanModel(ops, func(v history.Value) int64 {
		if n, ok := v.Int(); ok {
			return n + 1
		}
		return 0
	}, func(state int64, s *step[int64]) (bool, int64) {
		if s.f == "write" || s.f == "cas" && state == s.result {
			return true, s.arg
		}
		return state == s.result || !s.known, state
	})
}

// BenchmarkPorcupinesOwnData counts our explanations too, which porcupine does not give.
func BenchmarkPorcupinesOwnData(b *testing.B) {
	for _, folder := range []string{"jepsen", "kv"} {
		b.Run(folder, func(b *testing.B) {
			all := corpus(b, folder)
			for b.Loop() {
				var ours, theirs time.Duration
				for _, r := range all {
					model, ops := lean(r)
					ours += quickest(3, func() { expect(b, r.want, check(b, verdict.Spec{Model: r.model}, r.events, verdict.Budget{})) })
					theirs += quickest(3, func() {
						if porcupine.CheckOperations(model, ops) == (r.want == invalid) {
							b.Errorf("plain porcupine disagrees on %s", r.name)
						}
					})
				}
				b.ReportMetric(float64(ours), "ns/op")
				b.ReportMetric(ratio(ours, theirs), "x-porcupine")
			}
		})
	}
}

// BenchmarkModels checks valid histories that are already in memory.
func BenchmarkModels(b *testing.B) {
	for _, s := range []system{
		{model: verdict.GSet, ops: 12, clients: 3},
		{model: verdict.Counter, ops: 12, clients: 3, values: 2},
		{model: verdict.Snapshot, ops: 12, clients: 3, slots: 3},
		{model: verdict.Counter, ops: 300_000, clients: 10, values: 2, timeouts: 0.002},
		{model: verdict.Counter, ops: 300_000, clients: 64, values: 2, timeouts: 0.002},
		{model: verdict.Snapshot, ops: 300_000, clients: 64, slots: 5, timeouts: 0.002},
		{model: verdict.CASRegister, ops: 100_000, clients: 64, values: 5, slots: 50, timeouts: 0.01},
		{model: verdict.CASRegister, ops: 1_000_000, clients: 5, values: 5},
	} {
		b.Run(fmt.Sprintf("%s/%d-operations/%d-clients", s.model, s.ops, s.clients), func(b *testing.B) {
			events, repeats := s.run(1), max(1, 10_000/s.ops)
			for b.Loop() {
				b.ReportMetric(float64(quickest(2, func() {
					for range repeats {
						expect(b, valid, check(b, verdict.Spec{Model: s.model, Keys: verdict.KeysInField, Bulk: true}, events, verdict.Budget{}))
					}
				}))/float64(repeats), "ns/op")
			}
		})
	}
}

// BenchmarkLongRun streams ten million operations, as five nodes would answer
// them in batches, with what each node learned.
func BenchmarkLongRun(b *testing.B) {
	const ops, batch = 10_000_000, 20
	nodes := []string{"n1", "n2", "n3", "n4", "n5"}
	for b.Loop() {
		start := processorTime()
		peak := peakMemory(func() {
			c, _ := checker.New(verdict.Spec{Model: verdict.GSet, Run: true, Learned: true, Nodes: nodes}) // a known model
			c.MayForget(func(func(*history.Event) error) error { return errors.New("the run is valid") })
			add := func(e history.Event) {
				if err := c.Add(&e); err != nil {
					b.Error(err)
				}
			}
			for first := int64(0); first < ops/2; first += batch / 2 {
				state := history.Set(intset.FromRanges([]intset.Range{{Lo: 0, Hi: first + batch/2 - 1}}))
				for _, t := range []history.Type{history.Invoke, history.OK} {
					for i := range int64(batch / 2) {
						add(history.Event{Type: t, Process: history.Process(2 * i), F: "add", Value: history.Int(first + i), Node: nodes[i%5]})
						add(history.Event{Type: t, Process: history.Process(2*i + 1), F: "read", Value: state, Node: nodes[i%5]})
					}
				}
				for _, node := range nodes {
					marks := make([]history.Field, len(nodes))
					for i, name := range nodes {
						marks[i] = history.Field{Name: name, Value: history.Int(first)}
					}
					add(history.Event{Type: history.Info, Process: history.Observer, F: history.Learn, Node: node,
						Value: history.Map(history.Field{Name: "state", Value: state}, history.Field{Name: "reads", Value: history.Map(marks...)})})
				}
			}
			add(history.Event{Type: history.Info, Process: history.Nemesis, F: history.Settled})
			all := history.Set(intset.FromRanges([]intset.Range{{Lo: 0, Hi: ops/2 - 1}}))
			for _, node := range nodes {
				add(history.Event{Type: history.Invoke, F: "read", Node: node, Final: true})
				add(history.Event{Type: history.OK, F: "read", Value: all, Node: node, Final: true})
			}
			add(history.Event{Type: history.Info, Process: history.Nemesis, F: history.End})
			report, err := c.Finish(b.Context(), verdict.Budget{Time: time.Hour}) // the budget counts by the clock
			if err != nil {
				b.Error(err)
			}
			expect(b, valid, report)
		})
		b.ReportMetric(float64(processorTime()-start), "ns/op")
		b.ReportMetric(float64(peak)/ops, "peak-B/operation")
	}
}
