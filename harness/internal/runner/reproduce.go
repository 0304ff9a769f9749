package runner

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"hasse/docker"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/journal"
	"hasse/nemesis"
)

// shrinkTime is how long a run spends on its repro. `hasse shrink` goes on from there.
const shrinkTime = 5 * time.Second

// reproduce repeats a failed container run in the simulator, from the nodes'
// journals. The verdict stands whether or not that works.
func (j *job) reproduce(ctx context.Context, containers *docker.Cluster, result *store.Result) error {
	r := j.newRepro(result)
	if r == nil {
		return nil
	}
	j.Console.Status("repeating the run in the simulator")
	whole := context.WithoutCancel(ctx)
	inputs, err := r.Transcribe(whole, j.journals(whole, containers))
	if slices.Contains(j.Settings.Nemesis, nemesis.Wipe) && err != nil {
		err = errors.New("a wipe also takes the node's journal")
	}
	if err != nil {
		result.Notes = append(result.Notes, fmt.Sprintf("There is no repro, because the simulator could not repeat the run: %v.", err))
		return nil
	}
	result.Notes = append(result.Notes, fmt.Sprintf("The simulator repeated %d inputs from the nodes' journals, and %s was violated there too.", inputs, r.Property))
	return j.saveRepro(ctx, r, result)
}

func (j *job) journals(ctx context.Context, containers *docker.Cluster) []repro.Journals {
	nodes := make([]repro.Journals, j.Settings.Nodes)
	for i := range nodes {
		nodes[i].Crashed = slices.ContainsFunc(j.Plan, func(f nemesis.Fault) bool { return nemesis.Has(f.Kind, nemesis.Lasting) && slices.Contains(f.Nodes, i) })
		nodes[i].Open = func(life int) (io.ReadCloser, error) {
			return containers.Container(i).OpenFile(ctx, journal.FileName(life))
		}
	}
	return nodes
}

func (j *job) saveRepro(ctx context.Context, r *repro.Repro, result *store.Result) error {
	j.Console.Status("shrinking")
	defer j.Console.Status("")
	ctx, cancel := context.WithTimeout(ctx, shrinkTime)
	defer cancel()
	small, err := r.Shrink(ctx)
	if err != nil {
		return fmt.Errorf("making the repro: %w", err)
	}
	path := filepath.Join(j.dir, store.ReproFile)
	if err := small.Save(path); err != nil {
		return err
	}
	note := fmt.Sprintf("The repro is shrunk from %d steps to %d.", len(r.Steps), len(small.Steps))
	if !small.Minimal {
		note += " To go on: hasse shrink " + console.Quote(j.dir)
	}
	result.Repro, result.Notes = path, append(result.Notes, note)
	return nil
}
