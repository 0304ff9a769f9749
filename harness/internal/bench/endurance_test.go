package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"hasse/harness/internal/runner"
	"hasse/harness/internal/setup"
	"hasse/harness/internal/store"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/nemesis"
)

// long returns the length of a long run, which is cut to a tenth unless HASSE_ENDURANCE is set.
func long(d time.Duration) time.Duration {
	if os.Getenv("HASSE_ENDURANCE") == "" {
		return d / 10
	}
	return d
}

// BenchmarkEndurance compares ten minutes of kills and partitions with one, in pairs.
func BenchmarkEndurance(b *testing.B) {
	binary, s, short, long := build(b), series{}, long(time.Minute), long(10*time.Minute)
	for pair := range turns * b.N {
		first, second := underFaults(b, binary, short, pair), underFaults(b, binary, long, pair)
		for unit := range first {
			s.add(fmt.Sprint(short, "-", unit), first[unit])
			s.add(fmt.Sprint(long, "-", unit), second[unit])
			s.add("long/short-"+unit, second[unit]/first[unit])
		}
	}
	s.report(b)
}

// underFaults repeats the same six seconds of faults. A drawn plan of one minute
// keeps the cluster down for a share of the time that depends much on its seed.
func underFaults(b *testing.B, binary string, length time.Duration, seed int) map[string]float64 {
	var plan strings.Builder
	for start := time.Duration(0); start < length; start += 6 * time.Second {
		for i, fault := range []string{"kill one", "cut off a minority", "kill a minority", "kill all"} {
			fmt.Fprintf(&plan, "at %v %s for 700ms\n", start+time.Duration(i+1)*1200*time.Millisecond, fault)
		}
	}
	return hasse(b, binary, fmt.Sprintf("--nodes 5 --rate 0 --seed %d --time-limit %v --plan %s", seed+1, length, planFile(b, plan.String()))).figures(b)
}

func (r *run) figures(b *testing.B) map[string]float64 {
	description, err := store.ReadRun(r.Dir)
	if err != nil {
		b.Fatal(err)
	}
	var restarts []float64
	wholeCluster := 0
	for _, e := range r.faults {
		if number, _ := e.Key.Int(); e.F == history.Heal && description.Plan[number].Kind == nemesis.Kill {
			restarts = append(restarts, milliseconds(time.Duration(e.Time)-description.Plan[number].Stop))
			if len(description.Plan[number].Nodes) == r.Nodes {
				wholeCluster++
			}
		}
	}
	messageBytes, nodeMemory := r.traffic(b)
	ops := float64(r.Ops.OK + r.Ops.Fail + r.Ops.Info)
	return map[string]float64{
		"ops": ops, "ops/s": r.throughput(), "B/message": messageBytes, "history-B/op": float64(r.historyFile(b).Size()) / ops,
		"restart-ms": median(restarts), "kills": float64(len(restarts)), "kills-of-all": float64(wholeCluster),
		"node-MB": nodeMemory / 1e6, "verdict-s": r.afterEnd.Seconds(), "late/early-ops/s": r.lateAgainstEarly(),
	}
}

// lateAgainstEarly compares the halves of the load.
func (r *run) lateAgainstEarly() float64 {
	early, _ := slices.BinarySearch(r.ends, r.load/2)
	return float64(len(r.ends)-early) / float64(early)
}

// traffic reads what the nodes logged of themselves.
func (r *run) traffic(b *testing.B) (bytesPerMessage, peakMemory float64) {
	var allMessages, allBytes float64
	for _, node := range machine.Names(r.Nodes) {
		log, err := os.ReadFile(filepath.Join(r.Dir, store.LogFile(node)))
		if err != nil {
			b.Fatal(err)
		}
		for line := range strings.Lines(string(log)) {
			var messages, bytes, memory float64
			if _, counts, ok := strings.Cut(line, "msg=traffic "); ok {
				if _, err := fmt.Sscanf(counts, "messages=%g bytes=%g memory=%g", &messages, &bytes, &memory); err != nil {
					b.Fatalf("%q: %v", line, err)
				}
			}
			allMessages, allBytes, peakMemory = allMessages+messages, allBytes+bytes, max(peakMemory, memory)
		}
	}
	return allBytes / allMessages, peakMemory
}

// BenchmarkLongOutage compares how soon a node serves again after five minutes
// down, under full load, and after five seconds. The time includes its start.
func BenchmarkLongOutage(b *testing.B) {
	b.Setenv("HASSE_LINUX_BINARY", build(b)) // the test's own binary is no node
	s := series{}
	for range b.N {
		short, long := outage(b, 5*time.Second), outage(b, long(5*time.Minute))
		s.add("after-5s-ms", short)
		s.add("after-long-ms", long)
		s.add("long/5s", long/short)
	}
	s.report(b)
}

func outage(b *testing.B, down time.Duration) float64 {
	back := 2*time.Second + down
	s := settings.Run{Runtime: settings.Docker, Nodes: 3, Nemesis: []string{nemesis.Kill}, Rate: new(0.0), TimeLimit: back + 6*time.Second, Results: b.TempDir()}
	info, err := setup.Describe(&s)
	if err != nil {
		b.Fatal(err)
	}
	u, err := setup.New(s, info)
	if err != nil {
		b.Fatal(err)
	}
	u.Plan = nemesis.Plan{{Kind: nemesis.Kill, Start: back - down, Stop: back, Nodes: []int{2}}}
	result, err := new(runner.Runner).RunPrepared(b.Context(), u)
	if err != nil {
		b.Fatal(err)
	}
	r := read(b, result)
	i, _ := slices.BinarySearch(r.ends, back-time.Second)
	first := slices.Index(r.nodes[i:], "n3")
	if first < 0 {
		b.Fatal("the node never served again")
	}
	return milliseconds(r.ends[i+first] - back)
}
