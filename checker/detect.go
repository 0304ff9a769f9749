package checker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// ErrWhichModel means that the spec named no model, and that the operations
// fit several, or none.
var ErrWhichModel = errors.New("cannot tell the model")

// candidates is the models that all operations so far fit. Each keeps its own
// log, so nothing is buffered, and after a few events one is left.
type candidates []object

func allCandidates() candidates {
	all := make(candidates, len(models))
	for i := range models {
		all[i] = models[i].start()
	}
	return all
}

// add gives a client's event to each candidate, and returns those that take it.
func (cs candidates) add(e *history.Event, at int32) (candidates, error) {
	var left candidates
	var refusal error
	for _, o := range cs {
		if err := o.log.Add(e, at); err == nil {
			left = append(left, o)
		} else if refusal == nil && o.log.Has(e.F) {
			refusal = err
		}
	}
	switch {
	case left != nil:
		return left, nil
	case refusal != nil:
		return cs, refusal
	case len(cs) == len(models):
		return cs, fmt.Errorf("%w: none has an operation %q", ErrWhichModel, e.F)
	}
	return cs, fmt.Errorf("%w: the operations so far fit %s, but %q does not", ErrWhichModel, cs, e.F)
}

// undecided ends a history that still fits several models. If no read
// succeeded it does not matter which: all of them say unknown.
func (cs candidates) undecided(property string) (verdict.Report, error) {
	log := cs[0].log
	if slices.ContainsFunc(log.Funcs, func(f oplog.Func) bool { return f.Out != nil && log.Succeeded(f.Name) }) {
		return verdict.Report{}, fmt.Errorf("%w: the operations fit %s", ErrWhichModel, cs)
	}
	r, reason := verdict.Report{Verdict: verdict.Unknown, Ops: log.Counts()}, "no read succeeded"
	if r.Ops.OK == 0 {
		reason = "no operation succeeded"
	}
	r.Properties = []verdict.Property{oplog.Doubt(property, reason)}
	return r, nil
}

func (cs candidates) String() string {
	names := make([]string, len(cs))
	for i, o := range cs {
		names[i] = o.name
	}
	return strings.Join(names, " or ")
}
