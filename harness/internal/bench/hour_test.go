package bench

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"hasse/harness/internal/repro"
	"hasse/harness/internal/store"
)

// BenchmarkHour makes an hour's run at full load under partitions. Only at its end
// does a kill wake a planted bug, whose violation must have a repro.
func BenchmarkHour(b *testing.B) {
	binary, length, s := build(b), long(time.Hour), series{}
	var plan strings.Builder
	for at := 10 * time.Second; at < length-10*time.Second; at += 10 * time.Second {
		fmt.Fprintf(&plan, "at %v cut off one for 2s\n", at)
	}
	fmt.Fprintf(&plan, "at %v kill all for 1s\n", length-4*time.Second)
	for range b.N {
		flags := fmt.Sprint("run --runtime docker --bug amnesia --nodes 3 --concurrency 64 --rate 0 --json --time-limit ", length)
		command := exec.Command(binary, append(strings.Fields(flags), "--plan", planFile(b, plan.String()), "--results", b.TempDir())...)
		var output strings.Builder
		command.Stdout = &output
		if err := command.Start(); err != nil {
			b.Fatal(err)
		}
		time.Sleep(length - 5*time.Second)
		sound, ending := peakBytes(b, command.Process.Pid), time.Now()
		_ = command.Wait() // the result says more
		var result store.Result
		if err := json.Unmarshal([]byte(output.String()), &result); err != nil || result.Repro == "" {
			b.Fatalf("there is no repro: %v\n%s", err, &output)
		}
		r, err := repro.Load(result.Repro)
		if err != nil {
			b.Fatal(err)
		}
		s.add("ops", float64(result.Ops.OK))
		s.add("harness-MB", sound/1e6)
		s.add("harness-B/op", sound/float64(result.Ops.OK))
		s.add("with-repro-MB", float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss<<10)/1e6)
		s.add("to-repro-s", time.Since(ending).Seconds())
		s.add("repro-steps", float64(len(r.Steps)))
		b.Log(result.Notes)
	}
	s.report(b)
}

// peakBytes returns the most memory that a process has had so far.
func peakBytes(b *testing.B, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes float64
	if _, scanErr := fmt.Sscan(peak, &kilobytes); err != nil || scanErr != nil {
		b.Fatal(err, scanErr)
	}
	return kilobytes * 1024
}
