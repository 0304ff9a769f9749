// Package learned judges generalized lattice agreement by the values that
// nodes were seen to learn. It knows nothing of the algorithms.
package learned

import (
	"errors"
	"fmt"
	"slices"

	"hasse/checker/internal/gset"
	"hasse/checker/internal/lattice"
	"hasse/checker/internal/oplog"
	"hasse/checker/internal/runcheck"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/verdict"
)

const (
	sawNothing = "no node was seen to learn a value"
	forgotten  = "that depends on values that were forgotten"
)

// Values holds what the nodes learned, in the order it was seen.
type Values struct {
	log     *oplog.Log
	set     *gset.History // nil for other models
	learns  []learn
	store   *oplog.Log    // has their values
	floor   history.Value // is above all those that are forgotten, and must be below those that come after floorAt
	floorAt int32
}

type learn struct {
	node     string
	value    oplog.Ref
	at, line int32
}

// New returns an empty record. The set is nil unless the model is gset.
func New(log *oplog.Log, set *gset.History) *Values { return &Values{log: log, set: set, store: log} }

// Add records a Learn event, which is at position at in the history.
func (v *Values) Add(e *history.Event, at int32) error {
	if e.Node == "" {
		return errors.New("a learn event names no node")
	}
	if _, err := lattice.Shape(e.Value); err != nil {
		return fmt.Errorf("a learned value: %w", err)
	}
	if v.set != nil {
		state := e.Value.Field("state")
		if _, ok := state.IntSet(); e.Value.Kind() != history.KindMap || !ok && !state.IsNil() {
			return fmt.Errorf("the learned value %s is not a map whose \"state\" is a set of integers", e.Value)
		}
	}
	v.learns = append(v.learns, learn{e.Node, v.store.Intern(e.Value), at, int32(e.Line)})
	return nil
}

func (v *Values) quote(l learn) verdict.Op {
	return verdict.Op{
		Text:    oplog.Safe(l.node) + " learns " + v.store.Value(l.value).String(),
		Process: history.Observer.String(), Node: l.node, Type: history.Info.String(), F: history.Learn,
		Output: v.store.Value(l.value), Call: int64(l.at), Return: int64(l.at), Line: int(l.line), EndLine: int(l.line),
	}
}

func (v *Values) state(l learn) intset.Set {
	set, _ := v.store.Value(l.value).Field("state").IntSet()
	return set
}

// Validity judges whether learned sets hold only elements that were added.
func (v *Values) Validity() verdict.Property {
	if len(v.learns) == 0 {
		return oplog.Doubt(verdict.Validity, sawNothing)
	}
	cleared := v.set.Base
	for _, l := range v.learns {
		state := v.state(l)
		for e := range state.Minus(cleared).All {
			if add := v.set.FirstAdd(e); add == nil || add.Call > l.at {
				return oplog.Violation(verdict.Validity,
					fmt.Sprintf("%s learned %d, which no client had added", oplog.Safe(l.node), e),
					append(v.set.QuoteAdds(e), v.quote(l))...)
			}
		}
		cleared = cleared.Union(state)
	}
	return oplog.Pass(verdict.Validity)
}

// Stability judges whether each node's values only grow.
func (v *Values) Stability() verdict.Property {
	if len(v.learns) == 0 {
		return oplog.Doubt(verdict.Stability, sawNothing)
	}
	latest := map[string]learn{}
	for _, l := range v.learns {
		last := latest[l.node]
		if before, after := v.store.Value(last.value), v.store.Value(l.value); !lattice.Leq(before, after) {
			return oplog.Violation(verdict.Stability,
				fmt.Sprintf("%s had learned %s, and then learned a value without it", oplog.Safe(l.node), lattice.Excess(before, after)),
				v.quote(last), v.quote(l))
		}
		latest[l.node] = l
	}
	return oplog.Pass(verdict.Stability)
}

// Comparability judges whether all learned values lie on one chain.
func (v *Values) Comparability() verdict.Property {
	if len(v.learns) == 0 {
		return oplog.Doubt(verdict.Comparability, sawNothing)
	}
	var chain lattice.Chain
	for i, l := range v.learns {
		if !v.floor.IsNil() && !lattice.Leq(v.floor, v.store.Value(l.value)) && l.at > v.floorAt {
			return oplog.Doubt(verdict.Comparability, forgotten)
		}
		if j, ok := chain.Insert(v.store.Value(l.value), i); !ok {
			rival := v.learns[j]
			a, b := v.store.Value(rival.value), v.store.Value(l.value)
			who := rival.node
			if l.node != who {
				who += " and " + l.node
			}
			return oplog.Violation(verdict.Comparability,
				fmt.Sprintf("%s learned incomparable values: only the first has %s, and only the second has %s",
					oplog.Safe(who), lattice.Excess(a, b), lattice.Excess(b, a)),
				v.quote(rival), v.quote(l))
		}
	}
	return oplog.Pass(verdict.Comparability)
}

// Liveness judges whether the correct nodes answered once the faults had
// ended and, for a set, had by then learned all that they had acknowledged.
func (v *Values) Liveness(run *runcheck.Run, correct []oplog.Ref) verdict.Property {
	if !run.Settled || !run.Ended {
		return oplog.Doubt(verdict.Liveness, runcheck.CutShort)
	}
	for i := range v.log.Ops {
		if op := &v.log.Ops[i]; op.Stuck && slices.Contains(correct, op.Node) {
			return oplog.Violation(verdict.Liveness,
				v.log.NodeName(op.Node)+" never answered, though it was correct and was given time", v.log.Quote(op))
		}
	}
	switch {
	case len(v.learns) == 0:
		return oplog.Doubt(verdict.Liveness, sawNothing)
	case len(correct) == 0:
		return oplog.Doubt(verdict.Liveness, "no node is known to be correct")
	case v.set == nil:
		return v.answered(run, correct)
	}
	for _, node := range correct {
		known, last := v.learnedBy(v.log.Value(node).Text(), run.SettledAt)
		if !v.set.Base.SubsetOf(known) {
			return oplog.Doubt(verdict.Liveness, forgotten)
		}
		for element, add := range v.set.Acknowledged {
			if add.Return < run.SettledAt && !known.Has(element) && slices.Contains(correct, add.Node) {
				return oplog.Violation(verdict.Liveness,
					fmt.Sprintf("add %d returned at %s, but %s had not learned it when the run had settled",
						element, v.log.NodeName(add.Node), v.log.NodeName(node)),
					append(last, v.log.Quote(add))...)
			}
		}
	}
	return v.answered(run, correct)
}

// answered passes only if each correct node was seen to answer once the run had settled.
func (v *Values) answered(run *runcheck.Run, correct []oplog.Ref) verdict.Property {
	for _, node := range correct {
		if !slices.ContainsFunc(v.log.Ops, func(op oplog.Op) bool {
			return op.Return > run.SettledAt && op.Type == history.OK && op.Node == node
		}) {
			return oplog.Doubt(verdict.Liveness, v.log.NodeName(node)+" did not answer after the run had settled, and was not given time to")
		}
	}
	return oplog.Pass(verdict.Liveness)
}

// learnedBy returns the elements that node learned before the position, and
// its last value as evidence, if it has one.
func (v *Values) learnedBy(node string, position int32) (known intset.Set, last []verdict.Op) {
	for _, l := range slices.Backward(v.learns) {
		if l.node == node && l.at < position {
			if known = known.Union(v.state(l)); last == nil {
				last = []verdict.Op{v.quote(l)}
			}
		}
	}
	return known, last
}
