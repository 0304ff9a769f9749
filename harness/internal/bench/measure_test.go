package bench

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"hasse/harness/internal/store"
	"hasse/internal/histfile"
	"hasse/internal/history"
	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

// build compiles the command as `make build` does.
func build(b *testing.B) string {
	b.Helper()
	testenv.Docker(b)
	binary := filepath.Join(b.TempDir(), "hasse")
	compile := exec.Command("go", "build", "-o", binary, "hasse/cmd/hasse")
	compile.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := compile.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, output)
	}
	return binary
}

func planFile(b *testing.B, script string) string {
	path := filepath.Join(b.TempDir(), "plan")
	if err := os.WriteFile(path, []byte(script), 0o644); err != nil {
		b.Fatal(err)
	}
	return path
}

// run is what was measured of one valid run.
type run struct {
	*store.Result
	load   time.Duration
	ends   []time.Duration // of the operations that succeeded during the load, in order
	nodes  []string        // where each of those ran
	delays []time.Duration // their latencies, sorted
	faults []history.Event

	// Of the harness's process, where it had one.
	cpu, took, afterEnd time.Duration
}

// hasse makes a run in containers, which must be valid.
func hasse(b *testing.B, binary, flags string) *run {
	b.Helper()
	command := exec.Command(binary, append([]string{"run", "--runtime", "docker", "--json", "--results", b.TempDir()}, strings.Fields(flags)...)...)
	var progress strings.Builder
	command.Stderr = &progress
	began := time.Now()
	output, err := command.Output()
	exited := time.Now()
	var result store.Result
	if err != nil || json.Unmarshal(output, &result) != nil {
		b.Fatalf("hasse run %s: %v\n%s\n%s", flags, err, &progress, output)
	}
	r := read(b, &result)
	r.cpu = command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	r.took, r.afterEnd = exited.Sub(began), exited.Sub(r.historyFile(b).ModTime())
	return r
}

func (r *run) historyFile(b *testing.B) os.FileInfo {
	info, err := os.Stat(filepath.Join(r.Dir, store.HistoryFile))
	if err != nil {
		b.Fatal(err)
	}
	return info
}

func read(b *testing.B, result *store.Result) *run {
	b.Helper()
	description, err := store.ReadRun(result.Dir)
	if err != nil || result.Verdict != verdict.Valid {
		b.Fatalf("the run is %s; error %v", result.Verdict, err)
	}
	file, err := os.Open(filepath.Join(result.Dir, store.HistoryFile))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	r := &run{Result: result, load: description.Settings.TimeLimit}
	began, start := map[history.Process]int64{}, int64(-1)
	_, err = histfile.Read(file, file.Name(), histfile.Options{}, func(e *history.Event) error {
		if start < 0 && e.Process >= 0 {
			start = e.Time
		}
		switch at := time.Duration(e.Time - start); {
		case e.Process == history.Nemesis:
			r.faults = append(r.faults, *e)
			r.faults[len(r.faults)-1].Time = int64(at)
		case e.Process < 0 || e.Final || at > r.load:
		case e.Type == history.Invoke:
			began[e.Process] = e.Time
		// A cas that finds another value has been served too.
		case e.Type == history.OK || e.Type == history.Fail && e.F == "cas":
			r.ends, r.nodes, r.delays = append(r.ends, at), append(r.nodes, e.Node), append(r.delays, time.Duration(e.Time-began[e.Process]))
		}
		return nil
	})
	if err != nil {
		b.Fatal(err)
	}
	slices.Sort(r.delays)
	return r
}

func (r *run) throughput() float64 { return float64(len(r.ends)) / r.load.Seconds() }

func (r *run) p99() float64 { return milliseconds(r.delays[len(r.delays)*99/100]) }

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// series is one figure, measured several times.
type series map[string][]float64

func (s series) add(unit string, value float64) { s[unit] = append(s[unit], value) }

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// report gives the medians as the benchmark's metrics, and prints each spread.
func (s series) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	var lines []string
	for unit, values := range s {
		b.ReportMetric(median(values), unit)
		lines = append(lines, fmt.Sprintf("    %-28s %10.4g  (%.4g to %.4g, of %d)\n", unit, median(values), slices.Min(values), slices.Max(values), len(values)))
	}
	slices.Sort(lines)
	fmt.Print("\n", b.Name(), "\n", strings.Join(lines, "")) // the benchmark's own log keeps only ten lines
}
