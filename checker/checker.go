// Package checker judges histories: events go in, and a verdict with its
// evidence comes out. It does no I/O, and knows neither Docker nor the
// algorithms. A check that saw nothing says unknown, never valid.
//
// A program of your own uses Check, with a Model: a Builtin, one that Linearizable
// makes of a porcupine model, or any Judge. Checker serves the command.
package checker

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"hasse/checker/internal/agreement"
	"hasse/checker/internal/eventual"
	"hasse/checker/internal/figures"
	"hasse/checker/internal/learned"
	"hasse/checker/internal/oplog"
	"hasse/checker/internal/runcheck"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// maxEvents keeps positions, and the references to values, within 32 bits.
const maxEvents = 1 << 28

// Checker judges one history. It is not safe for concurrent use.
type Checker struct {
	spec       verdict.Spec
	readings   readings
	own        *own // in place of them, for a user's model
	run        runcheck.Run
	figures    *figures.Meter  // nil unless the spec needs them
	learned    *learned.Values // nil unless spec.Learned
	events     int32
	ignored    int         // observations of nodes that spec does not ask to judge
	forgetting *forgetting // nil unless the history can be read again
}

// New returns a checker for the model and the properties that spec names. What
// spec leaves open, it reads in each way that fits the history.
func New(spec verdict.Spec) (*Checker, error) {
	if spec.Run || spec.Learned {
		spec.Keys, spec.Arguments = cmp.Or(spec.Keys, verdict.KeysInField), cmp.Or(spec.Arguments, verdict.ArgumentsOnInvoke)
	}
	c := &Checker{spec: spec, run: runcheck.Run{Foreign: spec.Service}}
	c.figures = figures.New(&c.spec)
	var err error
	if spec.Model == verdict.Own && spec.Own != "" {
		if c.own, err = newOwn(&spec); err != nil {
			return nil, err
		}
		return c, nil
	}
	if c.readings, err = newReadings(&c.spec); err != nil {
		return nil, err
	}
	if spec.Learned {
		c.learned = learned.New(c.readings[0].recorder.Log, c.readings[0].set)
	}
	return c, nil
}

// Add takes the next event; the order of calls is the real-time order. It does
// not retain e. An error means that the history is malformed.
func (c *Checker) Add(e *history.Event) error {
	at := c.events
	var err error
	switch {
	case at == maxEvents:
		err = fmt.Errorf("a history can have %d events at most", maxEvents)
	case e.Process >= 0 && c.own != nil:
		err = c.own.add(e, at)
	case e.Process >= 0:
		c.readings, err = c.readings.add(&c.spec, e, at)
	case e.Process == history.Observer && e.F == history.Learn && c.learned != nil:
		err = c.learned.Add(e, at)
	case e.Process == history.Observer && !c.spec.Run:
		c.ignored++
	}
	if err != nil {
		return &MalformedError{Line: e.Line, Position: int64(at), Err: err}
	}
	c.run.Add(e, at)
	c.figures.Add(e, at)
	if c.events++; c.forgetting != nil {
		c.forgetSettled()
	}
	return nil
}

// MalformedError is the error of an event that cannot be part of the history.
type MalformedError struct {
	Line     int // 0 if the event was not read from a file
	Position int64
	Err      error
}

func (e *MalformedError) Error() string {
	if e.Line > 0 {
		return fmt.Sprintf("line %d: %v", e.Line, e.Err)
	}
	return fmt.Sprintf("event %d: %v", e.Position, e.Err)
}

func (e *MalformedError) Unwrap() error { return e.Err }

// Finish judges the history, after which no event may be added. Running out of
// budget, or the end of ctx, makes a property unknown. An error other than
// ErrWhichModel or a verdict.Refusal is a fault of the checker, and says nothing
// about the history.
func (c *Checker) Finish(ctx context.Context, b verdict.Budget) (verdict.Report, error) {
	if c.forgetting != nil && c.forgetting.begun {
		return c.finishForgetful(ctx, b)
	}
	return c.finish(ctx, b)
}

func (c *Checker) finish(ctx context.Context, b verdict.Budget) (verdict.Report, error) {
	if c.own != nil {
		return c.finishOwn(ctx, limit.New(ctx, b))
	}
	cases, err := c.readings.cases(&c.spec)
	if err != nil {
		return verdict.Report{}, err
	}
	meter := limit.New(ctx, b)
	var chosen verdict.Report
	for i := range cases {
		// Each reading gets its share of the time, so that a hard one cannot silence the others.
		r, err := c.judge(meter.Within(meter.Left()/time.Duration(len(cases)-i)), &cases[i])
		switch {
		case err != nil:
			return verdict.Report{}, err
		case i == 0:
			chosen = r
		case r.Verdict != chosen.Verdict:
			return verdict.Report{}, ambiguity(&cases[0], &cases[i], chosen.Verdict, r.Verdict)
		}
	}
	if chosen.Verdict == verdict.Invalid && !c.spec.Run {
		if err := cases[0].misfit(&c.spec); err != nil {
			return verdict.Report{}, err
		}
		chosen.Notes = append(chosen.Notes, cases[0].hints(meter, &c.spec, chosen.Violated()[0])...)
	}
	if slices.ContainsFunc(cases, func(other reading) bool { return other.name != chosen.Model }) && chosen.Verdict == verdict.Unknown {
		chosen.Model = ""
	}
	return chosen, nil
}

// judge gives the verdict on one reading of the history.
func (c *Checker) judge(meter *limit.Meter, read *reading) (verdict.Report, error) {
	log := read.recorder.Log
	r := verdict.Report{Model: read.name, Ops: log.Counts(), Properties: make([]verdict.Property, 0, 8)}
	if c.ignored > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d observations of nodes were not judged; a run's folder has the settings for that.", c.ignored))
	}
	if c.learned != nil {
		if read.set != nil {
			r.Properties = append(r.Properties, c.learned.Validity())
		}
		r.Properties = append(r.Properties,
			c.learned.Stability(), c.learned.Comparability(), c.learned.Liveness(&c.run, c.run.Correct(log, c.spec.Nodes)))
	}
	switch {
	case read.name == verdict.Agreement:
		r.Properties = append(r.Properties, c.agreement(read)...)
	case read.judge != nil:
		properties, err := read.judge(meter, read.log, &c.spec)
		if err != nil {
			return verdict.Report{}, err
		}
		r.Properties = append(r.Properties, properties...)
	default:
		p, err := read.consistency(meter, &c.spec)
		if err != nil {
			return verdict.Report{}, err
		}
		if r.Properties = append(r.Properties, p); c.spec.Eventual {
			r.Notes = append(r.Notes, "Eventual consistency is the weaker check: it judges final reads, and allows stale ones before them.")
			if !c.spec.Run && !eventual.Marked(log) {
				r.Notes = append(r.Notes, "No read is marked final, so each process's last successful read counts, if it began after all adds.")
			}
		}
	}
	r.Notes = append(read.notes(), r.Notes...)
	c.conclude(&r, log)
	return r, nil
}

// conclude adds the properties of the run itself, and gives the verdict on all.
func (c *Checker) conclude(r *verdict.Report, log *oplog.Log) {
	c.figures.Conclude(r)
	if c.spec.MaxRounds > 0 {
		r.Properties = append(r.Properties, c.run.RoundBound(c.spec.MaxRounds))
	}
	if c.spec.Run {
		r.Faults = c.run.Faults
		r.Properties = append(r.Properties, c.run.Health(), c.run.Coverage(log, &c.spec))
	}
	r.Verdict = verdict.Valid
	for _, p := range r.Properties {
		r.Verdict = r.Verdict.And(p.Verdict)
	}
}

func (c *Checker) agreement(read *reading) []verdict.Property {
	instances := agreement.Group(read.log, cmp.Or(c.spec.Instance, "instance"))
	properties := instances.Safety()
	if read.recorder.Unvalued() != "" {
		for i, p := range properties {
			properties[i] = oplog.Doubt(p.Name, oplog.NoValues)
		}
	}
	switch {
	case !c.spec.Run:
		return properties
	case !c.run.Ended:
		return append(properties, oplog.Doubt(verdict.Termination, runcheck.CutShort))
	}
	return append(properties, instances.Termination(c.run.Correct(read.log, c.spec.Nodes)))
}
