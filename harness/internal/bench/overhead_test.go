package bench

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"hasse/harness/internal/soak"
)

// BenchmarkOverhead measures what a run takes beyond its load: alone, and as one of a soak's.
func BenchmarkOverhead(b *testing.B) {
	const load, flags = 2 * time.Second, "--system gla-alpha --nodes 5 --nemesis partition --time-limit 2s"
	binary, s := build(b), series{}
	hasse(b, binary, flags) // makes the image
	for range turns * b.N {
		s.add("run-s", (hasse(b, binary, flags).took - load).Seconds())
		output, err := exec.Command(binary, append(strings.Fields("soak --runtime docker --workload gset --duration 40s --json "+flags), "--results", b.TempDir())...).Output()
		var summary soak.Summary
		if err != nil || json.Unmarshal(output, &summary) != nil {
			b.Fatalf("%v\n%s", err, output)
		}
		s.add("soak-s", (summary.Took/time.Duration(summary.Runs.Valid) - load).Seconds())
	}
	s.report(b)
}

// BenchmarkManyNodes counts what 25 nodes get done in 20 s of the default faults.
func BenchmarkManyNodes(b *testing.B) {
	binary, s := build(b), series{}
	for seed := range turns * b.N {
		s.add("ops", float64(hasse(b, binary, fmt.Sprint("--nodes 25 --time-limit 20s --seed ", seed+1)).Ops.OK))
	}
	s.report(b)
}
