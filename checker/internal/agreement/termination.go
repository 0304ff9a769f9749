package agreement

import (
	"fmt"
	"slices"

	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// Termination judges whether each correct node decided in each instance of a
// complete run. Silence is a violation only where the node was given time.
func (in Instances) Termination(correct []oplog.Ref) verdict.Property {
	doubt, judged := "", false
	for _, ops := range in.groups {
		proposed := slices.ContainsFunc(ops, func(op *oplog.Op) bool { return op.Type != history.Fail })
		for _, node := range correct {
			judged = judged || proposed
			if slices.ContainsFunc(ops, func(op *oplog.Op) bool { return op.Node == node && op.Type == history.OK }) {
				continue
			}
			if i := slices.IndexFunc(ops, func(op *oplog.Op) bool { return op.Node == node && op.Stuck }); i >= 0 {
				return in.violation(verdict.Termination,
					in.log.NodeName(node)+" never decided, though it was correct and was given time", ops[i:i+1])
			}
			if proposed && doubt == "" {
				doubt = fmt.Sprintf("%s%s did not decide, and was not given time to", in.prefix(ops[0]), in.log.NodeName(node))
			}
		}
	}
	switch {
	case doubt != "":
		return oplog.Doubt(verdict.Termination, doubt)
	case len(correct) == 0:
		return oplog.Doubt(verdict.Termination, "no node is known to be correct")
	case !judged:
		return oplog.Doubt(verdict.Termination, "nothing was proposed")
	}
	return oplog.Pass(verdict.Termination)
}
