package main

import (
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
	needDatabase(t, "etcd", "etcd-server")
	hasse(t, "run --system etcd --nodes 3 --reads serializable --nemesis partition --time-limit 8 --rate 300 --seed 1").
		expect(exitInvalid, "linearizability: on key", "  read(")
}

func TestRedisIsLinearizableWithoutFaults(t *testing.T) {
	needDatabase(t, "redis-server", "redis-server")
	hasse(t, "run --system redis --nodes 3 --nemesis none --consistency linearizable --time-limit 2").expect(exitValid)
}

func TestRedisLosesAcknowledgedWritesInAFailover(t *testing.T) {
	needDatabase(t, "redis-server", "redis-server")
	hasse(t, "run --system redis --nodes 3 --nemesis partition --time-limit 24 --rate 50 --seed 1").
		expect(exitInvalid, "a final read lacks", "whose add had returned")
}
