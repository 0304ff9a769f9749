package runner

import (
	"context"
	"errors"
	"path/filepath"

	"hasse/checker"
	"hasse/harness/internal/store"
	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

// Recheck judges a run's folder again, from its history alone, and changes
// nothing in it. own, unless nil, is the model, and adjust may change how the history is judged.
func Recheck(ctx context.Context, dir string, budget verdict.Budget, own checker.Model, adjust func(*verdict.Spec)) (*store.Result, error) {
	run, err := store.ReadRun(dir)
	if err != nil {
		return nil, err
	}
	// Without these, a history that was cut short would be judged as a whole one.
	if run.Cases == nil && (!run.Check.Run || run.Check.Model == "") {
		return nil, settings.Usagef("%s is damaged: it does not say how to judge the run", filepath.Join(dir, store.RunFile))
	}
	var result *store.Result
	if run.Cases != nil {
		result, err = recheckCases(ctx, dir, budget)
	} else {
		if adjust != nil {
			adjust(&run.Check)
		}
		if own != nil {
			run.Check.Model, run.Check.Own, run.Check.Eventual, run.Check.Learned = verdict.Own, own.Property(), false, false
		}
		result, err = recheckHistory(ctx, dir, run.Check, own, budget)
	}
	if err != nil {
		return nil, err
	}
	result.Describe(dir, &run.Settings)
	// A history can be whole though the run failed, as in removing its containers.
	if stored, err := store.ReadResult(dir); err == nil {
		if result.Repro = stored.Repro; stored.Error != "" {
			spoil(result, errors.New(stored.Error))
		}
	}
	return result, nil
}

func rereader(dir string) func(func(*history.Event) error) error {
	return func(each func(*history.Event) error) error {
		_, err := store.ReadHistory(dir, each)
		return err
	}
}

func recheckHistory(ctx context.Context, dir string, spec verdict.Spec, own checker.Model, budget verdict.Budget) (*store.Result, error) {
	c, err := checker.New(spec)
	if err != nil {
		return nil, settings.UsageError{Err: err}
	}
	c.Use(own)
	c.MayForget(rereader(dir))
	warnings, err := store.ReadHistory(dir, c.Add)
	if err != nil {
		return nil, err
	}
	report, err := c.Finish(ctx, budget)
	if err != nil {
		return nil, err
	}
	report.Notes = append(warnings, report.Notes...)
	return store.NewResult(report), nil
}
