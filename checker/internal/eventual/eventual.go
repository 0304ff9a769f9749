// Package eventual picks the final reads of a history and gives the verdict on
// them. It knows nothing of what a model's reads should hold.
package eventual

import (
	"fmt"
	"slices"

	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// Finals is the reads by which the replicas must have converged.
type Finals struct {
	Reads  []*oplog.Op // that succeeded, by call
	marked bool
}

// Find returns the reads that are marked final. If the history marks nothing,
// and guess allows it, they are the reads with which processes end, after all
// updates.
func Find(log *oplog.Log, guess bool) Finals {
	f := Finals{marked: !guess || slices.ContainsFunc(log.Ops, func(op oplog.Op) bool { return op.Final })}
	var quiet int32 // the last event of an update
	for i := range log.Ops {
		if op := &log.Ops[i]; log.Funcs[op.F].Out == nil {
			if quiet = max(quiet, op.Call); op.Return != oplog.Never {
				quiet = max(quiet, op.Return)
			}
		}
	}
	ended := map[oplog.Ref]bool{}
	for i := range slices.Backward(log.Ops) {
		op := &log.Ops[i]
		final := op.Final
		if !f.marked && op.Call >= quiet {
			final, ended[op.Process] = !ended[op.Process], true
		}
		if final && op.Type == history.OK && log.Funcs[op.F].Out != nil {
			f.Reads = append(f.Reads, op)
		}
	}
	slices.Reverse(f.Reads)
	if !f.marked && len(f.Reads) > 0 {
		log.Notes = append(log.Notes, "No read is marked final, so each process's last read counts, if it began after all adds.")
	}
	return f
}

// Owed reports whether every final read must reflect the update.
func (f Finals) Owed(update *oplog.Op) bool {
	return update.Type == history.OK && !update.Final && len(f.Reads) > 0 && update.Return < f.Reads[0].Call
}

// Check gives the verdict of a model's judge. An update that overlaps or follows
// a final read is owed to none, so a pass says nothing about it. The final reads
// after all updates must then pass too. They cannot convict, since the marks
// were evidently not set after a quiet time.
func (f Finals) Check(log *oplog.Log, judge func(Finals) (verdict.Property, error)) (verdict.Property, error) {
	p, err := judge(f)
	if err != nil || p.Verdict != verdict.Valid {
		return p, err
	}
	var last *oplog.Op
	quiet := f.Reads[0].Call
	for i := range log.Ops {
		op := &log.Ops[i]
		at := op.Call
		if op.Type == history.OK {
			at = op.Return
		}
		if log.Funcs[op.F].Out == nil && op.Type != history.Fail && !op.Final && at > quiet {
			last, quiet = op, at
		}
	}
	if last == nil {
		return p, nil
	}
	f.Reads = slices.DeleteFunc(slices.Clone(f.Reads), func(read *oplog.Op) bool { return read.Call < quiet })
	if p, err = judge(f); err != nil || p.Verdict == verdict.Valid {
		return p, err
	}
	return oplog.Doubt(verdict.EventualConsistency, fmt.Sprintf(
		"final reads began before the add %s was over, and after it %s", last.Where(), p.Reason)), nil
}

// Judge gives the verdict, given a test that returns what is wrong with a read,
// if anything. Without marks nothing says that the replicas were given time,
// so a wrong read may only be early: just the very last one can convict.
func (f Finals) Judge(wrong func(read *oplog.Op) (reason string, evidence []verdict.Op)) verdict.Property {
	if len(f.Reads) == 0 {
		return oplog.Doubt(verdict.EventualConsistency, "no final read succeeded")
	}
	for i, read := range slices.Backward(f.Reads) {
		reason, evidence := wrong(read)
		switch {
		case reason == "":
		case f.marked || i == len(f.Reads)-1:
			return oplog.Violation(verdict.EventualConsistency, reason, evidence...)
		default:
			return oplog.Doubt(verdict.EventualConsistency, fmt.Sprintf(
				"the last read is right but the one %s is not, and no final mark says whether it came too early", read.Where()))
		}
	}
	return oplog.Pass(verdict.EventualConsistency)
}
