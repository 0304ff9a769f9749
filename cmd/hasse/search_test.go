package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

func findingPath(t *testing.T, name string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("../../results/findings", name+".json"))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func readFile(t *testing.T, elements ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(elements...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestOneSeedGivesOneHistoryWhateverTheCores(t *testing.T) {
	var histories [][]byte
	for _, c := range [][2]string{{"1", "7"}, {"4", "7"}, {"4", "8"}} {
		p := command(t, "run --runtime sim --time-limit 5 --json --nemesis crash,kill,power-cut,pause,partition,loss,delay,reorder,duplicate --seed", c[1])
		p.Env = append(p.Env, "GOMAXPROCS="+c[0])
		histories = append(histories, readFile(t, p.start().wait().expect(exitValid).answer().Dir, "history.jsonl"))
	}
	if !bytes.Equal(histories[0], histories[1]) || bytes.Equal(histories[1], histories[2]) {
		t.Error("the history depends on the cores, or not on the seed")
	}
}

func TestWithoutAnEngineAutoSaysSoAndSimulates(t *testing.T) {
	p := command(t, "run --workload partition --nodes 5 --tolerate 3 --json")
	p.Env = append(p.Env, "DOCKER_HOST=unix://"+filepath.Join(p.Dir, "none.sock"))
	if a := p.start().wait().expect(exitValid, "Using the simulator, not containers").answer(); a.Runtime != "sim" || len(a.Properties) != 3 {
		t.Errorf("the answer is %+v", a)
	}
}

func TestARunThatShowedNothingIsUnknown(t *testing.T) {
	hasse(t, "run --runtime sim --nemesis none --time-limit 1ms --concurrency 1 --seed 1").expect(exitUnknown, "ever succeeded")
}

func TestTheImpossibilityWorkloadFailsIfTheControlDoes(t *testing.T) {
	hasse(t, "run --runtime sim --workload partition --bug small-quorum --seed 1").expect(exitInvalid, "comparability should hold")
}

func TestObjectsAreLinearizableAndStaleReadsOfThemAreCaught(t *testing.T) {
	for _, workload := range []string{"counter", "snapshot"} {
		const flags = "run --runtime sim --nemesis kill,pause,partition --time-limit 5 --seed 1 --json --workload"
		hasse(t, flags, workload).expect(exitValid)
		a := hasse(t, flags, workload, "--bug", "stale-read").expect(exitInvalid).answer()
		hasse(t, "replay", a.Repro).expect(exitInvalid, "the violation of linearizability appeared")
		hasse(t, "replay --bug none", a.Dir).expect(exitValid)
	}
}

func TestFaultsOutsideTheSynchronousModelAreRefused(t *testing.T) {
	hasse(t, "run --runtime sim --system la-beta --nemesis partition").expect(exitUsage, "outside the model of la-beta: every message")
	hasse(t, "explore --system la-alpha --nemesis crash,kill").expect(exitUsage, "never returns")
}

func TestExploreLeavesAFolderThatChecksShrinksAndReplays(t *testing.T) {
	a := hasse(t, "explore --system gla-alpha-printed --nodes 3 --property comparability --seed 1 --json").expect(exitInvalid).answer()
	hasse(t, "check", a.Dir).expect(exitInvalid, "incomparable")
	hasse(t, "shrink", a.Dir).expect(exitValid, "removing any one loses")
	hasse(t, "replay", a.Dir).expect(exitInvalid, "rejects with")

	cut := filepath.Join(t.TempDir(), "cut.json")
	if err := os.WriteFile(cut, readFile(t, a.Repro)[:500], 0o644); err != nil {
		t.Fatal(err)
	}
	hasse(t, "replay", cut).expect(exitUsage, "cut short")
	hasse(t, "explore --runs 200 --seed 1").expect(exitValid, "Branches reached: reject", "200 runs")
	hasse(t, "explore --exhaustive").expect(exitValid, "states", "Bounds: gla-alpha, 3 nodes")
}

func TestReplayTriesAFix(t *testing.T) {
	hasse(t, "replay --system la-delta", findingPath(t, "la-delta-termination")).expect(exitValid, "did not appear")
	hasse(t, "replay --repairs 1,2", findingPath(t, "gla-alpha-without-repair-2")).expect(exitUnknown, "no longer applies")
}

func TestWhatCannotBeReadIsBlamedBeforeTheFlags(t *testing.T) {
	finding := findingPath(t, "gla-alpha-comparability")
	damaged := t.TempDir()
	if err := os.WriteFile(filepath.Join(damaged, "run.json"), []byte(`{"version":`), 0o644); err != nil {
		t.Fatal(err)
	}
	for path, cause := range map[string]string{
		written(t, ""): "the file is empty", "mistyped": "no such file", damaged: "run.json is damaged", finding: "whose system is not built in",
	} {
		for _, line := range []string{"replay --bin /bin/true", "shrink --bin /bin/true", "shrink --system etcd"} {
			hasse(t, line, path).expect(exitUsage, cause)
		}
	}
	if err := os.WriteFile(filepath.Join(damaged, "repro.json"), readFile(t, filepath.Dir(finding), filepath.Base(finding)), 0o644); err != nil {
		t.Fatal(err)
	}
	hasse(t, "replay", damaged).expect(exitInvalid, "the violation of comparability appeared")
}

func TestBoundsWritesItsTableAndARepro(t *testing.T) {
	dir := hasse(t, "bounds --nodes 4 --runs 1 --json").expect(exitValid).answer().Dir
	if !bytes.Contains(readFile(t, dir, "bounds.json"), []byte(`"exceeded": true`)) || !bytes.HasPrefix(readFile(t, dir, "bounds.svg"), []byte("<svg")) {
		t.Error("the table or the plot is wrong")
	}
	hasse(t, "replay", filepath.Join(dir, "gla-alpha-n4-f1-h4.json")).expect(exitInvalid, "took 3 rounds, and the bound is 2")
}

func TestAFailureGoesFromContainersToTheSimulatorAndBack(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	p := hasse(t, "run --runtime docker --nodes 3 --bug amnesia --nemesis kill --time-limit 6 --rate 100 --seed 1 --json")
	a := p.expect(exitInvalid, "stability was violated there too").answer()
	if a.Properties[verdict.Stability] != verdict.Invalid {
		t.Fatalf("the answer is %+v", a)
	}
	hasse(t, "shrink", a.Dir).expect(exitValid)
	simulated := hasse(t, "replay", a.Dir).expect(exitInvalid, "restarts", "the violation of stability appeared")
	contained := hasse(t, "replay --runtime docker", a.Dir).expect(exitInvalid).expectNothingLeft()
	if simulated.stdout.String() != contained.stdout.String() {
		t.Errorf("the simulator tells\n%s\nand the containers tell\n%s", &simulated.stdout, &contained.stdout)
	}
}

func TestAPowerCutReplaysInContainers(t *testing.T) {
	testenv.Docker(t)
	a := hasse(t, "explore --bug reply-before-fsync --nodes 3 --nemesis power-cut --seed 1 --json").expect(exitInvalid).answer()
	hasse(t, "replay --runtime docker", a.Repro).expect(exitInvalid, "loses power")
}

func TestASynchronousSystemRunsInContainersWithCrashes(t *testing.T) {
	testenv.Docker(t)
	a := hasse(t, "run --runtime docker --system la-beta --nodes 3 --tolerate 2 --time-limit 2 --seed 1 --json").expect(exitValid).expectNothingLeft().answer()
	if a.Runtime != "docker" || a.Faults == 0 || a.Ops.OK == 0 {
		t.Errorf("the answer is %+v", a)
	}
}

func TestGossipConvergesButIsCaughtWithIncomparableStates(t *testing.T) {
	const flags = "run --runtime sim --system gossip --time-limit 5 --seed 1"
	hasse(t, flags+" --consistency eventual").expect(exitValid, "weaker check")
	hasse(t, flags).expect(exitInvalid, "learned incomparable values", "linearizability: ")
}
