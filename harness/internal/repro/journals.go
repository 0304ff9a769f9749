package repro

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"hasse/harness/internal/sim"
	"hasse/internal/journal"
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/workloads"
)

// Journals is what a node's container holds.
type Journals struct {
	// Open returns the journal of a life, counted from 0, or fs.ErrNotExist.
	Open func(life int) (io.ReadCloser, error)
	// Crashed says that the last life ended in a crash.
	Crashed bool
}

type entry struct {
	journal.Batch
	// first says that the batch starts a life that is not the node's first.
	first bool
}

// reader goes through the inputs of one node.
type reader struct {
	Journals
	node    int
	cluster *machine.Cluster
	life    int // the next to open
	file    io.Closer
	batches *journal.Reader // of that file
	begun   bool            // a batch has been played

	entries []entry // the next two, unless the journals end sooner
	input   int     // in the first
	// behind is how far its clock has been seen to be behind the others.
	behind int64
	// awaits is a message that it took, and that its sender has not sent yet.
	awaits *machine.Message
}

func (r *reader) time() int64 { return r.entries[0].Time + r.behind }

func (r *reader) close() {
	if r.file != nil {
		r.file.Close()
	}
	r.file, r.batches = nil, nil
}

// fill reads ahead.
func (r *reader) fill() error {
	for fresh := false; len(r.entries) < 2 && r.Open != nil; {
		if r.batches == nil {
			file, err := r.Open(r.life)
			if errors.Is(err, fs.ErrNotExist) {
				r.Open = nil
				return nil
			} else if r.life++; err != nil {
				return r.failure(err)
			}
			r.file, fresh = file, true
			if r.batches, err = journal.NewReader(file, r.node, r.cluster.N, r.cluster.Bottom); err != nil {
				return r.failure(err)
			}
		}
		b, err := r.batches.Next()
		if errors.Is(err, io.EOF) {
			r.close()
			continue
		} else if err != nil {
			return r.failure(err)
		}
		// A batch is journaled before it is committed, and a kill may come between.
		if fresh && len(r.entries) > 0 && r.entries[0].After > b.Before {
			r.entries = r.entries[:0]
		}
		r.entries, fresh = append(r.entries, entry{b, fresh && (r.begun || len(r.entries) > 0)}), false
	}
	return nil
}

func (r *reader) failure(err error) error {
	return fmt.Errorf("journal %d of %s: %w", r.life-1, machine.Name(r.node), err)
}

// repeat plays all inputs in the order of their times. Machines have clocks of their
// own, so a node also waits until each message that it took has been sent. It stops
// early if goOn, which is asked between batches, says so.
func repeat(w *sim.World, nodes []Journals, goOn func() bool) error {
	readers := make([]reader, len(nodes))
	for i := range readers {
		readers[i] = reader{Journals: nodes[i], node: i, cluster: w.Cluster}
		defer readers[i].close()
		if err := readers[i].fill(); err != nil {
			return err
		}
	}
	for w.Err == nil {
		if !goOn() {
			return nil
		}
		next := -1
		for i := range readers {
			if r := &readers[i]; len(r.entries) > 0 && r.awaits == nil && (next < 0 || r.time() < readers[next].time()) {
				next = i
			}
		}
		if next < 0 {
			break
		}
		now := readers[next].time()
		if moved, err := readers[next].batch(w); err != nil {
			return err
		} else if !moved {
			continue
		}
		for i := range readers {
			if r := &readers[i]; r.awaits != nil && r.awaits.From == next && i != next {
				r.awaits, r.behind = nil, r.behind+max(0, now-r.time())
			}
		}
	}
	for node, r := range readers {
		if r.awaits != nil {
			return fmt.Errorf("after %d inputs the journals end or disagree: %s took a message that %s never sent", w.Steps, machine.Name(node), machine.Name(r.awaits.From))
		}
	}
	return nil
}

// batch plays the rest of the first entry, or as much as it can, and reports whether that was anything.
func (r *reader) batch(w *sim.World) (moved bool, err error) {
	e := &r.entries[0]
	if moved = e.first; e.first {
		w.Stop(r.node, sim.Kill)
		w.Restart(r.node)
		e.first = false
	}
	for ; r.input < len(e.Inputs); r.input, moved = r.input+1, true {
		switch in := &e.Inputs[r.input]; in.Kind {
		case machine.Call:
			q := &in.Request
			w.Request(workloads.Request{Node: r.node, Op: sut.Op{F: q.F, Key: q.Key, Value: q.Value}}, w.NewProcess())
		case machine.Tick:
			w.Tick(r.node)
		case machine.Deliver:
			if !deliver(w, &in.Message) {
				r.awaits = &in.Message
				return moved, nil
			}
		}
	}
	r.entries, r.input, r.begun = slices.Delete(r.entries, 0, 1), 0, true
	if len(r.entries) == 0 && r.Crashed {
		w.Apply(&sim.Step{Action: sim.Crash, Node: r.node}, false)
	}
	return true, r.fill()
}

// deliver finds the oldest such message. Older ones on its link are lost,
// except for a few that a broken connection may still hand over late.
func deliver(w *sim.World, m *machine.Message) bool {
	const late, longest = 1024, 1 << 16 // in messages on the link, and in all that are sent meanwhile
	link := w.Link(m.From, m.To)
	i := slices.IndexFunc(link, func(p *sim.Packet) bool { return p.Equal(m) })
	if i < 0 {
		return false
	}
	id := link[i].ID
	w.Deliver(link[i], false)
	for ; i > late || i > 0 && w.Link(m.From, m.To)[0].ID < id-longest; i-- {
		w.Drop(w.Link(m.From, m.To)[0])
	}
	return true
}
