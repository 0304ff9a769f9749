package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

// written returns the path of a new executable file with the text.
func written(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "written")
	if err := os.WriteFile(path, []byte(text), 0o755); err != nil {
		t.Fatal(err)
	}
	return path
}

// staticGo builds a program of testdata as users do, whatever this test is built with.
func staticGo(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	build := exec.CommandContext(t.Context(), testenv.Program(t, "go", "golang"), "build", "-o", path, "./testdata/"+name)
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS=-buildvcs=false")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return path
}

func TestAPowerCutFindsEachMissingSync(t *testing.T) {
	testenv.Long(t)
	const plan = "at 1s power-cut n0 whole at-write for 100ms; at 1.5s power-cut n0 scattered at-sync for 100ms"
	// The keeper makes a file and writes to it by turns, and in real time a cut may begin to count between the two.
	heldCall := regexp.MustCompile(`before (a write to /data/set\.new|the making of a file)`)
	for way, want := range map[string]verdict.Verdict{"no-fsync": verdict.Invalid, "no-folder-sync": verdict.Invalid, "careful": verdict.Valid} {
		t.Run(way, func(t *testing.T) {
			p := hasse(t, "run --system maelstrom --nodes 1 --time-limit 3 --seed 1 --json --bin", script(t, "testdata/keeper.py", way), "--plan", written(t, plan))
			if a := p.answer(); a.Verdict != want || a.Properties[verdict.Linearizability] != want || !heldCall.Match(readFile(t, a.Dir, "report.html")) {
				t.Errorf("the answer is %+v\n%s", a, &p.stderr)
			}
		})
	}
}

func TestTheReportNamesTheCallThatAPowerCutHeld(t *testing.T) {
	const plan = "at 1s power-cut n0 whole at-write for 100ms; at 2s power-cut n0 whole at-sync for 100ms"
	p := hasse(t, "run --runtime sim --system maelstrom --nodes 1 --time-limit 3 --seed 1 --json --bin", script(t, "testdata/keeper.py", "careful"), "--plan", plan)
	report := string(readFile(t, p.expect(exitValid).answer().Dir, "report.html"))
	for _, call := range []string{"before a write to /data/set.new, lost a name change", "before a sync of /data, lost 2 name changes"} {
		if !strings.Contains(report, call) {
			t.Errorf("the report lacks %q", call)
		}
	}
}

func TestAPowerCutThatHasNothingToLoseProvesNothing(t *testing.T) {
	hasse(t, "run -w lin-kv --nodes 1 --system maelstrom --nemesis power-cut --time-limit 1 --seed 1 --bin", script(t, "testdata/proxy.py", "lin-kv")).
		expect(exitUnknown, "each power-cut took no effect: its nodes had written nothing")
}

func TestANodeThatStopsOnADiskErrorIsRestarted(t *testing.T) {
	const plan = "at 0.5s disk-error n0 enospc writes for 300ms; at 2s disk-error n0 eio syncs for 300ms"
	p := hasse(t, "run --system maelstrom --nodes 1 --time-limit 4 --seed 1 --json --bin", script(t, "testdata/keeper.py", "careful"), "--plan", written(t, plan))
	log := string(readFile(t, p.expect(exitValid, "n0: it stopped on an error of its disk, and was restarted").answer().Dir, "n0.log"))
	if !strings.Contains(log, "No space left on device") || !strings.Contains(log, "Input/output error") {
		t.Errorf("the node did not see both errors:\n%s", log)
	}
}

func TestADamagedNodeMayRefuseToStartButNotAnswerWrongly(t *testing.T) {
	const flags = "run --system maelstrom --nodes 1 --time-limit 2 --seed 1 --bin"
	const plan = "at 1s corrupt n0 cut-end for 100ms"
	t.Run("refuses", func(t *testing.T) {
		hasse(t, flags, script(t, "testdata/keeper.py", "careful"), "--plan", written(t, plan)).expect(exitUnknown, "n0 refuses to run with its damaged file")
	})
	t.Run("forgets", func(t *testing.T) {
		hasse(t, flags, script(t, "testdata/keeper.py", "no-fsync"), "--plan", written(t, plan)).expect(exitInvalid, "linearizability: ")
	})
}

func TestLastWriterWinsIsCaughtUnderClock(t *testing.T) {
	testenv.Long(t)
	const flags = "run --system maelstrom -w lin-kv --nodes 2 --time-limit 2 --seed 1 --bin"
	for language, program := range map[string]func(*testing.T) string{
		"python": func(t *testing.T) string { return script(t, "testdata/lww.py", "lww") },
		"go": func(t *testing.T) string {
			testenv.Docker(t)
			t.Parallel()
			return staticGo(t, "lww")
		},
	} {
		t.Run(language, func(t *testing.T) {
			bin := program(t)
			hasse(t, flags, bin, "--plan", written(t, "at 0.5s clock n1 jump by -1m")).expect(exitInvalid, "linearizability: ")
			hasse(t, flags, bin, "--plan", written(t, "at 0.5s clock n1 jump by 1ns")).expect(exitValid)
		})
	}
}

func TestOurNodesBearFaultsOfTheDiskAndTheClock(t *testing.T) {
	testenv.Docker(t)
	t.Parallel()
	const plan = `at 0.3s clock n1 fast 50% for 2s; at 0.5s pause n2 for 200ms; at 1s power-cut all torn at-sync for 100ms
		at 2s disk-error n1, n2 for 500ms; at 3s corrupt n3 flip-bit for 100ms`
	hasse(t, "run --nodes 3 --time-limit 4 --rate 200 --seed 1 --plan", written(t, plan)).
		expect(exitValid, "before a sync of /data/log", "call failed", "n3 refuses to run").expectNothingLeft()
}

func TestRedisLosesWhatItSyncsOnlyEverySecond(t *testing.T) {
	testenv.Long(t)
	needDatabase(t, "redis-server", "redis-server")
	const flags = "run --system redis --nodes 1 --time-limit 3.5 --seed 1 --plan"
	// Redis may sync just before one cut. The first gives up waiting at 1.5s, so the two are half a period apart.
	plan := written(t, "at 1s power-cut n1 whole at-sync for 100ms; at 3s power-cut n1 whole at-once for 100ms")
	lax := written(t, "#!/bin/sh\n[ $1 != ./server.conf ] || set -- $1 --appendfsync everysec\nexec redis-server \"$@\"\n")
	hasse(t, flags, plan, "--bin", lax).expect(exitInvalid, "a final read lacks", "whose add had returned")
	hasse(t, flags, plan).expect(exitValid)
}

func TestJournalsOnClocksThatDifferStillGiveARepro(t *testing.T) {
	testenv.Docker(t)
	t.Parallel()
	const plan = "at 0s clock n1 fast 50%; at 0s clock n2 slow 50%; at 1s cut off n1 for 1s"
	hasse(t, "run --nodes 3 --bug small-quorum --rate 200 --time-limit 2.5 --seed 1 --plan", plan).expect(exitInvalid, "The simulator repeated", "repro.json")
}
