package main

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"hasse/internal/testenv"
)

const shortRun = "run --nodes 2 --nemesis partition --time-limit 2 --rate 100 --seed 1"

// with prepares the command with further variables, and none of the caller's that choose an engine.
func with(t *testing.T, line string, variables ...string) *process {
	t.Helper()
	p := command(t, line)
	p.Env = append(append(p.Env, "DOCKER_HOST=", "DOCKER_CONTEXT=", "DOCKER_CONFIG="+t.TempDir()), variables...)
	return p
}

func (p *process) finish() *process { return p.start().wait() }

func mustRun(t *testing.T, name string, args ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s %s: %v\n%s", name, args, err, output)
	}
}

// These share an engine whose settings ask for an init process.
func TestTheEnginesThatPeopleHave(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	engine := testenv.NewEngine(t, `{"init": true}`)
	host := "DOCKER_HOST=" + engine.Address
	t.Run("a context", func(t *testing.T) {
		config := t.TempDir()
		mustRun(t, "docker", "--config", config, "context", "create", "mine", "--docker", "host="+engine.Address)
		mustRun(t, "docker", "--config", config, "context", "use", "mine")
		with(t, "doctor", "DOCKER_CONFIG="+config).finish().expect(exitValid, engine.Address+", since the current context is mine", "delay, reorder                      works", "virtual time                        works")
		with(t, "doctor", "DOCKER_CONFIG="+config, "DOCKER_CONTEXT=yours").finish().expect(exitUnknown, `no Docker context "yours"`)
	})
	t.Run("SSH", func(t *testing.T) { overSSH(t, engine) })
	t.Run("a user who is not root", func(t *testing.T) {
		p := with(t, shortRun+" --runtime docker", host)
		p.Dir = filepath.Join(filepath.Dir(strings.TrimPrefix(engine.Address, "unix://")), "home")
		mustRun(t, "install", "-d", "-o", "65534", p.Dir)
		mustRun(t, "install", p.Path, p.Dir+"/hasse")
		p.Path, p.SysProcAttr = p.Dir+"/hasse", &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534, Groups: []uint32{testenv.EngineGroup}}}
		p.finish().expect(exitValid, "in containers")
	})
	t.Run("a kernel without numgen and dup", func(t *testing.T) {
		const line = "run --nodes 2 --nemesis loss,duplicate --time-limit 2 --rate 100 --seed 1"
		with(t, line, host, "HASSE_HIDE_KERNEL=numgen,dup").finish().expect(exitValid, "heal duplicate", "heal loss")
		with(t, line, host, "HASSE_HIDE_KERNEL=numgen,dup,tee").finish().expect(exitUsage, "the fault duplicate cannot work here", "nft_dup_ipv4", "0 ok")
	})
	t.Run("the host's services", func(t *testing.T) { reachForTheHost(t, engine) })
}

func overSSH(t *testing.T, engine *testenv.Engine) {
	server, client, dir := testenv.Program(t, "sshd", "openssh-server"), testenv.Program(t, "ssh", "openssh-client"), t.TempDir()
	mustRun(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", dir+"/key")
	mustRun(t, "mkdir", "-p", "/run/sshd")
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	free.Close()
	writeFile(t, dir+"/ssh", fmt.Sprintf("#!/bin/sh\nexec %s -F none -i %s/key -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=%[2]s/known -o LogLevel=ERROR \"$@\"\n", client, dir))
	variables := []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "DOCKER_HOST=ssh://root@" + free.Addr().String()}
	with(t, shortRun+" --runtime docker", variables...).finish().expect(exitError, "Connection refused", "hasse doctor")

	writeFile(t, dir+"/config", fmt.Sprintf("ListenAddress %s\nHostKey %s/key\nAuthorizedKeysFile %[2]s/key.pub\nStrictModes no\nPasswordAuthentication no\nPidFile none\nSetEnv DOCKER_HOST=%s HOME=%[2]s\n",
		free.Addr(), dir, engine.Address))
	daemon := exec.CommandContext(t.Context(), server, "-D", "-f", dir+"/config")
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = daemon.Wait() }) // it has been killed
	eventually(t, "sshd listens", func() bool {
		conn, err := net.Dial("tcp", free.Addr().String())
		return err == nil && conn.Close() == nil
	})
	p := with(t, shortRun+" --runtime docker", variables...)
	p.engine = engine.Address
	p.finish().expect(exitValid, "in containers").expectNothingLeft()
}

// reachForTheHost has a node try the first address of its network, where the engine's namespace has a listener.
func reachForTheHost(t *testing.T, engine *testenv.Engine) {
	listener := engine.Inside(testenv.Program(t, "python3", "python3"), "-c", "import socket, time; s = socket.create_server(('', 7777)); print(flush=True); time.sleep(600)")
	started, _ := listener.StdoutPipe() // it has not started yet
	if err := listener.Start(); err != nil || !bufio.NewScanner(started).Scan() {
		t.Fatal("the listener has not started:", err)
	}
	t.Cleanup(func() { _, _ = listener.Process.Kill(), listener.Wait() }) // it has no more to say
	const reach = `import socket, sys
gateway = socket.gethostbyname(socket.gethostname()).rpartition(".")[0] + ".1"
with socket.socket() as s:
    s.settimeout(1)
    print("the gateway", "is closed" if s.connect_ex((gateway, 7777)) else "ANSWERS", file=sys.stderr, flush=True)
`
	node := filepath.Join(t.TempDir(), "node.py")
	writeFile(t, node, strings.Replace(string(readFile(t, "testdata/challenges.py")), "import json", reach+"import json", 1))
	with(t, "test -w echo --node-count 1 --time-limit 1 --log-stderr --bin "+node, "DOCKER_HOST="+engine.Address).finish().expect(exitValid, "the gateway is closed")
}

func TestAClusterOnTwoEngines(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	first, second := testenv.NewEngine(t, "{}"), testenv.NewEngine(t, "{}")
	engines := " --engines " + first.Address + "," + second.Address
	nothingLeft := func(p *process) {
		t.Helper()
		for _, p.engine = range []string{first.Address, second.Address} {
			p.expectNothingLeft()
		}
	}
	hasse(t, shortRun+engines).expect(exitUsage, "swarm init --advertise-addr", "swarm join --token")
	soaked := hasse(t, "soak --duration 1s --runtime docker --system la-delta -w agreement --nodes 3 --time-limit 2 --nemesis kill --seed 1 --json"+engines).expect(exitValid).answer()
	expectFile(t, filepath.Join(soaked.Dir, "runs.jsonl"), first.Address, second.Address)

	testenv.Swarm(first, second)
	const plan = "at 0.2s loss 10% for 0.2s; at 0.6s duplicate 20% for 0.2s; at 1s delay by 20ms for 0.2s; at 1.4s power-cut machine2 for 0.2s; at 2s cut off machine1 for 1s"
	nothingLeft(hasse(t, "run --nodes 4 --rate 200 --time-limit 4 --seed 1"+engines+" --plan", plan).expect(exitValid, "n1 n2 | n3 n4", "power-cut n3 n4"))
	nothingLeft(hasse(t, "run --nodes 3 --bug small-quorum --nemesis partition --rate 200 --time-limit 2 --seed 1"+engines).expect(exitInvalid, "The simulator repeated", "repro.json"))

	const long = "run --nodes 4 --nemesis none --rate 100 --time-limit 600"
	p := command(t, long+engines).start()
	p.awaitHistory(`"ok"`)
	_ = p.Process.Kill() // it is running
	p.wait()
	eventually(t, "the containers are gone", func() bool { return first.Docker("ps", "-q")+second.Docker("ps", "-q") == "" })
	hasse(t, "clean"+engines).expect(exitValid, "networks 1")
	nothingLeft(p)

	p = command(t, long+engines).start()
	p.awaitHistory(`"ok"`)
	second.Stop()
	p.wait().expect(exitError, second.Address+", has gone away", "unknown: ")
	hasse(t, "check", filepath.Join(p.Dir, "results", "latest")).expect(exitUnknown, "linearizability  valid")
}
