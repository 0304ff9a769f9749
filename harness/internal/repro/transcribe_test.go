package repro

import (
	"bytes"
	"io"
	"io/fs"
	"math"
	"strings"
	"testing"
	"time"

	"hasse/harness/internal/setup"
	"hasse/harness/internal/sim"
	"hasse/internal/journal"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/nemesis"
)

// journaling hosts machines that keep journals, as servers do.
type journaling struct {
	sim.Hosts
	lives   [][]*bytes.Buffer
	writers []*journal.Writer
	time    int64
}

func (h *journaling) Step(node int, in *machine.Input, out *machine.Output) error {
	if in.Kind == machine.Boot {
		life := new(bytes.Buffer)
		h.lives[node], h.writers[node] = append(h.lives[node], life), journal.NewWriter(life, math.MaxInt64)
	}
	h.writers[node].Add(in)
	h.time++
	if err := h.writers[node].Flush(h.time, 0, 0); err != nil {
		return err
	}
	return h.Hosts.Step(node, in, out)
}

// journaled makes a run whose faults begin only after a quiet time. Its repro has no steps, and is nil if nothing is violated.
func journaled(t *testing.T, s settings.Run, quiet time.Duration) (r *Repro, nodes []Journals) {
	s.Runtime = settings.Sim
	info, _ := setup.Describe(&s) // New fails too
	u, err := setup.New(s, info)
	if err != nil {
		t.Fatal(err)
	}
	for i := range u.Plan {
		u.Plan[i].Start, u.Plan[i].Stop = u.Plan[i].Start+quiet, u.Plan[i].Stop+quiet
	}
	u.Settings.TimeLimit += quiet
	r = &Repro{Cluster: u.Cluster.Config}
	stage, err := r.Stage()
	if err != nil {
		t.Fatal(err)
	}
	stage.Settings = u.Settings
	h := &journaling{Hosts: sim.InMemory(stage.Cluster), lives: make([][]*bytes.Buffer, s.Nodes), writers: make([]*journal.Writer, s.Nodes)}
	report, err := stage.Act(t.Context(), h, nil, func(w *sim.World) { w.Run(t.Context(), u, sim.Calm()) })
	if err != nil {
		t.Fatal(err)
	}
	for _, lives := range h.lives {
		nodes = append(nodes, Journals{Open: func(life int) (io.ReadCloser, error) {
			if life == len(lives) {
				return nil, fs.ErrNotExist
			}
			return io.NopCloser(bytes.NewReader(lives[life].Bytes())), nil
		}})
	}
	if r.Property = Target(report.Properties); r.Property == "" {
		return nil, nil
	}
	return r, nodes
}

func TestALateViolationHasAShortRepro(t *testing.T) {
	const most = 4000
	for _, s := range []settings.Run{{Bug: "amnesia"}, {Bug: "old-answer"}, {Bug: "no-retransmit"}, {System: "la-delta", Bug: "amnesia"}} {
		s.Nodes, s.Nemesis, s.TimeLimit, s.Rate, s.Seed = 3, []string{nemesis.Kill, nemesis.Partition}, 8*time.Second, new(100.0), 1
		r, nodes := journaled(t, s, 8*time.Second)
		for ; r == nil; r, nodes = journaled(t, s, 8*time.Second) {
			s.Seed++
		}
		inputs, err := r.transcribe(t.Context(), nodes, most)
		if err != nil || inputs < 2*most || len(r.Steps) > 2*most {
			t.Fatalf("%s, %s: %d steps of %d inputs: %v", s.System, s.Bug, len(r.Steps), inputs, err)
		}
		if p, err := r.Play(t.Context(), Options{}); err != nil || !p.Reproduced {
			t.Errorf("%s, %s does not replay: %v", s.System, s.Bug, err)
		}
	}
}

func TestJournalsThatDisagreeGiveNoRepro(t *testing.T) {
	r, nodes := journaled(t, settings.Run{Bug: "amnesia", Nodes: 3, Nemesis: []string{nemesis.Kill}, TimeLimit: 5 * time.Second, Rate: new(50.0), Seed: 1}, 0)
	nodes[0], nodes[1] = nodes[1], nodes[0]
	if _, err := r.Transcribe(t.Context(), nodes); err == nil || !strings.Contains(err.Error(), "never sent") {
		t.Errorf("got %v", err)
	}
}
