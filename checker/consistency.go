package checker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hasse/checker/internal/eventual"
	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// consistency gives the verdict on what the clients saw.
func (r *reading) consistency(meter *limit.Meter, spec *verdict.Spec) (p verdict.Property, err error) {
	name := verdict.Linearizability
	if spec.Eventual {
		name = verdict.EventualConsistency
	}
	if f := r.recorder.Unvalued(); f != "" {
		return oplog.Doubt(name, "no "+f+` has a value; arguments and results belong in the field "value"`), nil
	}
	switch {
	case r.log.Counts().OK == 0:
		return oplog.Doubt(name, "no operation succeeded"), nil
	case r.log.Blank() && slices.ContainsFunc(r.log.Ops, func(op oplog.Op) bool { return r.log.Funcs[op.F].In != nil }):
		return oplog.Doubt(name, oplog.NoValues), nil
	case !spec.Eventual && !r.observed(r.log):
		return oplog.Doubt(name, "no "+strings.Join(r.observers, " or ")+" succeeded, so nothing shows the state"), nil
	}
	log, shift, err := r.started(spec.Initial)
	if err != nil {
		return p, err
	}
	if spec.Eventual {
		// The harness marks its final reads, so a run without any was cut short.
		p, err = r.eventually(meter, log, spec.Run || eventual.Marked(log))
	} else {
		p, _, err = r.linearizability(meter, log, spec.Bulk)
	}
	if exceeded, ok := errors.AsType[limit.Exceeded](err); ok {
		return oplog.Doubt(name, string(exceeded)), nil
	} else if err != nil {
		return p, fmt.Errorf("checking %s: %w", name, err)
	}
	if p.Verdict == verdict.Invalid && r.unsaid != nil {
		return oplog.Doubt(name, fmt.Sprintf("%s, unless the update %s explains that, which has no ok to say its argument", p.Reason, r.unsaid.Where())), nil
	}
	oplog.Unshift(p.Evidence, shift)
	oplog.Unshift(p.Sample, shift)
	return p, nil
}

// observed reports whether an operation that shows the state succeeded.
func (o *object) observed(log *oplog.Log) bool {
	return slices.ContainsFunc(o.observers, log.Succeeded)
}

// linearizability searches each object of the log, and has the answer audited
// against the whole log. If that is valid, it also returns the order.
func (o *object) linearizability(meter *limit.Meter, log *oplog.Log, bulk bool) (verdict.Property, []int32, error) {
	p := oplog.Pass(verdict.Linearizability)
	var order []int32
	var doubt error
	for part := range log.Parts {
		f, err := o.searchPart(meter, part.Log)
		if _, exceeded := errors.AsType[limit.Exceeded](err); exceeded && meter.Check() == nil {
			doubt = err // another key may still fail
			continue
		} else if err != nil {
			return p, nil, err
		}
		if f.Verdict == verdict.Invalid {
			part.InWhole(f.Claim.Results)
			part.InWhole(f.Claim.Updates)
			return onKey(part.Key, f.Property), nil, o.audit.Violation(meter.Fork(0), log, &f.Claim)
		}
		if part.InWhole(f.Order); order == nil {
			order = f.Order
		} else {
			order = append(order, f.Order...)
		}
		if p.Sample == nil {
			p.Sample = f.Sample
		}
	}
	switch {
	case doubt != nil:
		return p, nil, doubt
	case bulk && len(log.Ops) <= model.Tiny:
		return p, order, o.audit.Replay(log, order)
	}
	return p, order, o.audit.Order(meter, log, order)
}

// searchPart searches one object. If nothing shows its state, any order will do.
func (o *object) searchPart(meter *limit.Meter, log *oplog.Log) (model.Finding, error) {
	if o.observed(log) {
		return o.search(meter, log)
	}
	var order []int32
	for i := range log.Ops {
		if log.Ops[i].Type == history.OK {
			order = append(order, int32(i))
		}
	}
	return model.Valid(order, nil), nil
}

// eventually judges each object of the log by its final reads.
func (o *object) eventually(meter *limit.Meter, log *oplog.Log, marked bool) (verdict.Property, error) {
	worst := oplog.Pass(verdict.EventualConsistency)
	for part := range log.Parts {
		if part.Counts().OK == 0 {
			continue
		}
		p, err := eventual.Find(part.Log, marked).Check(meter, part.Log, func(f eventual.Finals) (verdict.Property, error) {
			return o.eventual(meter, part.Log, f)
		})
		if err != nil || p.Verdict == verdict.Invalid {
			return onKey(part.Key, p), err
		} else if worst.Verdict == verdict.Valid {
			worst = onKey(part.Key, p)
		}
	}
	return worst, nil
}

func onKey(key history.Value, p verdict.Property) verdict.Property {
	if !key.IsNil() && p.Reason != "" {
		p.Reason = fmt.Sprintf("on key %s, %s", key, p.Reason)
	}
	return p
}
