package tool

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hasse/checker"
	"hasse/harness/internal/store"
	"hasse/internal/etcdreport"
	"hasse/internal/histfile"
	"hasse/internal/history"
	"hasse/internal/invocation"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

func checkFile(ctx context.Context, ask invocation.Check) (checked, error) {
	file, err := os.Open(ask.Path)
	if err != nil {
		return checked{}, settings.UsageError{Err: err}
	}
	defer file.Close()
	if slices.Contains(binaryNames(), filepath.Base(ask.Path)) {
		return checked{}, binaryTest(ask.Path)
	}
	return checkStream(ctx, file, ask)
}

func checkStream(ctx context.Context, r io.Reader, ask invocation.Check) (checked, error) {
	if ask.Format == formatCS451 || ask.Format == formatRun {
		return checked{}, settings.Usagef("--format %s needs a folder, and %s is not one", ask.Format, ask.Path)
	}
	buffered := bufio.NewReader(r)
	if start, _ := buffered.Peek(512); ask.Format == formatEtcd || ask.Format == "" && etcdreport.Is(start) { // a failure comes again at the next read
		return checkEtcdStream(ctx, buffered, ask)
	}
	start, err := initial(ask)
	if err != nil {
		return checked{}, err
	}
	spec := verdict.Spec{Model: ask.Model, Initial: start, Keys: ask.Keys, Arguments: ask.Arguments, NegativeBalances: ask.NegativeBalances}
	var info histfile.Info
	report, err := judge(ctx, spec, ask, func(each func(*history.Event) error) (err error) {
		info, err = histfile.Read(buffered, ask.Path, histfile.Options{Format: ask.Format, Size: histfile.SizeOf(r)}, each)
		return err
	})
	if err != nil {
		return checked{}, err
	}
	if info.BeforeFinalReads && ask.Consistency == eventual {
		report.Verdict, report.Properties = verdict.Unknown, []verdict.Property{{
			Name: verdict.EventualConsistency, Verdict: verdict.Unknown, Reason: "the log stops before the final reads of its run",
		}}
	}
	if ask.Model == "" && ask.Own == nil && report.Model != "" {
		report.Notes = append(report.Notes, "Judged by the "+report.Model+" model, the only one that the operations fit.")
	}
	return checked{Result: store.NewResult(report), Model: report.Model, Format: info.Format, Warnings: info.Warnings}, nil
}

// judge checks the events that read yields, and blames bad ones on the file.
func judge(ctx context.Context, spec verdict.Spec, ask invocation.Check, read func(each func(*history.Event) error) error) (verdict.Report, error) {
	spec.Eventual, spec.ConsistencyModels = ask.Consistency == eventual, ask.ConsistencyModels
	if ask.Own != nil {
		spec.Model, spec.Own, spec.Eventual = verdict.Own, ask.Own.Property(), false
	}
	c, err := checker.New(spec)
	if err != nil {
		return verdict.Report{}, badInput(ask.Path, err)
	}
	c.Use(ask.Own)
	if err = read(func(e *history.Event) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if ask.Watch != nil {
			ask.Watch(e)
		}
		return c.Add(e)
	}); err != nil {
		return verdict.Report{}, badInput(ask.Path, err)
	}
	report, err := c.Finish(ctx, ask.Budget)
	if _, malformed := errors.AsType[*checker.MalformedError](err); malformed || isRefusal(err) {
		err = badInput(ask.Path, err)
	}
	return report, err
}

// isRefusal reports whether the checker declined to judge the history as asked.
func isRefusal(err error) bool {
	_, refused := errors.AsType[verdict.Refusal](err)
	return refused || errors.Is(err, checker.ErrWhichModel)
}

// badInput makes a usage error, which names the file and the line of an event
// that the checker refused.
func badInput(file string, err error) error {
	if refused, ok := errors.AsType[*checker.MalformedError](err); ok && refused.Line == 0 {
		err = &histfile.Error{File: file, Err: refused} // which says "event N"
	} else if ok {
		err = &histfile.Error{File: file, Line: refused.Line, Err: refused.Err}
	} else if isRefusal(err) {
		err = &histfile.Error{File: file, Err: err}
	}
	if errors.Is(err, checker.ErrWhichModel) {
		err = fmt.Errorf("%w; name it with --model (%s)", err, strings.Join(checker.Models(), ", "))
	}
	return settings.UsageError{Err: err}
}
