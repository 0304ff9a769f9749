package main

import (
	"encoding/json"
	"path/filepath"
	"testing"

	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

func challenge(t *testing.T, flags string, others ...string) *process {
	t.Helper()
	return hasse(t, "test --seed 1 "+flags+" --bin", append([]string{script(t, "testdata/challenges.py", "node")}, others...)...)
}

func TestMaelstromsWorkloadsPassACorrectProgramAndFailAFaultyOne(t *testing.T) {
	testenv.Long(t)
	for workload, c := range map[string]struct{ flags, says string }{
		"echo":       {"--nodes n1 --time-limit 1 --log-stderr", `came back as "PLEASE ECHO`},
		"unique-ids": {"--node-count 3 --time-limit 2 --rate 100 --concurrency 2n --availability total --nemesis partition", "was given twice"},
		"broadcast":  {"--node-count 3 --time-limit 3 --rate 50 --topology line --nemesis partition", "a final read lacks"},
	} {
		t.Run(workload, func(t *testing.T) { challenge(t, "-w "+workload+" "+c.flags).expect(exitValid) })
		t.Run(workload+" faulty", func(t *testing.T) {
			challenge(t, "-w "+workload+" "+c.flags, "--", "--faulty").expect(exitInvalid, c.says, "To play it again")
		})
	}
}

func TestLatencyAndMessagesAreMeasuredDrawnAndJudged(t *testing.T) {
	testenv.Long(t)
	p := challenge(t, "-w broadcast --node-count 4 --topology line --latency 200 --rate 60 --time-limit 2 --max-msgs-per-op 1 --max-median-latency 50 --json").expect(exitInvalid)
	var got struct{ Figures verdict.Figures }
	if err := json.Unmarshal(p.stdout.Bytes(), &got); err != nil {
		t.Fatal(err)
	}
	// Half of the operations cross three links, each with its acknowledgement, and two links take 400 ms.
	a, f := p.answer(), got.Figures
	if a.Properties[verdict.MessageCount] != verdict.Invalid || a.Properties[verdict.StableLatency] == verdict.Valid || f.Servers.PerOp < 2 || f.Stable.Max < 300 {
		t.Errorf("%v, %+v, %+v", a.Properties, f.Servers, f.Stable)
	}
	expectFile(t, filepath.Join(a.Dir, "report.html"), "Stable latencies", "n1 → n2", "--seed")
	hasse(t, "check", a.Dir).expect(exitInvalid, "Messages per operation")
}

func TestARateOfZeroLeavesTheNodesIdleAndEarnsNoPass(t *testing.T) {
	challenge(t, "--nodes a,b --rate 0 --time-limit 1 --test-count 3 --log-stderr --log-net-send").
		expect(exitUnknown, "b: I am b", `a: [hasse: sent] {"src": "a"`, "unknown: 0 ok, 0 fail, 0 info")
}

func TestMaelstromsFlagsAreChecked(t *testing.T) {
	for flags, says := range map[string]string{
		"--concurrency 2x": "maybe an n", "--availability 2": "from 0 to 1", "--topology star": "unknown topology", "--latency-dist normal": "unknown distribution",
		"--nodes n1,n1": "a name of its own", "--nodes ../x": "a name of its own", "--nodes cat": "starts with c", "--max-latency 5": "only sets and broadcasts",
	} {
		t.Run(flags, func(t *testing.T) { challenge(t, flags).expect(exitUsage, says) })
	}
}
