// Package puppet lets the simulator's schedules run on real nodes: real
// processes in containers, with real logs, and messages that cross the real
// network when the schedule releases them. It does not choose the schedule.
package puppet

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"hasse/docker"
	"hasse/harness/internal/sim"
	"hasse/harness/internal/store"
	"hasse/internal/crash"
	"hasse/internal/machine"
	"hasse/nodes/catalog"
)

const bootTimeout = 30 * time.Second

// Hosts implements sim.Hosts.
type Hosts struct {
	ctx        context.Context
	cluster    *machine.Cluster
	containers *docker.Cluster
	nodes      []catalog.Puppet // nil while a node is down
}

// New returns hosts in containers that run nothing yet. If dir is set, the nodes' logs go there.
func New(ctx context.Context, containers *docker.Cluster, c *machine.Cluster, dir string) (*Hosts, error) {
	h := &Hosts{ctx: context.WithoutCancel(ctx), cluster: c, containers: containers, nodes: make([]catalog.Puppet, c.N)}
	for node := range c.N {
		if err := h.keepLog(node, dir); err != nil {
			return nil, err
		}
	}
	return h, nil
}

func (h *Hosts) keepLog(node int, dir string) error {
	path := os.DevNull
	if dir != "" {
		path = filepath.Join(dir, store.LogFile(machine.Name(node)))
	}
	log, err := h.containers.Container(node).Log(h.ctx)
	if err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	go crash.Guarded(func() {
		defer file.Close()
		_, _ = io.Copy(file, log) // a puppet logs a line a life, so nothing can back up
	})()
	return nil
}

// Step implements sim.Hosts.
func (h *Hosts) Step(node int, in *machine.Input, out *machine.Output) error {
	if err := h.step(node, in, out); err != nil {
		return fmt.Errorf("%s in its container: %w", machine.Name(node), err)
	}
	return nil
}

func (h *Hosts) step(node int, in *machine.Input, out *machine.Output) error {
	switch m := &in.Message; {
	case in.Kind == machine.Boot:
		if err := h.boot(node); err != nil {
			return err
		}
	case in.Kind == machine.Deliver && m.From != node && h.nodes[m.From] != nil:
		if err := h.nodes[m.From].Transmit(m); err != nil {
			return err
		}
		return h.nodes[node].Receive(out)
	}
	return h.nodes[node].Step(in, out)
}

func (h *Hosts) boot(node int) error {
	ctx, cancel := context.WithTimeout(h.ctx, bootTimeout)
	defer cancel()
	description := h.containers.Describe(node)
	stdio, err := h.containers.Container(node).Start(ctx, catalog.PuppetCommand(h.cluster, description), true)
	if err != nil {
		return err
	}
	stdio.Close()
	for {
		puppet, err := catalog.ConnectPuppet(ctx, h.cluster, description)
		if err == nil {
			h.nodes[node] = puppet
			return nil
		} else if ctx.Err() != nil {
			return fmt.Errorf("not ready after %v: %w", bootTimeout, err)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// Stop implements sim.Hosts.
func (h *Hosts) Stop(node int, how sim.Action) (err error) {
	if how == sim.PowerCut {
		err = h.nodes[node].PowerCut()
	}
	container := h.containers.Container(node)
	if err == nil {
		err = container.Kill(h.ctx)
	}
	if err == nil && how == sim.Wipe {
		err = container.Wipe(h.ctx)
	}
	if err != nil {
		return fmt.Errorf("stopping %s: %w", machine.Name(node), err)
	}
	h.nodes[node].Close()
	h.nodes[node] = nil
	return nil
}
