package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hasse/internal/testenv"
)

func needDatabase(t *testing.T, program, debianPackage string) {
	t.Helper()
	testenv.Docker(t)
	testenv.Program(t, program, debianPackage)
	t.Parallel()
}

func TestEtcdIsLinearizableUnderFaults(t *testing.T) {
	needDatabase(t, "etcd", "etcd-server")
	hasse(t, "run --system etcd --nodes 3 --nemesis kill,partition --time-limit 8 --rate 300 --seed 1").expect(exitValid).expectNothingLeft()
}

func TestEtcdsSerializableReadsAreStale(t *testing.T) {
	testenv.Long(t)
	needDatabase(t, "etcd", "etcd-server")
	hasse(t, "run --system etcd --nodes 3 --reads serializable --nemesis partition --time-limit 8 --rate 300 --seed 1").
		expect(exitInvalid, "linearizability: on key", "  read(")
}

func TestRedisIsLinearizableWithoutFaults(t *testing.T) {
	needDatabase(t, "redis-server", "redis-server")
	hasse(t, "run --system redis --nodes 3 --nemesis none --consistency linearizable --time-limit 2").expect(exitValid)
}

func TestARedisPrimaryThatStartsLateStaysThePrimary(t *testing.T) {
	needDatabase(t, "redis-server", "redis-server")
	late := filepath.Join(t.TempDir(), "late")
	const script = "#!/bin/sh\n[ $1 != ./server.conf ] || grep -q replicaof $1 || sleep 2\nexec redis-server \"$@\"\n"
	if err := os.WriteFile(late, []byte(script), 0o755); err != nil {
		t.Fatal(err)
	}
	// What the fault does to Redis later on is not the question, so neither is the verdict.
	dir := hasse(t, "run --system redis --nodes 3 --nemesis pause --consistency linearizable --time-limit 1 --seed 1 --json --bin", late).answer().Dir
	for _, name := range []string{"n1.log", "n2.log", "n3.log"} {
		start, _, hastened := strings.Cut(string(readFile(t, dir, name)), "down-after-milliseconds 1000")
		if !hastened || strings.Contains(start, "+sdown") {
			t.Errorf("a Sentinel gave up on a node before the load, or was not made hasty for it; %s starts\n%s", name, start)
		}
	}
}

func TestRedisLosesAcknowledgedWritesInAFailover(t *testing.T) {
	testenv.Long(t)
	needDatabase(t, "redis-server", "redis-server")
	hasse(t, "run --system redis --nodes 3 --nemesis partition --time-limit 24 --rate 50 --seed 1").
		expect(exitInvalid, "a final read lacks", "whose add had returned")
}

func TestEtcdStaysLinearizableAsItsLeaderLeavesAndJoins(t *testing.T) {
	testenv.Long(t)
	needDatabase(t, "etcd", "etcd-server")
	dir := hasse(t, "run --system etcd --nodes 3 --rate 100 --time-limit 8 --json --plan", "at 1s member the leader for 2s").expect(exitValid).answer().Dir
	logs := string(readFile(t, dir, "n1.log")) + string(readFile(t, dir, "n2.log"))
	if !strings.Contains(logs, "removed member") {
		t.Errorf("etcd has logged no removal:\n%s", logs)
	}
}
