package repro

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"hasse/harness/internal/sim"
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/verdict"
)

// mostSteps is how much of a run is held as steps. An hour can have a hundred million.
const mostSteps = 1 << 19

// Transcribe makes r's steps repeat a run in containers, input by input. Each
// message that a node journaled must be one that the simulated sender has
// sent, value and all. Of a long run, the steps are some of those just before the
// violation. It returns how many inputs were repeated, and an error if they do
// not show r's violation.
func (r *Repro) Transcribe(ctx context.Context, nodes []Journals) (inputs int64, err error) {
	return r.transcribe(ctx, nodes, mostSteps)
}

// milestone says how many inputs had been taken at an event.
type milestone struct{ events, inputs int64 }

func (r *Repro) transcribe(ctx context.Context, nodes []Journals, most int64) (inputs int64, err error) {
	r.Cluster.LogSlack = 0 // journals have the inputs of machines, not of servers
	stage, err := r.Stage()
	if err != nil {
		return 0, err
	}
	var diverged error
	var events int64
	milestones := []milestone{{}}
	stage.Budget = verdict.Budget{Time: math.MaxInt64 / 4, Memory: math.MaxInt64} // the run's own check has come through
	report, err := stage.Act(ctx, nil, func(*history.Event) { events++ }, func(w *sim.World) {
		w.Watch = r.Record()
		diverged = repeat(w, nodes, func() bool {
			if w.Steps > most {
				w.Watch = nil
			}
			if w.Steps > milestones[len(milestones)-1].inputs+most>>10 {
				milestones = append(milestones, milestone{events, w.Steps})
			}
			return true
		})
		if inputs = w.Steps; diverged == nil {
			r.ending(w)
		}
	})
	stage.Budget = verdict.Budget{}
	switch {
	case err != nil:
		return inputs, err
	case !shows(&report, r.Property):
		return inputs, cmp.Or(diverged, ErrNotShown)
	case inputs <= most:
		return inputs, nil
	}
	evidence := report.Properties[slices.IndexFunc(report.Properties, func(p verdict.Property) bool { return p.Name == r.Property })].Evidence
	end, last := inputs, lastOf(evidence)
	if i := sort.Search(len(milestones), func(i int) bool { return milestones[i].events > last }); i < len(milestones) && !r.NeedsTail() {
		end = milestones[i].inputs
	}
	if end <= most && !r.NeedsTail() {
		return inputs, nil // it is among the steps that were noted
	}
	if len(evidence) > 0 && stage.Spec.Model == verdict.Agreement {
		instance, _ := evidence[0].Key.Int()
		return inputs, r.excerpt(ctx, stage, nodes, 0, end, r.recordInstance(instance))
	}
	return inputs, r.excerpt(ctx, stage, nodes, end-most, end, r.Record())
}

// ending loses what is still on its way, and then is fair, if the property needs that.
func (r *Repro) ending(w *sim.World) {
	if !r.NeedsTail() {
		return
	}
	for _, p := range w.InFlight() {
		if w.MayLose(p) {
			w.Drop(p)
		}
	}
	w.Tail()
}

// recordInstance is Record for a one-shot instance and its neighbours, which need no others.
func (r *Repro) recordInstance(instance int64) func(*sim.Moment) {
	record := r.Record()
	return func(m *sim.Moment) {
		id, concerns := m.Step.Op.Key.Int()
		if m.Packet != nil {
			id, concerns = m.Step.Ref.Seq, true
		}
		if concerns && id >= instance-1 && id <= instance+1 || !concerns && len(r.Steps) > 0 {
			record(m)
		}
	}
}

// lastOf returns the position of the last event that shows a violation.
func lastOf(evidence []verdict.Op) (last int64) {
	for _, op := range evidence {
		if op.Type == history.Info.String() {
			op.Return = op.Call
		}
		last = max(last, op.Call, op.Return)
	}
	if len(evidence) == 0 {
		return math.MaxInt64
	}
	return last
}

// excerpt repeats the run once more, and makes r's steps of the inputs in a stretch of it.
func (r *Repro) excerpt(ctx context.Context, stage *Stage, nodes []Journals, from, to int64, record func(*sim.Moment)) error {
	r.Steps = r.Steps[:0]
	w := sim.New(stage.Cluster, sim.InMemory(stage.Cluster), stage.workload.New(&stage.Settings), func(*history.Event) {})
	err := repeat(w, nodes, func() bool {
		if w.Steps >= from {
			w.Watch = record
		}
		return w.Steps < to || r.NeedsTail()
	})
	if w.Steps < to {
		return cmp.Or(w.Err, err, ErrNotShown)
	}
	r.ending(w)
	s := &shrinker{ctx: ctx, stage: stage, best: *r}
	if !s.cutHead(len(r.Steps)) {
		return errors.Join(s.err, fmt.Errorf("the violation comes after %d inputs, and shows in no shorter end of them", to))
	}
	r.Steps = s.best.Steps
	return nil
}

// cutHead looks for an end of the schedule, of up to so many steps, that shows the
// violation on a new cluster. What was under way at the cut is missing there, so it
// takes luck to stay on the run's course, and many cuts are tried.
func (s *shrinker) cutHead(most int) (found bool) {
	all := s.best.Steps
	for length := 0; length < most && s.going(); {
		length = min(length+1+length/32, most)
		if done, ok := s.play(s.renumbered(all[len(all)-length:])); ok {
			s.best.Steps = done
			return true
		}
	}
	return false
}

// renumbered counts the sequences of GLA_α from the first that is proposed in the steps.
func (s *shrinker) renumbered(steps []sim.Step) []sim.Step {
	var first int64
	if i := slices.IndexFunc(steps, func(step sim.Step) bool {
		return step.Action == sim.Deliver && step.Ref.Kind == machine.Prop && step.Ref.Round == 1
	}); i >= 0 && s.stage.Cluster.Generalized {
		first = steps[i].Ref.Seq
	}
	kept := make([]sim.Step, 0, len(steps))
	for _, step := range steps {
		if (step.Action == sim.Deliver || step.Action == sim.Drop) && step.Ref.Kind != machine.ServerValue {
			if step.Ref.Seq -= first; step.Ref.Seq == -1 {
				continue // the rest of the sequence that the cut went through
			}
			step.Ref.Seq = max(step.Ref.Seq, 0) // of a node that lags
		}
		if step.Action != sim.Drop || s.best.NeedsTail() {
			kept = append(kept, step)
		}
	}
	return kept
}
