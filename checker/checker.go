// Package checker judges histories: events go in, and a verdict with its
// evidence comes out. It does no I/O, and knows neither Docker nor the
// algorithms. A check that saw nothing says unknown, never valid.
package checker

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"hasse/checker/internal/agreement"
	"hasse/checker/internal/eventual"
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
	spec    verdict.Spec
	object  object
	rivals  candidates // nil once the model is known
	run     runcheck.Run
	learned *learned.Values // nil unless spec.Learned
	events  int32
	ignored int // observations of nodes that spec does not ask to judge
}

// New returns a checker for the model and the properties that spec names. If
// it names no model, the checker takes the only one that the operations fit.
func New(spec verdict.Spec) (*Checker, error) {
	c := &Checker{spec: spec}
	if spec.Model == "" && !spec.Learned {
		c.rivals = allCandidates()
		return c, nil
	}
	o, err := open(spec.Model)
	if err == nil {
		err = c.adopt(o)
	}
	if err != nil {
		return nil, err
	}
	if spec.Learned {
		c.learned = learned.New(c.object.log, c.object.set)
	}
	return c, nil
}

func (c *Checker) adopt(o object) error {
	if c.spec.Eventual && o.eventual == nil {
		return fmt.Errorf("eventual consistency is defined for %s and %s, not for %s", verdict.GSet, verdict.Counter, o.name)
	}
	c.object, c.rivals = o, nil
	return nil
}

// Add takes the next event; the order of calls is the real-time order. It does
// not retain e. An error means that the history is malformed.
func (c *Checker) Add(e *history.Event) error {
	at := c.events
	var err error
	switch {
	case at == maxEvents:
		err = fmt.Errorf("a history can have %d events at most", maxEvents)
	case e.Process >= 0 && c.rivals != nil:
		if c.rivals, err = c.rivals.add(e, at); err == nil && len(c.rivals) == 1 {
			err = c.adopt(c.rivals[0])
		}
	case e.Process >= 0:
		err = c.object.log.Add(e, at)
	case e.Process == history.Observer && e.F == history.Learn && c.learned != nil:
		err = c.learned.Add(e, at)
	case e.Process == history.Observer && !c.spec.Run:
		c.ignored++
	}
	if err != nil {
		return &MalformedError{Line: e.Line, Position: int64(at), Err: err}
	}
	c.run.Add(e, at)
	c.events++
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
// ErrWhichModel is a fault of the checker, and says nothing about the history.
func (c *Checker) Finish(ctx context.Context, b verdict.Budget) (verdict.Report, error) {
	if c.rivals != nil {
		return c.rivals.undecided(c.consistencyName())
	}
	log := c.object.log
	r := verdict.Report{Verdict: verdict.Valid, Model: c.object.name, Ops: log.Counts(), Properties: make([]verdict.Property, 0, 8)}
	if c.ignored > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d observations of nodes were not judged; a run's folder has the settings for that.", c.ignored))
	}
	if c.learned != nil {
		if c.object.set != nil {
			r.Properties = append(r.Properties, c.learned.Validity())
		}
		r.Properties = append(r.Properties,
			c.learned.Stability(), c.learned.Comparability(), c.learned.Liveness(&c.run, c.run.Correct(log, c.spec.Nodes)))
	}
	if c.object.name == verdict.Agreement {
		r.Properties = append(r.Properties, c.agreement()...)
	} else if err := c.consistency(limit.New(ctx, b), &r); err != nil {
		return verdict.Report{}, err
	}
	if c.spec.MaxRounds > 0 {
		r.Properties = append(r.Properties, c.run.RoundBound(c.spec.MaxRounds))
	}
	if c.spec.Run {
		r.Faults = c.run.Faults
		r.Properties = append(r.Properties, c.run.Health(), c.run.Coverage(log, &c.spec))
	}
	for _, p := range r.Properties {
		r.Verdict = r.Verdict.And(p.Verdict)
	}
	return r, nil
}

func (c *Checker) agreement() []verdict.Property {
	instances := agreement.Group(c.object.log, cmp.Or(c.spec.Instance, "instance"))
	properties := instances.Safety()
	switch {
	case !c.spec.Run:
		return properties
	case !c.run.Ended:
		return append(properties, oplog.Doubt(verdict.Termination, runcheck.CutShort))
	}
	return append(properties, instances.Termination(c.run.Correct(c.object.log, c.spec.Nodes)))
}

func (c *Checker) consistencyName() string {
	if c.spec.Eventual {
		return verdict.EventualConsistency
	}
	return verdict.Linearizability
}

// consistency adds the verdict on what the clients saw.
func (c *Checker) consistency(meter *limit.Meter, r *verdict.Report) error {
	name, judge := c.consistencyName(), c.object.linearizability
	if c.spec.Eventual {
		// The harness marks its final reads, so a run without any was cut short.
		finals := eventual.Find(c.object.log, !c.spec.Run)
		judge = func(m *limit.Meter) (verdict.Property, error) {
			return finals.Check(c.object.log, func(f eventual.Finals) (verdict.Property, error) { return c.object.eventual(m, f) })
		}
		r.Notes = append(r.Notes, "Eventual consistency is the weaker check: it judges final reads, and allows stale ones before them.")
	}
	if r.Ops.OK == 0 {
		r.Properties = append(r.Properties, oplog.Doubt(name, "no operation succeeded"))
		return nil
	}
	p, err := judge(meter)
	if exceeded, ok := errors.AsType[limit.Exceeded](err); ok {
		p = oplog.Doubt(name, string(exceeded))
	} else if err != nil {
		return fmt.Errorf("checking %s: %w", name, err)
	}
	r.Properties, r.Notes = append(r.Properties, p), append(r.Notes, c.object.log.Notes...)
	return nil
}
