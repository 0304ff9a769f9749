package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/filters"
	"github.com/docker/docker/api/types/network"

	"hasse/internal/endpoint"
	"hasse/internal/testenv"
	"hasse/internal/verdict"
)

// eventually polls until the condition holds. The limit only ends a test that has failed.
func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

// awaitHistory waits until the running process has recorded the text.
func (p *process) awaitHistory(text string) {
	p.t.Helper()
	eventually(p.t, "the history has "+text, func() bool {
		recorded, _ := os.ReadFile(filepath.Join(p.Dir, "results", "latest", "history.jsonl")) // not there at first
		return bytes.Contains(recorded, []byte(text))
	})
}

// owned returns what the engine holds for the process.
func (p *process) owned() (api *endpoint.Endpoint, containers []container.Summary, networks []network.Summary) {
	p.t.Helper()
	host, _ := os.Hostname() // as the harness does
	ours := filters.NewArgs(filters.Arg("label", fmt.Sprintf("hasse.owner=%s/%d", host, p.Process.Pid)))
	api, err := endpoint.Open(p.engine)
	if err == nil {
		p.t.Cleanup(func() { api.Close() })
		containers, err = api.ContainerList(p.t.Context(), container.ListOptions{All: true, Filters: ours})
	}
	if err == nil {
		networks, err = api.NetworkList(p.t.Context(), network.ListOptions{Filters: ours})
	}
	if err != nil {
		p.t.Fatal(err)
	}
	return api, containers, networks
}

func (p *process) expectNothingLeft() *process {
	p.t.Helper()
	if _, containers, networks := p.owned(); len(containers)+len(networks) > 0 {
		p.t.Errorf("%d containers and %d networks are left", len(containers), len(networks))
	}
	return p
}

func TestTwoRunsAtOnceAreValidUnderEveryFault(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	const flags = "run --runtime docker --nodes 3 --nemesis kill,crash,pause,partition --time-limit 5 --rate 300 --seed 3 --json --system "
	runs := []*process{command(t, flags+"gla-alpha").start(), command(t, flags+"la-delta").start()}
	for _, p := range runs {
		a := p.wait().expect(exitValid).expectNothingLeft().answer()
		if a.Runtime != "docker" || a.Seed != 3 || a.Ops.OK == 0 || a.Faults < 4 || a.Properties[verdict.Comparability] != verdict.Valid {
			t.Errorf("the answer is %+v", a)
		}
		for _, name := range []string{"run.json", "result.json", "n1.log"} {
			if info, err := os.Stat(filepath.Join(a.Dir, name)); err != nil || info.Size() == 0 {
				t.Errorf("%s is missing or empty", name)
			}
		}
		if again := hasse(t, "check", a.Dir, "--json").expect(exitValid).answer(); again.Ops != a.Ops || again.Faults != a.Faults {
			t.Errorf("the folder gives %+v, and the run gave %+v", again, a)
		}
	}
}

func TestPlantedBugsAreCaughtInContainers(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	for bug, c := range map[string]struct{ faults, property string }{
		"stale-read":   {"partition", verdict.Linearizability},
		"small-quorum": {"partition", verdict.Comparability},
	} {
		t.Run(bug, func(t *testing.T) {
			a := hasse(t, "run --runtime docker --nodes 3 --time-limit 4 --rate 300 --seed 1 --json --bug", bug, "--nemesis", c.faults).expect(exitInvalid).answer()
			if a.Properties[c.property] != verdict.Invalid {
				t.Errorf("%s is not among the violations: %v", c.property, a.Properties)
			}
			hasse(t, "check", a.Dir).expect(exitInvalid, c.property+": ", "line")
		})
	}
}

func TestTheImpossibilityWorkloadShowsTheTheoremInContainers(t *testing.T) {
	testenv.Docker(t)
	p := hasse(t, "run --runtime docker --workload partition --nodes 3 --tolerate 2").expectNothingLeft()
	p.expect(exitValid, "invalid termination", "invalid comparability", "undecided", "{1} during the cut", "after the heal")
	hasse(t, "check", filepath.Join(p.Dir, "results", "latest")).expect(exitValid, "invalid termination")
}

func TestAnInterruptHealsChecksAndCleansUp(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	p := command(t, "run --runtime docker --nodes 3 --nemesis partition --time-limit 10m --rate 300").start()
	p.awaitHistory(`"f":"partition"`)

	api, containers, networks := p.owned()
	if len(containers) != 3 || len(networks) != 1 || !networks[0].Internal {
		t.Errorf("%d containers on the networks %+v", len(containers), networks)
	}
	for _, c := range containers {
		if state, err := api.ContainerInspect(t.Context(), c.ID); err != nil || state.HostConfig.Privileged || len(state.HostConfig.PortBindings) > 0 {
			t.Errorf("%s is privileged or publishes a port; error %v", c.Names, err)
		}
	}
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	p.wait().expect(exitValid, "heal partition", "interrupted").expectNothingLeft()
}

func TestAKilledHarnessLeavesNoContainerAndAReadableHistory(t *testing.T) {
	testenv.Docker(t)
	p := command(t, "run --runtime docker --nodes 3 --nemesis pause --time-limit 10m --rate 300").start()
	p.awaitHistory(`"f":"pause"`)
	if err := p.Process.Signal(syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	p.wait()
	eventually(t, "the containers are gone", func() bool {
		_, containers, _ := p.owned()
		return len(containers) == 0
	})
	hasse(t, "clean").expect(exitValid)
	p.expectNothingLeft()
	a := hasse(t, "check --json", filepath.Join(p.Dir, "results", "latest")).expect(exitUnknown).answer()
	if a.Ops.OK == 0 || a.Properties[verdict.Linearizability] != verdict.Valid || a.Properties[verdict.Liveness] != verdict.Unknown {
		t.Errorf("the answer is %+v", a)
	}
}

func TestALostContainerIsAHarnessError(t *testing.T) {
	testenv.Docker(t)
	p := command(t, "run --runtime docker --nodes 3 --nemesis none --time-limit 10m --rate 300 --json").start()
	p.awaitHistory(`"type":"ok"`)
	api, containers, _ := p.owned()
	if err := api.ContainerKill(t.Context(), containers[0].ID, "KILL"); err != nil {
		t.Fatal(err)
	}
	a := p.wait().expect(exitError, "has gone away").expectNothingLeft().answer()
	if a.Verdict != verdict.Unknown {
		t.Errorf("the verdict is %s", a.Verdict)
	}
	hasse(t, "check", a.Dir).expect(exitUnknown)
}

func TestANodeWithAFullDiskFailsTheRunWithTheEndOfItsLog(t *testing.T) {
	testenv.Docker(t)
	hasse(t, "run --runtime docker --nodes 3 --nemesis none --time-limit 10m --disk-size 32k").
		expect(exitInvalid, "died by itself", "no space left on device").expectNothingLeft()
}
