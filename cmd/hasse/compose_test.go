package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"hasse/internal/testenv"
)

// starter returns the Compose file that `hasse init` writes, with each text of one
// of its files replaced by the text that follows it.
func starter(t *testing.T, file string, changes ...string) string {
	t.Helper()
	testenv.Docker(t)
	testenv.Program(t, "python3", "python3")
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "my system")
	hasse(t, "init", dir).expect(exitValid, "hasse run --system '")
	text := string(readFile(t, dir, file))
	for i := 0; i < len(changes); i += 2 {
		if !strings.Contains(text, changes[i]) {
			t.Fatalf("%s lacks %q", file, changes[i])
		}
		text = strings.Replace(text, changes[i], changes[i+1], 1)
	}
	writeFile(t, filepath.Join(dir, file), text)
	return filepath.Join(dir, "compose.yaml")
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o755); err != nil {
		t.Fatal(err)
	}
}

func TestWhatInitWritesPassesAndIsNotReplaced(t *testing.T) {
	testenv.Long(t)
	file := starter(t, "compose.yaml", "  n3: *node", "  n3: {<<: *node, ports: [7000], privileged: true}")
	hasse(t, "init", filepath.Dir(file)).expect(exitUsage, "is there already")
	p := hasse(t, "run --plan", "at 1s cut off n1 for 1s; at 3s kill n2 for 1s", "--time-limit", "6", "--system", file)
	p.expect(exitValid, "The key ports was left out: n3.", "The key privileged was left out", "; 2 faults").expectNothingLeft()
}

func TestAFailedRunOfAComposeFileIsPlayedAgainOnlyOnWhatTheUserNames(t *testing.T) {
	testenv.Long(t)
	file := starter(t, "compose.yaml")
	dir := hasse(t, "run --consistency linearizable --nemesis partition --time-limit 2 --seed 1 --json --system", file).expect(exitInvalid).answer().Dir
	expectFile(t, filepath.Join(dir, "plan.txt"), "at ")
	archive := filepath.Join(t.TempDir(), "run.zip")
	hasse(t, "pack --output", archive, dir).expect(exitValid)
	for _, line := range []string{"replay", "shrink", "replay --bin /bin/true"} {
		hasse(t, line, dir).expect(exitUsage, "never chooses what is executed")
	}
	var rate struct {
		Tries, Failed int
		Reproduced    bool
	}
	p := hasse(t, "replay --tries 2 --json", archive, "--system", file).expect(exitInvalid)
	if err := json.Unmarshal(p.stdout.Bytes(), &rate); err != nil || rate.Tries != 2 || rate.Failed != 2 || !rate.Reproduced {
		t.Errorf("the replay gave %+v, %v", rate, err)
	}
}

func TestAComposeFileIsSoakedInShards(t *testing.T) {
	testenv.Long(t)
	file := starter(t, "compose.yaml")
	junit := filepath.Join(t.TempDir(), "junit.xml")
	hasse(t, "soak --duration 1s --seed 1 --shard 2/2 --nemesis pause --consistency linearizable --time-limit 2 --junit", junit, "--system", file).expect(exitInvalid)
	expectFile(t, junit, "<failure", "compose.yaml", "--nemesis pause")
}

func TestAClientsMistakeIsNoVerdict(t *testing.T) {
	testenv.Long(t)
	for name, c := range map[string]struct{ from, to, says string }{
		"chatter":   {"for line in sys.stdin:", "print('hello')\nfor line in sys.stdin:", "client wrote `hello`, which is not JSON"},
		"stillborn": {"import socket", "import absent", "ended before it answered init"},
		"no set":    {`"value": elements`, `"value": "all"`, `the "value" of read_ok must be an array of integers`},
	} {
		t.Run(name, func(t *testing.T) {
			hasse(t, "run --nemesis none --time-limit 1 --system", starter(t, "client.py", c.from, c.to)).expect(exitUsage, c.says).expectNothingLeft()
		})
	}
}

// entryPoint does what those of the official database images do.
const entryPoint = `#!/bin/sh
set -e
if [ "$(id -u)" = 0 ]; then
	while read -r name value; do [ $name != CapBnd: ] || echo "as root, with $value"; done < /proc/self/status
	chown -R db:db /var/lib/db
	chmod 700 /var/lib/db
	exec setpriv --reuid db --regid db --clear-groups "$0" "$@"
fi
echo "$VERSION" >> /var/lib/db/lives
echo "$1 as $(id -un) in $PWD, after" $(cat /var/lib/db/lives)
exec sleep 600
`

// countingClient keeps a counter of its own, since the image has no server.
const countingClient = `import json, os, sys
for line in sys.stdin:
    m = json.loads(line)
    body = {"type": m["body"]["type"] + "_ok", "in_reply_to": m["body"]["msg_id"]}
    with open("/data/adds", "a+") as adds:
        adds.write({1: "+", -1: "-"}.get(m["body"].get("delta"), ""))
        adds.seek(0)
        signs = adds.read()
    body["value"] = signs.count("+") - signs.count("-")
    print(json.dumps({"src": m["dest"], "dest": m["src"], "body": body}), flush=True)
`

func TestAnImageChangesTheOwnerOfItsDataAndDropsToItsUser(t *testing.T) {
	testenv.Long(t)
	testenv.Program(t, "python3", "python3")
	files := testenv.Programs(t, "sh", "id", "chown", "chmod", "setpriv", "cat", "sleep")
	files["/entry"], files["/etc/passwd"], files["/etc/group"] = entryPoint, "root:x:0:0::/:\ndb:x:999:999::/:\n", "root:x:0:\ndb:x:999:\n"
	version := func(name string) string {
		return testenv.Image(t, files, `ENTRYPOINT ["/entry"]`, `CMD ["serving"]`, "WORKDIR /etc", "VOLUME /var/lib/db", "ENV PATH=/bin VERSION="+name)
	}
	old, next, dir := version("old"), version("new"), t.TempDir()
	t.Parallel()
	writeFile(t, filepath.Join(dir, "client.py"), countingClient)
	writeFile(t, filepath.Join(dir, "compose.yaml"), fmt.Sprintf(`
services:
  first: &db {image: %q, healthcheck: {test: "cat /var/lib/db/lives"}}
  second: *db
  client: {command: python3 /app/client.py, volumes: [".:/app:ro"]}
x-hasse: {client: client, workloads: [counter], upgrade: %q}
`, old, next))
	const plan = "at 0.5s kill first for 0.5s; at 2s cut off second for 0.5s; at 3s upgrade first for 0.5s"
	run := hasse(t, "run --json --time-limit 6 --plan", plan, "--system", filepath.Join(dir, "compose.yaml")).expect(exitValid).expectNothingLeft().answer().Dir
	expectFile(t, filepath.Join(run, "first.log"), "serving as db in /etc, after old old")
	expectFile(t, filepath.Join(run, "first-upgraded.log"), "serving as db in /etc, after old old new")
	const netAdmin, netRaw, sysAdmin = 1 << 12, 1 << 13, 1 << 21
	mask := regexp.MustCompile(`as root, with (\w+)`).FindSubmatch(readFile(t, run, "second.log"))
	if capabilities, err := strconv.ParseUint(string(mask[1]), 16, 64); err != nil || capabilities&(netAdmin|netRaw|sysAdmin) != 0 {
		t.Errorf("with the capabilities %s, the entry point could undo a partition", mask[1])
	}
}
