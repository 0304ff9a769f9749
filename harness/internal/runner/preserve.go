package runner

import (
	"context"
	"path/filepath"

	"hasse/checker"
	"hasse/harness/internal/record"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/store"
)

// Preserve gives a repro that a search found a run's folder in results, whose
// history is that of the repro.
func (r *Runner) Preserve(ctx context.Context, found *repro.Repro, seed int64, results string) (*store.Result, error) {
	stage, err := found.Stage()
	if err != nil {
		return nil, err
	}
	s := stage.Settings
	s.Seed, s.Results = seed, results
	dir, err := createFolder(&s)
	if err != nil {
		return nil, err
	}
	if err := store.WriteRun(dir, &store.Run{Command: found.Origin, Settings: s, Cluster: &found.Cluster, Check: stage.Spec}); err != nil {
		return nil, err
	}
	c, err := checker.New(stage.Spec)
	if err != nil {
		return nil, err
	}
	recorder, err := record.Create(filepath.Join(dir, store.HistoryFile), c)
	if err != nil {
		return nil, err
	}
	defer recorder.Close()
	performance, err := found.Play(context.WithoutCancel(ctx), repro.Options{Event: recorder.Record})
	if err != nil {
		return nil, err
	}
	result := store.NewResult(performance.Report)
	result.Describe(dir, &s)
	if err = recorder.Close(); err == nil {
		result.Repro = filepath.Join(dir, store.ReproFile)
		err = found.Save(result.Repro)
	}
	return result, r.keep(result, err)
}
