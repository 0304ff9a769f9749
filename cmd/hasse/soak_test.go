package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"hasse/internal/testenv"
)

// expectFile demands a file that has each of the texts.
func expectFile(t *testing.T, path string, texts ...string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range texts {
		if !strings.Contains(string(data), text) {
			t.Fatalf("%s lacks %q", path, text)
		}
	}
}

func TestTwoShardsOfASoakMerge(t *testing.T) {
	shards := t.TempDir()
	for _, part := range []string{"1/2", "2/2"} {
		hasse(t, "soak --runtime sim --system la-alpha --duration 1ms --seed 3 --results", shards, "--shard", part).expect(exitValid, "in sim: caught", "1 run passed")
	}
	p := hasse(t, "merge --junit out/junit.xml", shards).expect(exitValid, "2 runs passed")
	expectFile(t, filepath.Join(p.Dir, "out", "junit.xml"), `tests="4" failures="0" errors="0"`)
	expectFile(t, filepath.Join(p.Dir, "results", "latest", "summary.md"), "2 of 2 shards: valid")
}

func TestASoakShrinksAFailureAndItsReportDrawsTheMessages(t *testing.T) {
	p := hasse(t, "soak --runtime sim --system gossip --duration 1ms --seed 3 --json").expect(exitInvalid)
	var summary struct {
		Failures []struct{ Shrunk struct{ Repro string } }
	}
	if err := json.Unmarshal(p.stdout.Bytes(), &summary); err != nil || len(summary.Failures) != 1 {
		t.Fatalf("error %v, and the summary is %s", err, &p.stdout)
	}
	file := filepath.Join(p.answer().Dir, summary.Failures[0].Shrunk.Repro)
	expectFile(t, file, `"minimal": true`)
	hasse(t, "replay", file).expect(exitInvalid)
	expectFile(t, filepath.Join(filepath.Dir(file), "report.html"), `<svg class="messages"`, "a client asks")
}

func TestATerminatedSoakLeavesASummaryAndNoContainer(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	p := command(t, "soak --runtime docker --system la-delta --seed 1 --junit junit.xml").start()
	eventually(t, "a run has started after the canary", func() bool {
		runs, _ := filepath.Glob(filepath.Join(p.Dir, "results", "latest", "runs", "*-la-delta-*")) // the pattern is good
		return len(runs) > 0
	})
	if err := p.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	p.wait().expectNothingLeft()
	// Whether that run ended before the signal is up to the machine.
	if p.status != exitValid {
		p.expect(exitUnknown, "finished no run in docker")
	}
	expectFile(t, filepath.Join(p.Dir, "results", "latest", "summary.json"), `"state": "interrupted"`, `"state": "caught"`)
	expectFile(t, filepath.Join(p.Dir, "junit.xml"), `classname="canary.docker"`)
}

func TestBadUsageOfTheSoakAndItsKinIsRefusedAtOnce(t *testing.T) {
	for line, want := range map[string]string{
		"soak --shard 0/2 --seed 1":                "I/N with I from 1 to N",
		"soak --shard 3/2 --seed 1":                "I/N with I from 1 to N",
		"soak --shard 1/2":                         "needs --seed",
		"soak --runtime k8s":                       "choose from auto, docker, sim",
		"soak --runtime sim --system paxos":        "unknown system",
		"soak --runtime sim --system etcd":         "only in containers",
		"soak --runtime sim --junit /dev/null/x.y": "--junit",
		"soak --runtime sim --junit .":             "not a plain file",
		"merge":                                    "needs DIR...",
		"merge .":                                  "holds no shard",
		"pack . -o x.zip":                          "not a run's folder",
		"serve":                                    "no results to serve",
		"serve --results . --listen 8080":          "such as 127.0.0.1:8080",
		"completion csh":                           "choose from bash, fish, zsh",
	} {
		p := hasse(t, line).expect(exitUsage, want)
		if left, _ := os.ReadDir(p.Dir); len(left) > 0 {
			t.Errorf("%s left %s behind", line, left[0].Name())
		}
	}
}
