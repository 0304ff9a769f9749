package runner

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"hasse/docker"
	"hasse/harness/internal/setup"
	"hasse/harness/internal/store"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// impossibility carries out the three runs, each in a folder inside its own.
func (r *Runner) impossibility(ctx context.Context, s settings.Run, info sut.Info, engine *docker.Engine) (*store.Result, error) {
	setups, err := setup.NewImpossibility(&s, info)
	if err != nil {
		return nil, err
	}
	dir, err := createFolder(&s)
	if err != nil {
		return nil, err
	}
	command := "hasse run " + s.Flags()
	if err := store.WriteRun(dir, &store.Run{Command: command, Settings: s, Cases: setup.Cases()}); err != nil {
		return nil, err
	}
	var results []*store.Result
	var own Spares
	shared := *r
	shared.Spares = cmp.Or(r.Spares, &own)
	for i, name := range setup.Cases() {
		if ctx.Err() != nil || err != nil {
			break
		}
		j := &job{Runner: &shared, Setup: setups[i], engine: engine, dir: filepath.Join(dir, name)}
		r.Console.Printf("case %s: %s, %d nodes in %s, f=%d", name, s.System, s.Nodes, place(s.Runtime), *j.Settings.Tolerate)
		if err = os.Mkdir(j.dir, 0o755); err == nil {
			var result *store.Result
			if result, err = j.run(ctx, command); err == nil {
				results = append(results, result)
			}
		}
	}
	err = cmp.Or(err, own.Close())
	result, judgeErr := theorem(results)
	if judgeErr != nil {
		return nil, judgeErr
	}
	result.Describe(dir, &s)
	return result, r.keep(result, err)
}

func recheckCases(ctx context.Context, dir string, budget verdict.Budget) (*store.Result, error) {
	var results []*store.Result
	for _, name := range setup.Cases() {
		if !store.IsRun(filepath.Join(dir, name)) {
			break
		}
		result, err := Recheck(ctx, filepath.Join(dir, name), budget, nil, nil)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return theorem(results)
}

// theorem compares the verdicts of the runs, in the order of setup.Cases, with
// what the theorem says. Each case becomes a property of the whole.
func theorem(results []*store.Result) (*store.Result, error) {
	report := verdict.Report{Verdict: verdict.Valid}
	var cases []store.Case
	for i, name := range setup.Cases() {
		p := verdict.Property{Name: name, Verdict: verdict.Unknown, Reason: "this case was not run"}
		if i < len(results) {
			c, err := newCase(name, results[i])
			if err != nil {
				return nil, err
			}
			p.Verdict, p.Reason = expectation(&c)
			c.AsExpected = p.Verdict == verdict.Valid
			cases = append(cases, c)
			ops := c.Result.Ops
			report.Ops = verdict.Counts{OK: report.Ops.OK + ops.OK, Fail: report.Ops.Fail + ops.Fail, Info: report.Ops.Info + ops.Info}
			report.Faults += c.Result.Faults
		}
		report.Properties, report.Verdict = append(report.Properties, p), report.Verdict.And(p.Verdict)
	}
	result := store.NewResult(report)
	result.Cases = cases
	return result, nil
}

// expectation judges a case, and fills in what was expected of it.
func expectation(c *store.Case) (verdict.Verdict, string) {
	lost := ""
	c.Rule, c.Expected = "a majority of accepts", "every property holds"
	switch c.Name {
	case setup.MajorityHorn:
		lost = verdict.Termination
	case setup.QuorumHorn:
		c.Rule, lost = "n−f accepts", verdict.Comparability
	}
	if lost != "" {
		c.Expected = lost + " is lost"
	}
	for _, p := range c.Result.Violated() {
		if p.Name != lost {
			return verdict.Invalid, fmt.Sprintf("%s should hold, but %s", p.Name, p.Reason)
		}
	}
	switch got := c.Result.Properties[lost]; {
	case c.Result.Properties[verdict.Coverage] != verdict.Valid || c.Result.Error != "" || got == verdict.Unknown:
		return verdict.Unknown, "the run did not get far enough to tell"
	case got == verdict.Valid:
		return verdict.Invalid, lost + " held, and the theorem says that it cannot"
	case lost == "":
		return c.Result.Verdict, ""
	}
	return verdict.Valid, ""
}

// newCase reads who decided what from the history of a case.
func newCase(name string, result *store.Result) (store.Case, error) {
	run, err := store.ReadRun(result.Dir)
	if err != nil {
		return store.Case{}, err
	}
	n := run.Settings.Nodes
	if run.Settings.Tolerate == nil || n < 1 || n > machine.MaxNodes {
		return store.Case{}, settings.Usagef("%s is damaged: it does not give the cluster's size", filepath.Join(result.Dir, store.RunFile))
	}
	c := store.Case{Name: name, Tolerate: *run.Settings.Tolerate, Result: result}
	for node := range n {
		d := store.Decision{Node: machine.Name(node), Group: "A", When: store.Never}
		if node >= n/2 {
			d.Group = "B"
		}
		c.Decisions = append(c.Decisions, d)
	}
	when := store.DuringCut
	_, err = store.ReadHistory(result.Dir, func(e *history.Event) error {
		if e.Process == history.Nemesis && e.F == history.Heal {
			when = store.AfterHeal
		}
		for i := range c.Decisions {
			switch d := &c.Decisions[i]; {
			case e.F == history.Crash:
				d.Crashed = d.Crashed || slices.ContainsFunc(e.Value.Field("nodes").Items(), history.String(d.Node).Equal)
			case e.Process < 0 || e.Node != d.Node:
			case e.Type == history.Invoke:
				d.Input = e.Value
			case e.Type == history.OK && d.When == store.Never:
				d.Decided, d.When = e.Value, when
			}
		}
		return nil
	})
	return c, err
}
