package report

import (
	"slices"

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
}

type evidenceRow struct{ Where, Who, Text string }

// findings returns the violations, and then the doubts.
func findings(r *store.Result) []finding {
	var all []finding
	for _, wanted := range []verdict.Verdict{verdict.Invalid, verdict.Unknown} {
		for _, first := range r.Details {
			if first.Verdict != wanted {
				continue
			}
			for _, p := range slices.Concat([]verdict.Property{first}, first.Others) {
				f := finding{Property: p, LeftOut: max(0, len(p.Evidence)-maxEvidence)}
				for _, op := range p.Evidence[:len(p.Evidence)-f.LeftOut] {
					f.Rows = append(f.Rows, evidenceRow{show.Where(op), show.Who(op), op.Text})
				}
				all = append(all, f)
			}
		}
	}
	return all
}
