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

// BenchmarkOverhead measures what a run of five nodes takes beyond its load: alone,
// under the default faults, and as one of a soak's short runs.
func BenchmarkOverhead(b *testing.B) {
	const alone, load = 15 * time.Second, 2 * time.Second
	binary, s := build(b), series{}
	hasse(b, binary, "--nemesis none --time-limit 1s") // makes the image
	for seed := range turns * b.N {
		s.add("run-s", (hasse(b, binary, fmt.Sprintf("--nodes 5 --time-limit %v --seed %d", alone, seed+1)).took - alone).Seconds())
		flags := fmt.Sprint("soak --runtime docker --system gla-alpha --workload gset --nodes 5 --duration 30s --json --time-limit ", load)
		output, err := exec.Command(binary, append(strings.Fields(flags), "--nemesis", "kill,partition", "--results", b.TempDir())...).Output()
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
