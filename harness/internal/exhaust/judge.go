package exhaust

import (
	"context"
	"errors"
	"slices"

	"hasse/harness/internal/repro"
	"hasse/harness/internal/sim"
	"hasse/internal/verdict"
)

// judge plays the path to a last state in the simulator, and checks its history.
func (s *search) judge(st *state, crashed uint8) {
	ending := *st
	ending.network, ending.crashed = nil, crashed
	for node := range s.stage.Cluster.N {
		if crashed&(1<<node) != 0 {
			// Only what a crashed node told its clients still matters.
			ending.nodes[node] = stateID(s.nodes.states[st.nodes[node]].told)
		}
	}
	if !s.Complete || !s.judged.add(s.encode(&ending)) {
		return
	}
	s.Histories++
	report, err := s.play(crashed, nil)
	property := repro.Wanted(&report, s.Property)
	if err == nil && property != "" {
		s.Failure = new(s.template)
		s.Failure.Property = property
		_, err = s.play(crashed, s.Failure.Record())
	}
	s.err, s.Complete = err, err == nil && property == ""
	s.combine(&report)
}

// combine folds one history's report into the search's.
func (s *search) combine(r *verdict.Report) {
	total := &s.Report
	total.Ops = verdict.Counts{OK: total.Ops.OK + r.Ops.OK, Fail: total.Ops.Fail + r.Ops.Fail, Info: total.Ops.Info + r.Ops.Info}
	total.Faults += r.Faults
	for i, p := range r.Properties {
		if p.Verdict == verdict.Invalid && s.Failure == nil {
			p = verdict.Property{Name: p.Name, Verdict: verdict.Unknown, Reason: "it is violated, but is not the property that was asked for"}
		}
		if i == len(total.Properties) {
			total.Properties = append(total.Properties, verdict.Property{Name: p.Name, Verdict: verdict.Valid})
		}
		if total.Verdict = total.Verdict.And(p.Verdict); p.Verdict != verdict.Valid {
			total.Properties[i] = p
		}
	}
}

var errDiverged = errors.New("the simulator does not follow a path of the exhaustive search")

func (s *search) play(crashed uint8, watch func(*sim.Moment)) (verdict.Report, error) {
	return s.stage.Act(context.WithoutCancel(s.ctx), nil, nil, func(w *sim.World) {
		if w.Watch = watch; w.Synchronous {
			s.playRounds(w)
		} else {
			s.playSteps(w, crashed)
		}
		w.Tail()
	})
}

func (s *search) playRounds(w *sim.World) {
	w.Start(s.requests)
	for _, m := range s.path {
		for node := range w.N {
			if m.crashes&(1<<node) != 0 {
				w.Apply(&sim.Step{Action: sim.Crash, Node: node, Unheard: uint64(m.unheard[node])}, false)
			}
		}
		w.Round()
	}
}

func (s *search) playSteps(w *sim.World, crashed uint8) {
	var inputs []input
	for _, m := range s.path {
		inputs = append(inputs, m.inputs...)
	}
	for _, in := range s.nodes.inHindsight(inputs) {
		if in >= firstRequest {
			w.Request(s.requests[in-firstRequest], w.NewProcess())
			continue
		}
		message := &s.nodes.messages[in]
		link := w.Link(message.From, message.To)
		i := slices.IndexFunc(link, func(p *sim.Packet) bool { return p.Equal(message) })
		if i < 0 {
			w.Err = errDiverged
			return
		}
		w.Deliver(link[i], false)
	}
	for node := range w.N {
		if crashed&(1<<node) != 0 {
			w.Apply(&sim.Step{Action: sim.Crash, Node: node}, false)
		}
	}
	for _, p := range w.InFlight() {
		if w.MayLose(p) {
			w.Drop(p)
		}
	}
}
