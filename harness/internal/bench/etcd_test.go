package bench

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"hasse/harness/internal/store"
	"hasse/internal/history"
	"hasse/internal/testenv"
)

const turns = 3

func load(system string, nodes, clients int) string {
	return fmt.Sprintf("--system %s --nodes %d --concurrency %d --rate 0 --nemesis none --time-limit 8s", system, nodes, clients)
}

// BenchmarkAgainstEtcd runs both systems in turns, under the same harness.
func BenchmarkAgainstEtcd(b *testing.B) {
	testenv.Program(b, "etcd", "etcd-server")
	binary := build(b)
	for _, c := range []struct{ nodes, clients int }{{3, 64}, {3, 1}, {5, 64}} {
		b.Run(fmt.Sprintf("nodes=%d,clients=%d", c.nodes, c.clients), func(b *testing.B) {
			s := series{}
			for range turns * b.N {
				ours, theirs := hasse(b, binary, load("gla-alpha", c.nodes, c.clients)), hasse(b, binary, load("etcd", c.nodes, c.clients))
				s.add("throughput/etcd", ours.throughput()/theirs.throughput())
				s.add("p99/etcd", ours.p99()/theirs.p99())
				for name, r := range map[string]*run{"gla": ours, "etcd": theirs} {
					s.add(name+"-ops/s", r.throughput())
					s.add(name+"-p99-ms", r.p99())
					s.add(name+"-harness-cores", r.cpu.Seconds()/r.load.Seconds())
				}
			}
			s.report(b)
		})
	}
}

// BenchmarkHarnessHeadroom shows what the same clients reach when a system has
// no peers to wait for. The harness is the limit only if that is no more.
func BenchmarkHarnessHeadroom(b *testing.B) {
	testenv.Program(b, "etcd", "etcd-server")
	binary, s := build(b), series{}
	for range turns * b.N {
		for _, system := range []string{"gla-alpha", "etcd"} {
			alone := hasse(b, binary, load(system, 1, 64)).throughput()
			s.add(system+"-1node-ops/s", alone)
			s.add(system+"-1node/3nodes", alone/hasse(b, binary, load(system, 3, 64)).throughput())
		}
	}
	s.report(b)
}

// BenchmarkGap measures the longest time without a completed operation after
// one node of three is killed. For etcd, only runs that killed the leader count.
func BenchmarkGap(b *testing.B) {
	testenv.Program(b, "etcd", "etcd-server")
	// A short timeout, so that no client sits out a gap that has ended.
	const flags = "--nodes 3 --concurrency 12 --rate 0 --nemesis crash --op-timeout 100ms --time-limit 8s --system %s --seed %d"
	binary, s := build(b), series{}
	for seed := 1; len(s["gap/etcd"]) < turns*b.N; seed++ {
		if seed > 40*b.N {
			b.Fatal("the leader was too seldom the one killed")
		}
		theirs := hasse(b, binary, fmt.Sprintf(flags, "etcd", seed))
		crash := theirs.crash()
		log, err := os.ReadFile(filepath.Join(theirs.Dir, store.LogFile(crash.Value.Field("what").Text())))
		if err != nil {
			b.Fatal(err)
		}
		if bytes.LastIndex(log, []byte("became leader")) <= bytes.LastIndex(log, []byte("became follower")) {
			continue
		}
		ours := hasse(b, binary, fmt.Sprintf(flags, "gla-alpha", seed))
		s.add("gap/etcd", ours.gap()/theirs.gap())
		s.add("gla-gap-ms", ours.gap())
		s.add("etcd-gap-ms", theirs.gap())
	}
	s.report(b)
}

func (r *run) crash() *history.Event {
	return &r.faults[slices.IndexFunc(r.faults, func(e history.Event) bool { return e.F == history.Crash })]
}

// gap looks from just before the crash, which is recorded once it has taken effect.
func (r *run) gap() float64 {
	from := time.Duration(r.crash().Time) - 200*time.Millisecond
	var longest time.Duration
	ends := append(r.ends, r.load) //nolint:gocritic // a gap may last to the end
	for i := 1; i < len(ends); i++ {
		if ends[i] > from {
			longest = max(longest, ends[i]-ends[i-1])
		}
	}
	return milliseconds(longest)
}

// BenchmarkSupervisedEtcd runs etcd plain and supervised in turns. Each run has one
// fault as its load ends, so only the supervision differs.
func BenchmarkSupervisedEtcd(b *testing.B) {
	testenv.Program(b, "etcd", "etcd-server")
	binary, s := build(b), series{}
	with := func(fault string) float64 {
		return hasse(b, binary, "--system etcd --nodes 3 --concurrency 64 --rate 0 --time-limit 8s --plan "+planFile(b, "at 7.95s "+fault)).throughput()
	}
	for range turns * b.N {
		plain := with("kill n1")
		s.add("plain-ops/s", plain)
		s.add("power-cut/plain", with("power-cut n1 at-once")/plain)
		s.add("clock/plain", with("clock n1 jump by 1ms")/plain)
	}
	s.report(b)
}
