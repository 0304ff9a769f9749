//go:build unix

package checker_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"syscall"
	"testing"
	"time"

	"hasse/checker"
	"hasse/internal/histfile"
	"hasse/internal/verdict"
)

// processorTime is that of all threads, the collector's too. Unlike the clock,
// it gives much the same figures on a busy machine.
func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail for this process
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// quickestOfEach runs the functions in turns, and returns the least processor time of each.
func quickestOfEach(turns int, all ...func()) []time.Duration {
	least := make([]time.Duration, len(all))
	for turn := range turns {
		for i, f := range all {
			runtime.GC()
			start := processorTime()
			f()
			if took := processorTime() - start; turn == 0 || took < least[i] {
				least[i] = took
			}
		}
	}
	return least
}

func quickest(runs int, f func()) time.Duration { return quickestOfEach(runs, f)[0] }

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }

// peakMemory returns the most that the process held from the system while f ran.
func peakMemory(f func()) (peak uint64) {
	debug.FreeOSMemory()
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	held := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for tick := time.Tick(5 * time.Millisecond); ; {
		select {
		case <-done:
			return peak
		case <-tick:
			metrics.Read(held)
			peak = max(peak, held[0].Value.Uint64()-held[1].Value.Uint64())
		}
	}
}

func judgeFile(path string) (verdict.Report, error) {
	file, err := os.Open(path)
	if err != nil {
		return verdict.Report{}, err
	}
	defer file.Close()
	c, _ := checker.New(verdict.Spec{}) // cannot fail without a model
	if _, err := histfile.Read(file, path, histfile.Options{Size: histfile.SizeOf(file)}, c.Add); err != nil {
		return verdict.Report{}, err
	}
	return c.Finish(context.Background(), verdict.Budget{Time: time.Hour}) // the budget counts by the clock
}

// fileToMeasure is the variable that has the test binary check one file, and print its peak memory.
const fileToMeasure = "HASSE_TEST_MEASURE"

func TestMain(m *testing.M) {
	path := os.Getenv(fileToMeasure)
	if path == "" {
		os.Exit(m.Run())
	}
	fmt.Print(peakMemory(func() {
		if _, err := judgeFile(path); err != nil {
			log.Fatal(err)
		}
	}))
}

// peakOfCheck measures in a new process, since Go keeps its tables for the largest heap that it ever had.
func peakOfCheck(b *testing.B, path string) float64 {
	command := exec.CommandContext(b.Context(), os.Args[0])
	command.Env, command.Stderr = append(os.Environ(), fileToMeasure+"="+path), os.Stderr
	output, err := command.Output()
	peak, parseErr := strconv.ParseFloat(string(output), 64)
	if err != nil || parseErr != nil {
		b.Fatal(err, parseErr)
	}
	return peak
}
