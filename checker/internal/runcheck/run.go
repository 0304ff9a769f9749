// Package runcheck follows the events that are not operations, and judges the
// run itself: health, coverage and the round bound. It knows no model.
package runcheck

import (
	"fmt"
	"slices"
	"strings"

	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// Run is what a history says about its run. The zero value has seen nothing.
type Run struct {
	Faults    int   // that took effect
	Settled   bool  // the Settled mark was seen
	SettledAt int32 // and this is its position
	Ended     bool  // the End mark was seen
	// Foreign says that nothing is known of how well the system should bear its
	// faults, so coverage must see it serve.
	Foreign bool

	events  int
	kinds   []string // of the faults that took effect
	crashed []string
	missed  string    // the first fault that took no effect, and why
	sick    *sighting // the first exit or malformed message
	service service
	slowest sighting // the first event with the most rounds
}

type sighting struct {
	event history.Event
	at    int32
}

// CutShort is the reason why a run with no End mark proves nothing about progress.
const CutShort = "the run was cut short"

// Add takes note of any event, which is at position at in the history.
func (r *Run) Add(e *history.Event, at int32) {
	r.events++
	if e.Rounds > r.slowest.event.Rounds {
		r.slowest = sighting{*e, at}
	}
	switch {
	case e.Process >= 0 && r.Foreign:
		r.service.operation(e)
	case e.Process == history.Nemesis:
		r.nemesis(e, at)
	case e.Process == history.Observer && r.sick == nil && (e.F == history.Exit || e.F == history.Malformed):
		r.sick = &sighting{*e, at}
	}
}

func (r *Run) nemesis(e *history.Event, at int32) {
	switch e.F {
	case history.Heal:
		r.service.fault(e)
		return
	case history.Settled:
		r.Settled, r.SettledAt = true, at
		return
	case history.End:
		r.Ended = true
		return
	case history.Crash:
		for _, node := range e.Value.Field("nodes").Items() {
			r.crashed = append(r.crashed, node.Text())
		}
	}
	if e.Error == "" {
		r.Faults++
		r.service.fault(e)
		if !slices.Contains(r.kinds, e.F) {
			r.kinds = append(r.kinds, e.F)
		}
	} else if r.missed == "" {
		r.missed = oplog.Safe(e.F) + " took no effect: " + oplog.Safe(e.Error)
	}
}

// Correct returns those of the nodes that no crash hit.
func (r *Run) Correct(log *oplog.Log, nodes []string) []oplog.Ref {
	correct := make([]oplog.Ref, 0, len(nodes))
	for _, node := range nodes {
		if !r.Crashed(node) {
			correct = append(correct, log.Node(node))
		}
	}
	return correct
}

// Crashed reports whether a crash has hit the node.
func (r *Run) Crashed(node string) bool { return slices.Contains(r.crashed, node) }

func (s *sighting) quote(text string) verdict.Op {
	e := &s.event
	return verdict.Op{
		Text: text, Process: e.Process.String(), Node: e.Node, Type: e.Type.String(), F: e.F, Key: e.Key, Output: e.Value,
		Call: int64(s.at), Return: int64(s.at), Line: e.Line, EndLine: e.Line,
	}
}

// Health judges whether every node stayed alive and kept to its protocol.
func (r *Run) Health() verdict.Property {
	switch {
	case r.events == 0:
		return oplog.Doubt(verdict.Health, "the history is empty")
	case r.sick == nil:
		return oplog.Pass(verdict.Health)
	}
	e := &r.sick.event
	what := oplog.Safe(e.Node) + " died by itself"
	if e.F == history.Malformed {
		what = oplog.Safe(e.Node) + " broke its protocol"
	}
	reason := what
	if e.Error != "" {
		reason += ": " + e.Error
	}
	return oplog.Violation(verdict.Health, reason, r.sick.quote(what))
}

// RoundBound judges whether no event took more than the given rounds.
func (r *Run) RoundBound(most int) verdict.Property {
	e := &r.slowest.event
	switch {
	case e.Rounds == 0:
		return oplog.Doubt(verdict.RoundBound, "no event says how many rounds it took")
	case e.Rounds <= most:
		return oplog.Pass(verdict.RoundBound)
	}
	return oplog.Violation(verdict.RoundBound,
		fmt.Sprintf("%s took %d rounds, and the bound is %d", oplog.Safe(e.Node), e.Rounds, most),
		r.slowest.quote(fmt.Sprintf("%s → %s after %d rounds", oplog.Safe(e.F), e.Value, e.Rounds)))
}

// Coverage judges whether the run did what spec asked. It is never invalid.
func (r *Run) Coverage(log *oplog.Log, spec *verdict.Spec) verdict.Property {
	if !r.Ended {
		return oplog.Doubt(verdict.Coverage, CutShort)
	}
	for _, f := range spec.Ops {
		if !log.Succeeded(f) {
			return oplog.Doubt(verdict.Coverage, "no "+oplog.Safe(f)+" ever succeeded"+r.service.why(f))
		}
	}
	if lack := r.service.lacking(); lack != "" {
		return oplog.Doubt(verdict.Coverage, lack)
	}
	if spec.Scripted && r.missed != "" {
		return oplog.Doubt(verdict.Coverage, "the plan's "+r.missed)
	}
	for _, kind := range spec.Faults {
		if strings.HasPrefix(r.missed, kind+" ") && !slices.Contains(r.kinds, kind) {
			return oplog.Doubt(verdict.Coverage, "each "+r.missed)
		} else if !slices.Contains(r.kinds, kind) {
			return oplog.Doubt(verdict.Coverage, "no "+oplog.Safe(kind)+" fault ever took effect; try a longer --time-limit")
		}
	}
	// Where neither liveness nor termination is judged, only the final
	// operations show that the system came back.
	if spec.Learned || spec.Model == verdict.Agreement {
		return oplog.Pass(verdict.Coverage)
	}
	if i := slices.IndexFunc(log.Ops, func(op oplog.Op) bool { return op.Stuck }); i >= 0 {
		return oplog.Doubt(verdict.Coverage, log.NodeName(log.Ops[i].Node)+" never answered after the faults were healed")
	}
	if slices.ContainsFunc(log.Ops, func(op oplog.Op) bool { return op.Final }) &&
		!slices.ContainsFunc(log.Ops, func(op oplog.Op) bool { return op.Final && op.Type == history.OK }) {
		return oplog.Doubt(verdict.Coverage, "no operation succeeded after the faults were healed")
	}
	return oplog.Pass(verdict.Coverage)
}
