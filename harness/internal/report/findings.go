package report

import (
	"hasse/harness/internal/show"
	"hasse/harness/internal/store"
	"hasse/internal/verdict"
)

const maxEvidence = 60

// finding is a property that is not valid, with its evidence.
type finding struct {
	verdict.Property
	Rows    []evidenceRow
	LeftOut int
	Next    []finding // the next instances that violate it
}

type evidenceRow struct{ Where, Who, Text string }

// findings returns the violations, and then the doubts.
func findings(r *store.Result) []finding {
	var all []finding
	for _, wanted := range []verdict.Verdict{verdict.Invalid, verdict.Unknown} {
		for _, p := range r.Details {
			if p.Verdict == wanted {
				all = append(all, newFinding(p))
			}
		}
	}
	return all
}

func newFinding(p verdict.Property) finding {
	f := finding{Property: p, LeftOut: max(0, len(p.Evidence)-maxEvidence)}
	for _, op := range p.Evidence[:len(p.Evidence)-f.LeftOut] {
		f.Rows = append(f.Rows, evidenceRow{show.Where(op), show.Who(op), op.Text})
	}
	for _, other := range p.Others {
		f.Next = append(f.Next, newFinding(other))
	}
	return f
}
