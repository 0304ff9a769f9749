package checker

import (
	"context"
	"fmt"
	"slices"
	"time"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

const (
	// stretch is how many operations and learned values are worth judging ahead of the end.
	stretch  = 1 << 15
	patience = 5 * time.Second
)

// forgetting keeps a long run's memory flat. Now and then all that is in memory is
// judged, and what can no longer matter is forgotten. Only a valid verdict is ever
// given from what is left: for any other, the whole history is read again.
type forgetting struct {
	reread  func(each func(*history.Event) error) error
	stretch int
	next    int // the size at which to judge again
	begun   bool
	doubted bool // something is wrong, so nothing is worth keeping
	counts  verdict.Counts
}

// MayForget lets the checker of a run forget what it has found sound. reread must
// give it all the events again, and is called only by Finish.
func (c *Checker) MayForget(reread func(each func(*history.Event) error) error) {
	if s := &c.spec; c.own == nil && len(c.readings) == 1 && s.Run && !s.Eventual && s.Initial.IsNil() &&
		s.Keys == verdict.KeysInField && s.Arguments == verdict.ArgumentsOnInvoke && slices.Contains([]string{verdict.GSet, verdict.Counter, verdict.Snapshot}, s.Model) {
		c.forgetting = &forgetting{reread: reread, stretch: stretch, next: stretch}
	}
}

// size counts what could be forgotten.
func (c *Checker) size() (size int) {
	if size = len(c.readings[0].recorder.Ops); c.learned != nil {
		size += c.learned.Len()
	}
	return size
}

func (c *Checker) forgetSettled() {
	f, read := c.forgetting, &c.readings[0]
	if c.size() < f.next || c.run.Settled {
		return
	}
	f.begun = true
	if f.doubted = f.doubted || !c.judgeAndForget(read); f.doubted {
		if c.learned != nil {
			c.learned.Clear()
		}
		read.recorder.Keep(func(int, *oplog.Op) bool { return false })
	}
	f.next = 2*c.size() + f.stretch
}

// judgeAndForget reports whether all is sound so far.
func (c *Checker) judgeAndForget(read *reading) bool {
	log := read.recorder.Log
	if read.log = log; read.set != nil {
		defer read.set.Reopen() // before more is added
	}
	if c.learned != nil && !c.learned.Sound() || hasKeys(log) || slices.ContainsFunc(log.Ops, endsRun) {
		return false
	}
	started, _, err := read.started(c.spec.Initial)
	if err != nil {
		return false
	}
	// Events pile up meanwhile, so a hard search is left to the end.
	p, order, err := read.linearizability(limit.New(context.Background(), verdict.Budget{Time: patience}), started, false)
	if err != nil || p.Verdict != verdict.Valid {
		return false
	}
	past, state := log.Settled(order, len(started.Ops)-len(log.Ops))
	switch {
	case state.IsNil():
	case read.set != nil:
		read.set.Base, _ = state.IntSet()
		read.audit = read.audit.From(state)
	default:
		c.spec.Initial = state
	}
	if c.learned != nil {
		c.learned.Settle(slices.DeleteFunc(slices.Clone(c.spec.Nodes), c.run.Crashed))
	}
	before := log.Counts()
	read.recorder.Keep(func(i int, op *oplog.Op) bool {
		return !past[i] && model.Matters(log, op) && (read.set == nil || !read.set.Idle(op))
	})
	c.forgetting.counts = plus(plus(c.forgetting.counts, before, 1), log.Counts(), -1)
	return true
}

func plus(a, b verdict.Counts, times int64) verdict.Counts {
	return verdict.Counts{OK: a.OK + times*b.OK, Fail: a.Fail + times*b.Fail, Info: a.Info + times*b.Info}
}

// endsRun reports whether liveness or coverage may rest on an operation.
func endsRun(op oplog.Op) bool { return op.Final || op.Stuck }

func hasKeys(log *oplog.Log) bool {
	return slices.ContainsFunc(log.Ops, func(op oplog.Op) bool { return op.Object != 0 })
}

func (c *Checker) finishForgetful(ctx context.Context, b verdict.Budget) (verdict.Report, error) {
	f := c.forgetting
	if !f.doubted && !hasKeys(c.readings[0].recorder.Log) {
		if r, err := c.finish(ctx, b); err == nil && r.Verdict == verdict.Valid {
			r.Ops = plus(r.Ops, f.counts, 1)
			return r, nil
		}
	}
	spec := c.spec
	spec.Initial = history.Value{}
	whole, err := New(spec)
	if err == nil {
		err = f.reread(whole.Add)
	}
	if err != nil {
		return verdict.Report{}, err
	} else if whole.events != c.events {
		return verdict.Report{}, fmt.Errorf("the history had %d events, and has %d when it is read again", c.events, whole.events)
	}
	return whole.finish(ctx, b)
}
