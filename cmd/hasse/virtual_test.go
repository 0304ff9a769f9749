package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"hasse/internal/testenv"
)

const inSimulator = "run --runtime sim --system maelstrom --nodes 3 --rate 30 --json "

// gossiper returns the set in testdata/gossip in a language, as people start such programs.
func gossiper(t *testing.T, language string) string {
	t.Helper()
	testenv.Docker(t)
	t.Parallel()
	folder, _ := filepath.Abs("testdata/gossip")
	switch language {
	case "go":
		return staticGo(t, "gossip")
	case "java":
		run := written(t, "#!/bin/sh\njava -cp \"$(dirname \"$0\")\" Gossip\n")
		if output, err := exec.CommandContext(t.Context(), testenv.Program(t, "javac", "default-jdk-headless"), "-d", filepath.Dir(run), folder+"/Gossip.java").CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return run
	}
	needs := map[string][2]string{"py": {"python3", "python3"}, "rb": {"ruby", "ruby"}, "js": {"node", "nodejs"}}[language]
	testenv.Program(t, needs[0], needs[1])
	return folder + "/gossip." + language
}

// playsTheSameTwice makes two runs that must be valid.
func playsTheSameTwice(t *testing.T, line string, others ...string) {
	t.Helper()
	var histories [2][]byte
	for i := range histories {
		histories[i] = readFile(t, hasse(t, line, others...).expect(exitValid).answer().Dir, "history.jsonl")
	}
	if !bytes.Equal(histories[0], histories[1]) {
		t.Errorf("one seed gave\n%s\nand\n%s", histories[0], histories[1])
	}
}

func TestAProgramInAnyLanguagePlaysTheSameTwice(t *testing.T) {
	testenv.Long(t)
	for _, language := range []string{"py", "rb", "js", "go", "java"} {
		t.Run(language, func(t *testing.T) {
			playsTheSameTwice(t, inSimulator+"-w g-set --nemesis partition,pause,loss --time-limit 2 --seed 1 --bin", gossiper(t, language))
		})
	}
}

func TestTheExampleNodePlaysTheSameTwiceUnderEveryFault(t *testing.T) {
	playsTheSameTwice(t, inSimulator+"--nemesis kill,power-cut,disk-error,clock,pause,partition,loss,delay,reorder,duplicate --time-limit 20 --seed 1 --bin", script(t, exampleNode, "node"))
}

// planted are bugs in the example node, as pairs of a text and what replaces it.
var planted = map[string][]string{
	"minority":   {"2 * len(agreed) > len(nodes)", "2 * len(agreed) >= len(nodes) - 1"},
	"lone-extra": {`if body["extra"]:`, `if len(body["extra"]) > 1:`},
	"recovery":   {"accepted[instance].update(elements)", "accepted[instance] = set(elements)"},
	"no-fsync":   {"            os.fsync(disk.fileno())\n", ""},
	// Each offer has a thread, which may read the set while another has yet to join to it.
	"race": {
		"            mine |= news\n", "",
		"            os.fsync(disk.fileno())\n", "            os.fsync(disk.fileno())\n            mine |= news\n",
		`        if news :=`, "        extra = mine - set(body[\"value\"])\n        if news :=",
		`extra=list(mine - set(body["value"]))`, "extra=list(extra)",
		`print(json.dumps({"src": me, "dest": dest, "body": body}), flush=True)`, `os.write(1, json.dumps({"src": me, "dest": dest, "body": body}).encode() + b"\n")`,
		`print(json.dumps([body["instance"], list(news)]), file=disk, flush=True)`, `os.write(disk.fileno(), json.dumps([body["instance"], list(news)]).encode() + b"\n")`,
		"        handle(json.loads(inbox.get(timeout=0.1)))",
		"        message = json.loads(inbox.get(timeout=0.1))\n" +
			`        threading.Thread(target=handle, args=[message]).start() if message["body"]["type"] == "offer" else handle(message)`,
	},
}

func plant(t *testing.T, edits []string) string {
	t.Helper()
	text := string(readFile(t, ".", exampleNode))
	for ; len(edits) > 0; edits = edits[2:] {
		if !strings.Contains(text, edits[0]) {
			t.Fatalf("the example node no longer has %q", edits[0])
		}
		text = strings.Replace(text, edits[0], edits[1], 1)
	}
	return written(t, text)
}

// allBugsEnv asks for all of the planted bugs, and for their figures.
const allBugsEnv = "HASSE_ALL_BUGS"

func TestExploreFindsShrinksAndReplaysAPlantedBug(t *testing.T) {
	testenv.Long(t)
	for name, edits := range planted {
		if name != "race" && os.Getenv(allBugsEnv) == "" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			testenv.Docker(t)
			testenv.Program(t, "python3", "python3")
			buggy := plant(t, edits)
			p := hasse(t, "explore --system maelstrom -w agreement --runs 100 --seed 1 --json --bin", buggy).expect(exitInvalid, "The repro is shrunk")
			a := p.answer()
			if t.Log(&p.stdout); a.Ops.OK+a.Ops.Fail+a.Ops.Info > 10 || !strings.Contains(string(readFile(t, a.Dir, "report.html")), "gets from n") {
				t.Errorf("the repro is long, or the report lacks its story: %+v", a)
			}
			tries := 2
			if os.Getenv(allBugsEnv) != "" {
				tries = 20
			}
			hasse(t, fmt.Sprint("replay --tries ", tries), a.Dir, "--bin", buggy).expect(exitInvalid, fmt.Sprintf("%d of %[1]d plays were the repro's", tries), "appeared")
			hasse(t, "replay", a.Repro, "--bin", plant(t, nil)).expect(exitValid, "The program has changed")
			hasse(t, "replay", a.Repro).expect(exitUsage, "never chooses what is executed")
		})
	}
}

func TestAViolationThatDoesNotRepeatStandsWithoutARepro(t *testing.T) {
	// The number of a file differs from play to play.
	const fickle = `import json, os, sys
for line in sys.stdin:
    m = json.loads(line)
    body = {"type": m["body"]["type"] + "_ok", "in_reply_to": m["body"]["msg_id"], "value": [os.stat(".").st_ino + 1000]}
    print(json.dumps({"src": m["dest"], "dest": m["src"], "body": body}), flush=True)
`
	p := hasse(t, inSimulator+"--nemesis none --time-limit 1 --seed 1 --bin", script(t, written(t, "#!/usr/bin/env python3\n"+fickle), "fickle"))
	if a := p.expect(exitInvalid, "The violation stands, but there is no repro", "they first part where", "has read → {").answer(); a.Repro != "" {
		t.Errorf("it claims the repro %s", a.Repro)
	}
}

func TestEachSimulatedNodeHasItsOwnFoldersAndNoOthers(t *testing.T) {
	testenv.Docker(t)
	t.Parallel()
	const nosy = `#!/bin/sh
read line
for file in /data/name /tmp/name; do uname -n >>$file; done
sleep 1
echo "has" $(cat /data/name /tmp/name name) $(touch /new /.nodes/+n1/data/../new 2>&1 | grep -c Read-only) >&2
exit 3
`
	p := hasse(t, inSimulator+"--seed 1 --bin", written(t, nosy)).expect(exitUsage, "failed before it was ever ready: exit status 3")
	node := strings.Fields(p.answer().Error)[0] // whichever ends first
	p.expect(exitUsage, fmt.Sprintf("has %s %[1]s %[1]s 2", node))
}

func TestAMisbehavingNodeIsNamedInTheSimulatorToo(t *testing.T) {
	for way, c := range map[string]struct {
		status int
		says   string
	}{
		"exit":     {exitInvalid, "n0 died by itself: exit status 3"},
		"silent":   {exitUsage, "n0: not ready"},
		"stranger": {exitInvalid, `"n7" is no node`},
		"flood":    {exitUsage, "n0 floods the harness"},
	} {
		t.Run(way, func(t *testing.T) {
			hasse(t, "run --runtime sim --system maelstrom --nodes 1 --time-limit 5 --bin", script(t, "testdata/misfit.py", way)).expect(c.status, c.says, `last words \x1b[2J`).expectNothingLeft()
		})
	}
}

func TestTheSimulatorRunsNoProgramUnconfined(t *testing.T) {
	p := command(t, inSimulator+"--bin", written(t, "#!/bin/sh\ntouch ran\n"))
	p.Env = append(p.Env, "DOCKER_HOST=unix://"+filepath.Join(p.Dir, "none.sock"))
	p.start().wait().expect(exitError, "only in a container")
	hasse(t, "simulate 0").expect(exitUsage, "only in a container")
}
