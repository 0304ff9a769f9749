package repro

import (
	"context"
	"fmt"
	"slices"
	"time"

	"hasse/harness/internal/sim"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// stepTime spaces the steps out in a history, which has times to show.
const stepTime = time.Millisecond

// Performance is what came of playing a repro.
type Performance struct {
	// Report is invalid if any violation appeared. It is valid only if every
	// step applied and a fair ending followed.
	Report verdict.Report
	// Reproduced says that the repro's own violation appeared.
	Reproduced bool
	// Obstacle, if set, says which step no longer applies. Play stopped there.
	Obstacle string
	// Moments has every step, with the messages it took and sent.
	Moments []*sim.Moment
}

// Options change how a repro is played.
type Options struct {
	// Hosts run the nodes. By default the simulator does.
	Hosts sim.Hosts
	// Event, if set, gets each event of the history.
	Event func(*history.Event)
}

// Play takes the repro's steps, exactly.
func (r *Repro) Play(ctx context.Context, o Options) (*Performance, error) {
	stage, err := r.Stage()
	if err != nil {
		return nil, err
	}
	if r.NeedsTail() {
		return r.perform(ctx, stage, o, true)
	}
	rehearsal, err := r.perform(ctx, stage, Options{}, false)
	if err != nil {
		return nil, err
	}
	// Where the steps show no violation, an ending shows whether all else holds.
	p, err := r.perform(ctx, stage, o, rehearsal.Report.Verdict != verdict.Invalid)
	if err == nil {
		p.Reproduced = p.Reproduced && rehearsal.Reproduced
	}
	return p, err
}

func (r *Repro) perform(ctx context.Context, stage *Stage, o Options, tail bool) (p *Performance, err error) {
	p = &Performance{}
	p.Report, err = stage.Act(ctx, o.Hosts, o.Event, func(w *sim.World) {
		w.Watch = func(m *sim.Moment) { p.Moments = append(p.Moments, m) }
		for i := range r.Steps {
			w.Now += stepTime
			if obstacle := w.Apply(&r.Steps[i], false); obstacle != "" {
				p.Obstacle = fmt.Sprintf("step %d of %d (%s) does not apply: %s", i+1, len(r.Steps), describeStep(&r.Steps[i]), obstacle)
				return
			}
		}
		if tail {
			w.Tail()
		}
	})
	if err != nil {
		return nil, err
	}
	p.Reproduced = shows(&p.Report, r.Property)
	if p.Report.Verdict == verdict.Invalid {
		// A schedule that stops at its violation says nothing of the rest.
		p.Report.Properties = slices.DeleteFunc(p.Report.Properties, func(p verdict.Property) bool { return p.Verdict == verdict.Unknown })
	}
	return p, nil
}
