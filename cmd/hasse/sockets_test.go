package main

import (
	"path/filepath"
	"strings"
	"testing"

	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

const virtualBatch = "run --runtime sim --system cs451 --nodes 3 --time-limit 2 --proposals 3 --seed 1 --json "

func TestACS451SolutionPlaysTheSameTwiceBehindItsScript(t *testing.T) {
	solution := script(t, "testdata/solution.py", "right")
	run := filepath.Join(filepath.Dir(solution), "run.sh")
	writeFile(t, run, "#!/bin/sh\n\"$(dirname \"$0\")\"/right.py \"$@\"\n")
	playsTheSameTwice(t, virtualBatch+"--bin", run)
}

func TestExploreShrinksAWrongSolutionToOneProposal(t *testing.T) {
	testenv.Long(t)
	selfish := script(t, "testdata/solution.py", "selfish")
	a := hasse(t, "explore --system cs451 --nodes 3 --proposals 4 --runs 5 --seed 1 --json --bin", selfish).expect(exitInvalid, "to 1 proposal a process, 0 faults").answer()
	if config := string(readFile(t, a.Dir, "files/proc01.config")); a.Properties[verdict.Comparability] != verdict.Invalid || len(strings.Fields(config)) != 4 {
		t.Errorf("the answer is %+v, with the config\n%s", a, config)
	}
	hasse(t, "replay --tries 2", a.Dir, "--bin", selfish).expect(exitInvalid, "2 of 2 plays were the repro's")
}

func TestVirtualTimeSettlesTermination(t *testing.T) {
	testenv.Long(t)
	// Each goes on sending, and writes its output only on SIGTERM.
	const decides = "            decided.setdefault(slot, value)"
	for name, c := range map[string]struct {
		decides string
		status  int
		says    string
	}{
		"stalled": {"            slot or decided.setdefault(slot, value)", exitInvalid, "in slot 2, n1 never decided"},
		"slow":    {"            time.monotonic() - began < 9 * slot or decided.setdefault(slot, value)", exitValid, "n1 3, n2 3, n3 3"},
		"aborts":  {decides + "; signal.signal(signal.SIGTERM, lambda *_: os.abort())", exitUnknown, "it did not end cleanly on SIGTERM"},
	} {
		t.Run(name, func(t *testing.T) {
			solution := script(t, "testdata/solution.py", "right")
			edit := strings.NewReplacer(decides, c.decides, "held, sent =", "began = time.monotonic()\nheld, sent =", "0.05", "0.5")
			writeFile(t, solution, edit.Replace(string(readFile(t, solution))))
			hasse(t, virtualBatch+"--nemesis none --bin", solution).expect(c.status, c.says)
		})
	}
}

func TestTheRealServerPlaysTheSameTwiceAndItsBugHasARepro(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	t.Parallel()
	playsTheSameTwice(t, "run --runtime sim --system hasse-node --nodes 3 --nemesis kill,partition,power-cut --rate 30 --time-limit 3 --seed 1 --json")
	dir := hasse(t, "run --runtime sim --system hasse-node --nodes 3 --bug stale-read --nemesis partition --rate 30 --time-limit 3 --seed 1 --json").expect(exitInvalid).answer().Dir
	hasse(t, "replay", dir).expect(exitInvalid, "gets from n", "appeared")
}

func TestAComposeFilePlaysTheSameTwiceAndItsReproNamesNoFile(t *testing.T) {
	testenv.Long(t)
	file := starter(t, "compose.yaml", "  n3: *node", `  job: {command: [sh, -c, "echo done as $$(id -u) >/kept/note; cat /kept/note"], user: "1234", volumes: [/kept]}
  n3:
    <<: *node
    healthcheck: {test: [CMD, test, -e, /data/elements]}
    depends_on: {job: {condition: service_completed_successfully}}`)
	playsTheSameTwice(t, "run --runtime sim --nemesis kill,partition,power-cut,loss --rate 10 --time-limit 5 --seed 1 --json --system", file)
	dir := hasse(t, "run --runtime sim --consistency linearizable --nemesis none --time-limit 100ms --seed 1 --json --system", file).expect(exitInvalid).answer().Dir
	expectFile(t, filepath.Join(dir, "job.log"), "done as 1234")
	hasse(t, "replay", dir).expect(exitUsage, "never chooses what is executed")
	hasse(t, "replay", dir, "--system", file).expect(exitInvalid, "appeared")
}

func TestWhatTheSimulatorCannotRunOfAComposeFileIsNamed(t *testing.T) {
	for says, changes := range map[string][]string{
		"/app is both":          {"  n3: *node", `  n3: {<<: *node, volumes: ["/usr/share:/app:ro"]}`},
		"no two services can s": {"services:", "volumes: {both: {}}\nservices:", `[".:/app:ro"]`, `[".:/app:ro", "both:/both"]`},
		"before it was ever re": {"/app/node.py", "/app/absent.py"},
	} {
		t.Run(says, func(t *testing.T) {
			hasse(t, "run --runtime sim --system", starter(t, "compose.yaml", changes...)).expect(exitUsage, says).expectNothingLeft()
		})
	}
}
