package gset

import (
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
)

// Reopen notes that the log is to change after it has been judged.
func (h *History) Reopen() { h.adds = nil }

// Idle reports whether an operation need not have happened, and could change nothing.
func (h *History) Idle(op *oplog.Op) bool {
	return op.Type == history.Info && op.F == fAdd && h.Base.Has(h.added(op))
}
