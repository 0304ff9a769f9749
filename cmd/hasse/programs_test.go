package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

const exampleNode = "../../examples/maelstrom/node.py"

// script copies a Python program under a name that may tell it what to do. The
// test then runs beside others, since it spends its time waiting.
func script(t *testing.T, path, name string) string {
	t.Helper()
	testenv.Docker(t)
	testenv.Program(t, "python3", "python3")
	t.Parallel()
	copied := filepath.Join(t.TempDir(), name+".py")
	text, err := os.ReadFile(path)
	if err == nil {
		err = os.WriteFile(copied, text, 0o755)
	}
	if err != nil {
		t.Fatal(err)
	}
	return copied
}

func TestTheExampleNodeIsLinearizableUnderEveryFault(t *testing.T) {
	p := hasse(t, "run --system maelstrom --nodes 3 --nemesis kill,pause,partition,loss,delay,reorder,duplicate --time-limit 5 --seed 2 --json --bin", script(t, exampleNode, "node"))
	a := p.expect(exitValid).expectNothingLeft().answer()
	history, err := os.ReadFile(filepath.Join(a.Dir, "history.jsonl"))
	if _, noLog := os.Stat(filepath.Join(a.Dir, "n0.log")); err != nil || noLog != nil || strings.Contains(string(history), "n3") {
		t.Errorf("the nodes are not called n0 to n2 throughout; errors %v, %v", err, noLog)
	}
}

func TestTheExampleNodeAgrees(t *testing.T) {
	hasse(t, "run --system maelstrom -w agreement --nodes 3 --time-limit 2 --seed 1 --bin", script(t, exampleNode, "node")).expect(exitValid, "comparability")
}

func TestAWipeTakesTheDataThatAKillLeaves(t *testing.T) {
	hasse(t, "run --system maelstrom --nodes 1 --nemesis wipe --time-limit 4 --seed 1 --bin", script(t, exampleNode, "node")).expect(exitInvalid, "linearizability: ")
}

func TestServicesAreAsStrongAsTheirNames(t *testing.T) {
	testenv.Long(t)
	for service, status := range map[string]int{"lin-kv": exitValid, "lww-kv": exitInvalid} {
		t.Run(service, func(t *testing.T) {
			hasse(t, "run -w lin-kv --node-count 2 --nemesis none --time-limit 4 --seed 1 --bin", script(t, "testdata/proxy.py", service)).
				expect(status, "As in Maelstrom, lin-kv is checked for linearizability")
		})
	}
}

func TestMessagesWaitForInitOKAndNullIsAnEmptySet(t *testing.T) {
	p := hasse(t, "run --system maelstrom --nodes 1 --nemesis kill --time-limit 2 --seed 1 --json --bin", script(t, "testdata/eager.py", "eager"))
	a := p.expect(exitInvalid, "delayed until their receiver had answered init", "heal kill n0").answer()
	if a.Properties[verdict.Health] != verdict.Valid || a.Properties[verdict.Linearizability] != verdict.Invalid {
		t.Errorf("only the lost adds are wrong, and the answer is %+v\n%s", a, &p.stderr)
	}
}

func TestAMisbehavingNodeIsNamedAndQuoted(t *testing.T) {
	testenv.Long(t)
	for way, c := range map[string]struct {
		status int
		says   []string
	}{
		"exit":      {exitInvalid, []string{"n0 died by itself: exit status 3"}},
		"stillborn": {exitUsage, []string{"n0 failed before it was ever ready: exit status 3"}},
		"silent":    {exitUsage, []string{"n0: not ready", "init_ok"}},
		"text":      {exitInvalid, []string{"n0 broke its protocol", "`got a request`, which is not JSON"}},
		"shape":     {exitInvalid, []string{"n0 broke its protocol", `"everything"`, "must be an array of integers"}},
		"stranger":  {exitInvalid, []string{"n0 broke its protocol", `"n7" is no node`}},
		"flood":     {exitUsage, []string{"n0 floods the harness", `which starts "and so on`}},
	} {
		t.Run(way, func(t *testing.T) {
			hasse(t, "run --system maelstrom --nodes 1 --time-limit 2m --bin", script(t, "testdata/misfit.py", way)).
				expect(c.status, append(c.says, `last words \x1b[2J`)...).expectNothingLeft()
		})
	}
}

func TestAProgramThatCannotRunIsBadUsage(t *testing.T) {
	testenv.Docker(t)
	t.Parallel()
	dir := t.TempDir()
	write := func(name, text string, mode os.FileMode) error {
		return os.WriteFile(filepath.Join(dir, name), []byte(text), mode)
	}
	if err := errors.Join(write("plain", "", 0o644), write("headless", "print(1)\n", 0o755), write("exotic", "#!/usr/bin/env intercal9\n", 0o755)); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"absent": "there is no program", "plain": "chmod +x", "": "is not a file", "headless": "starts with #!", "exotic": `the interpreter "intercal9"`,
	} {
		hasse(t, "run --system maelstrom --nodes 1 --bin", filepath.Join(dir, name)).expect(exitUsage, want)
	}
	hasse(t, "run --system cs451").expect(exitUsage, "add --bin PATH")
	hasse(t, "run --system cs451 --nemesis kill --bin x").expect(exitUsage, "never returns")
	hasse(t, "run --system etcd --reads dirty").expect(exitUsage, "choose from linearizable, serializable")
	hasse(t, "run --system redis --reads serializable").expect(exitUsage, "--reads applies to etcd")
}

func TestCS451SolutionsGetTheirVerdicts(t *testing.T) {
	testenv.Long(t)
	for way, c := range map[string]struct {
		flags, property string
		want            verdict.Verdict
	}{
		"right":   {"--nodes 3", verdict.Termination, verdict.Valid},
		"selfish": {"--nodes 2 --nemesis none", verdict.Comparability, verdict.Invalid},
		"mute":    {"--nodes 1 --nemesis none", verdict.Termination, verdict.Invalid},
		"narrow":  {"--nodes 1 --nemesis none", verdict.UpwardValidity, verdict.Invalid},
		"words":   {"--nodes 1 --nemesis none", verdict.Health, verdict.Invalid},
	} {
		t.Run(way, func(t *testing.T) {
			p := hasse(t, "run --system cs451 --time-limit 3 --proposals 5 --seed 1 --json "+c.flags+" --bin", script(t, "testdata/solution.py", way))
			if a := p.answer(); a.Verdict != c.want || a.Properties[c.property] != c.want {
				t.Errorf("the answer is %+v\n%s", a, &p.stderr)
			}
		})
	}
}

func TestPeersThatBufferTheirOutputExcuseNoStall(t *testing.T) {
	testenv.Long(t)
	hasse(t, "run --system cs451 --nodes 3 --nemesis none --time-limit 100ms --proposals 5 --seed 1 --bin", script(t, "testdata/solution.py", "straggler")).
		expect(exitInvalid, "n3 never decided", "Decisions, of 5 each: n1 5, n2 5, n3 0.")
}

func TestOutputsAreJudgedForSafetyAfterAnError(t *testing.T) {
	p := hasse(t, "run --system cs451 --nodes 3 --nemesis none --proposals 5 --seed 1 --json --bin", script(t, "testdata/solution.py", "runaway"))
	a := p.expect(exitUsage, "n3 floods the harness").answer()
	if a.Verdict != verdict.Invalid || a.Properties[verdict.Comparability] != verdict.Invalid || a.Properties[verdict.Termination] != verdict.Unknown {
		t.Errorf("the answer is %+v\n%s", a, &p.stderr)
	}
	if _, err := os.Stat(filepath.Join(a.Dir, "files", "proc01.output")); err != nil {
		t.Error(err)
	}
}

func TestAProgramGetsItsArgumentsFromTheUserAndNeverFromAStoredRun(t *testing.T) {
	node := script(t, exampleNode, "node")
	wrapper := filepath.Join(filepath.Dir(node), "wrapper")
	writeFile(t, wrapper, "#!/bin/sh\necho \"got [$*]\" >&2\nexec ${0%/*}/node.py\n")
	dir := hasse(t, "run --system maelstrom --nodes 1 --nemesis none --time-limit 1 --json --bin", wrapper, "--", "--seed", "a b").expect(exitValid).answer().Dir
	expectFile(t, filepath.Join(dir, "n0.log"), "got [--seed a b]")
	hasse(t, "replay", dir).expect(exitUsage, "name the program with --bin")
	again := hasse(t, "replay --tries 1 --json", dir, "--bin", wrapper).expect(exitValid).answer().Dir
	expectFile(t, filepath.Join(again, "n0.log"), "got []")
}
