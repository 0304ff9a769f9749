package repro

import (
	"context"
	"errors"
	"slices"
	"sort"

	"hasse/harness/internal/sim"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// ErrNotShown says that a schedule does not show the violation that it names.
var ErrNotShown = errors.New("the schedule does not show its violation")

// pairLimit is the longest schedule in which every pair of steps is tried.
const pairLimit = 60

// longSchedule is the length from which it pays to look for an end that will do alone.
const longSchedule = 4096

// drain is a step of the shrinker's own, which it always expands into real
// ones: deliver all that can be delivered.
const drain sim.Action = "drain"

type shrinker struct {
	ctx   context.Context
	stage *Stage
	best  Repro
	err   error
}

// Shrink cuts steps while the same property stays violated. If ctx ends first,
// the result is the shortest so far, and is not Minimal.
func (r *Repro) Shrink(ctx context.Context) (*Repro, error) {
	stage, err := r.Stage()
	if err != nil {
		return nil, err
	}
	s := &shrinker{ctx: context.WithoutCancel(ctx), stage: stage, best: *r}
	if _, ok := s.play(r.Steps); !ok {
		return nil, errors.Join(s.err, ErrNotShown)
	}
	s.ctx = ctx
	if s.cut(); s.replaceReads() {
		s.cut()
	}
	if s.leaveServers() {
		s.cut()
	}
	s.best.Minimal = s.going()
	return &s.best, s.err
}

// cut removes steps until no single one can go.
func (s *shrinker) cut() {
	s.truncate()
	if len(s.best.Steps) > longSchedule {
		s.cutHead(len(s.best.Steps) / 4)
	}
	for before := -1; len(s.best.Steps) != before && s.going(); {
		before = len(s.best.Steps)
		s.cutGroups()
		s.cutChunks()
		if len(s.best.Steps) == before {
			s.cutPairs()
		}
	}
}

func (s *shrinker) going() bool { return s.ctx.Err() == nil && s.err == nil }

// play takes those of the steps that apply, loosely, and returns what was really done.
func (s *shrinker) play(steps []sim.Step) (done []sim.Step, violated bool) {
	if !s.going() {
		return nil, false
	}
	taken := s.best
	taken.Steps = make([]sim.Step, 0, len(steps))
	report, err := s.stage.Act(s.ctx, nil, nil, func(w *sim.World) {
		w.Watch = taken.Record()
		for i := range steps {
			if steps[i].Action == drain {
				deliverAll(w, len(s.best.Steps))
			} else {
				w.Apply(&steps[i], true)
			}
		}
		if w.Watch = nil; taken.NeedsTail() {
			w.Tail()
		}
	})
	s.err = err
	return taken.Steps, shows(&report, taken.Property)
}

func deliverAll(w *sim.World, most int) {
	for before := int64(-1); w.Steps != before && w.Steps < int64(most) && !w.Synchronous; {
		before = w.Steps
		for _, p := range w.InFlight() {
			if w.Up(p.To) {
				w.Deliver(p, false)
			}
		}
	}
}

// try keeps a candidate if it is shorter and still shows the violation.
func (s *shrinker) try(steps []sim.Step) bool {
	done, ok := s.play(steps)
	if ok = ok && len(done) < len(s.best.Steps); ok {
		s.best.Steps = done
	}
	return ok
}

// truncate cuts what follows the violation.
func (s *shrinker) truncate() {
	steps := s.best.Steps
	end := 64
	for end < len(steps) && !s.try(steps[:end]) {
		end *= 4
	}
	sort.Search(min(end, len(steps)), func(n int) bool { return n > end/4 && s.try(steps[:n]) })
}

func (s *shrinker) without(unwanted func(*sim.Step) bool) {
	if rest := slices.DeleteFunc(slices.Clone(s.best.Steps), func(step sim.Step) bool { return unwanted(&step) }); len(rest) < len(s.best.Steps) {
		s.try(rest)
	}
}

// cutGroups removes steps that are only of use together.
func (s *shrinker) cutGroups() {
	s.without(func(step *sim.Step) bool { return step.Action == sim.Drop })
	s.without(func(step *sim.Step) bool { return step.Action == sim.Tick })
	s.without(func(step *sim.Step) bool { return step.Action == sim.Deliver && step.Ref.Kind == machine.ServerValue })
	for node := range s.stage.Cluster.N {
		s.without(func(step *sim.Step) bool { return step.Node == node })
		s.without(func(step *sim.Step) bool { return step.Node == node && step.Action == sim.Request })
	}
	if s.stage.Cluster.Generalized || s.stage.Cluster.Synchronous {
		return
	}
	// One-shot instances are independent, so halve them.
	for bit := range 31 {
		for _, half := range []int64{0, 1} {
			s.without(func(step *sim.Step) bool {
				instance, isRequest := step.Op.Key.Int()
				if step.Action == sim.Deliver || step.Action == sim.Drop {
					return step.Ref.Seq>>bit&1 == half
				}
				return isRequest && instance>>bit&1 == half
			})
		}
	}
}

// cutChunks is delta debugging, down to single steps. A stretch that cannot
// simply go may only be needed to bring the nodes to rest, or for its faults.
func (s *shrinker) cutChunks() {
	for size := max(1, len(s.best.Steps)/2); size > 0 && s.going(); size = min(size, len(s.best.Steps)+1) / 2 {
		for start := 0; start < len(s.best.Steps) && s.going(); {
			steps := s.best.Steps
			head, chunk, rest := steps[:start], steps[start:min(start+size, len(steps))], steps[min(start+size, len(steps)):]
			if !s.try(slices.Concat(head, rest)) && (size < 4 || !s.try(slices.Concat(head, gist(chunk), rest))) {
				start += size
			}
		}
	}
}

// gist returns a stretch's faults, and its first request run to the end.
func gist(chunk []sim.Step) []sim.Step {
	var kept []sim.Step
	requests := 0
	for _, step := range chunk {
		switch step.Action {
		case sim.Deliver, sim.Drop, sim.Tick:
		case sim.Request:
			if requests++; requests == 1 {
				kept = append(kept, step, sim.Step{Action: drain})
			}
		default:
			kept = append(kept, step)
		}
	}
	return append(kept, sim.Step{Action: drain})
}

// cutPairs gets past steps that hold each other in place, such as a kill and its restart.
func (s *shrinker) cutPairs() {
	for i := 0; i < len(s.best.Steps) && len(s.best.Steps) <= pairLimit; i++ {
		for j := i + 1; j < len(s.best.Steps); j++ {
			steps := s.best.Steps
			s.try(slices.Concat(steps[:i], steps[i+1:j], steps[j+1:]))
		}
	}
}

// replaceReads turns the reads of a set into adds, where any input would do. An
// element is easier to follow through a story than a read's marker.
func (s *shrinker) replaceReads() (replaced bool) {
	if s.stage.Spec.Model != verdict.GSet || len(s.best.Steps) > pairLimit {
		return false
	}
	for i := 0; i < len(s.best.Steps); i++ {
		if s.best.Steps[i].Op.F != "read" {
			continue
		}
		steps, unused := slices.Clone(s.best.Steps), int64(0)
		for slices.ContainsFunc(steps, func(step sim.Step) bool { return step.Op.Value.Equal(history.Int(unused)) }) {
			unused++
		}
		steps[i].Op = sut.Op{F: "add", Value: history.Int(unused)}
		if done, ok := s.play(steps); ok {
			s.best.Steps, replaced = done, true
		}
	}
	return replaced
}
