package runner

import (
	"cmp"

	"hasse/harness/internal/store"
	"hasse/internal/verdict"
)

// keep stores the result of a run that ended with the given failure of the
// harness, if any, and returns the first failure. None leaves a run valid.
func (r *Runner) keep(result *store.Result, failure error) error {
	spoil(result, failure)
	failure = cmp.Or(failure, store.WriteResult(result))
	spoil(result, failure)
	return failure
}

func spoil(result *store.Result, failure error) {
	if failure != nil {
		result.Error, result.Verdict = failure.Error(), result.Verdict.And(verdict.Unknown)
	}
}
