package tool

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"

	"hasse/harness/internal/exhaust"
	"hasse/harness/internal/repro"
	"hasse/internal/invocation"
	"hasse/internal/settings"
)

type exhaustiveCounts struct {
	Bounds      string `json:"bounds"`
	Complete    bool   `json:"complete"`
	States      int64  `json:"states"`
	Transitions int64  `json:"transitions"`
	Histories   int64  `json:"histories"` // the distinct endings, each judged by the checker
}

func exploreAll(ctx context.Context, env *invocation.Env, o *invocation.Explore) (*exploreAnswer, *repro.Repro, error) {
	if o.Runs != 0 || o.Scheduler != "" {
		return nil, nil, settings.Usagef("an --exhaustive search takes neither --runs nor --scheduler")
	}
	var states atomic.Int64
	defer showProgress(env.Console, func() string { return fmt.Sprintf("%d states", states.Load()) })()
	outcome, err := exhaust.Search(ctx, exhaust.Options{Settings: o.Run, Values: o.Values, Queries: o.Queries, Property: o.Property, Progress: &states})
	if err != nil {
		return nil, nil, err
	}
	a := newExploreAnswer(outcome.Report, &o.Run, outcome.Reached, outcome.Wanted)
	a.Runs, a.Events = outcome.Histories, outcome.Transitions
	a.Exhaustive = &exhaustiveCounts{outcome.Bounds, outcome.Complete, outcome.States, outcome.Transitions, outcome.Histories}
	a.summary = fmt.Sprintf("%d states, %d transitions, %d distinct endings judged\nBounds: %s.", outcome.States, outcome.Transitions, outcome.Histories, outcome.Bounds)
	if outcome.Failure != nil {
		outcome.Failure.Origin = "hasse explore " + o.Run.Flags() + " --exhaustive" + flag("values", count(o.Values)) + flag("queries", count(o.Queries)) + flag("property", o.Property)
	}
	return a, outcome.Failure, nil
}

func count(n int) string {
	if n == 0 {
		return ""
	}
	return strconv.Itoa(n)
}
