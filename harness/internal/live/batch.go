package live

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/sut"
)

const (
	// filesDir is where a run's folder keeps the inputs and outputs of a batch.
	filesDir  = "files"
	maxOutput = 16 << 20
	batchPoll = 200 * time.Millisecond
	// bindPolls bounds the wait for a program's port. It owes us none.
	bindPolls = 50
)

// batchPhases is the run of programs that have no clients. They set to work as
// they start, so the network's faults come first.
func (r *run) batchPhases(interrupt context.Context) error {
	var final progress
	return inOrder(
		func() error { return os.Mkdir(filepath.Join(r.Dir, filesDir), 0o755) },
		r.writeInputs,
		r.firstFaults,
		func() error { return each(r.nodes, r.boot) },
		func() error { return each(r.nodes, r.awaitPort) },
		func() error { return r.load(interrupt, r.untilFinished) },
		r.healAll,
		func() (err error) {
			r.Console.Status("waiting for the outputs")
			final, err = r.awaitResults(interrupt)
			r.mark(history.Settled)
			return err
		},
		func() error { return each(r.nodes, func(n *node) error { return n.terminate(r.ctx) }) },
		func() error { return r.recordResults(final) },
	)
}

func (r *run) keepFile(name string, data []byte) error {
	return os.WriteFile(filepath.Join(r.Dir, filesDir, name), data, 0o644)
}

func (r *run) writeInputs() error {
	for _, n := range r.nodes {
		for name, data := range r.System.Batch.Inputs(n.Node) {
			if err := errors.Join(n.container.WriteFile(r.ctx, name, data), r.keepFile(name, data)); err != nil {
				return fmt.Errorf("writing %s for %s: %w", name, n.Name, err)
			}
		}
	}
	return nil
}

// awaitPort keeps the early faults from being spent on a runtime's start.
func (r *run) awaitPort(n *node) error {
	for range bindPolls {
		if udp, err := n.container.UDP(r.ctx, r.System.Batch.Port(n.Node)); err != nil || udp.Bound || !sleep(r.ctx, batchPoll/2) {
			return err
		}
	}
	return nil
}

func (r *run) output(n *node) ([]byte, error) {
	name := r.System.Batch.Output(n.Node)
	data, err := n.container.ReadHead(r.ctx, name, maxOutput+1)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case len(data) > maxOutput:
		first, _, _ := bytes.Cut(data, []byte("\n"))
		return nil, flooded(n, fmt.Sprintf("%s has more than %d MiB, and starts %.80q", name, maxOutput>>20, first), n.log.end())
	}
	return data, err
}

// lines counts the whole lines that are not blank.
func lines(output []byte) (count int) {
	for line := range bytes.Lines(output) {
		if bytes.HasSuffix(line, []byte("\n")) && len(bytes.TrimSpace(line)) > 0 {
			count++
		}
	}
	return count
}

// progress is what can be seen of the correct nodes from outside.
type progress struct {
	results, owed int
	sent          int64
	// stalled and silent are how long results and sent have not changed.
	stalled, silent time.Duration
}

func (r *run) look() (p progress, err error) {
	r.mu.Lock()
	correct := r.pick(r.correct())
	r.mu.Unlock()
	for _, n := range correct {
		output, err := r.output(n)
		if err != nil {
			return p, err
		}
		udp, err := n.container.UDP(r.ctx, 0)
		if err != nil {
			return p, err
		}
		p.results, p.owed, p.sent = p.results+min(lines(output), r.System.Batch.Results), p.owed+r.System.Batch.Results, p.sent+udp.Sent
	}
	return p, nil
}

// untilFinished returns early if every correct node has written all its results.
func (r *run) untilFinished(ctx context.Context) {
	for sleep(ctx, batchPoll) {
		p, err := r.look()
		if err != nil {
			r.abort(err)
		}
		if p.results == p.owed {
			return
		}
		r.Console.Status(fmt.Sprintf("%5.1fs  of %v: %d of %d results are written", r.elapsed(), r.Settings.TimeLimit, p.results, p.owed))
	}
}

// awaitResults waits for as long as results appear. Programs may keep them in
// a buffer and may never stop sending, so the end is often just a long stall.
func (r *run) awaitResults(interrupt context.Context) (progress, error) {
	var last progress
	for {
		p, err := r.look()
		if p.results <= last.results {
			p.results, p.stalled = last.results, last.stalled+batchPoll
		}
		if p.sent == last.sent {
			p.silent = last.silent + batchPoll
		}
		// A silence that is well under way is worth seeing to its end.
		over := p.stalled >= r.Patience && (p.silent >= r.Patience || p.silent < r.Patience/2)
		if last = p; err != nil || p.results == p.owed || over || !sleep(interrupt, batchPoll) {
			return p, err
		}
	}
}

// recordResults turns the outputs of the ended programs into the history.
func (r *run) recordResults(before progress) error {
	flushed := 0
	whole := make([]bool, len(r.nodes)) // whether the output has all that the node knew
	for i, n := range r.nodes {
		output, err := r.output(n)
		if err == nil {
			err = r.keepFile(r.System.Batch.Output(n.Node), output)
		}
		if err != nil {
			return err
		}
		cut := len(bytes.TrimSpace(output[bytes.LastIndexByte(output, '\n')+1:])) > 0
		if whole[i] = !cut && !n.forced; n.crashed {
			continue
		}
		flushed += min(lines(output), r.System.Batch.Results)
		if cut {
			r.Console.Printf("The last line of %s's output has no line end, so it does not count.", n.Name)
		}
	}
	events, err := r.System.Batch.Read(os.DirFS(filepath.Join(r.Dir, filesDir)))
	if bad, ok := errors.AsType[*sut.BadOutput](err); ok {
		r.nodes[bad.Node].Observe(history.Event{F: history.Malformed, Error: bad.Error()})
	}
	if err != nil {
		return err
	}
	// Results that came out of a buffer may be recent, unless the network was silent.
	hadTime := before.stalled >= r.Patience && (flushed <= before.results || before.silent >= r.Patience)
	if !hadTime && flushed < before.owed {
		r.Console.Printf("The programs may have been still at work; give them a longer --time-limit, or fewer --proposals.")
	}
	processes := make([]history.Process, len(r.nodes))
	for _, e := range events {
		n := r.nodes[e.Process]
		if e.Type == history.Invoke {
			processes[n.Index] = r.newProcess()
		}
		e.Process, e.Node, e.Stuck = processes[n.Index], n.Name, e.Type == history.Info && hadTime && whole[n.Index] && !n.crashed
		r.Recorder.Record(&e)
	}
	return nil
}

// flooded is the error of a program that outran a limit. The limit is the
// harness's own, so that is no verdict on the program.
func flooded(n *node, how, log string) error {
	return settings.Usagef("%s floods the harness: %s%s", n.Name, how, logEnd(log))
}
