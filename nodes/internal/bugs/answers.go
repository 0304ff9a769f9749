package bugs

import (
	"hasse/internal/machine"
	"hasse/nodes/internal/quorum"
)

func smallQuorum(c *quorum.Config) {
	c.Enough = max(1, c.Enough-1)
	c.F = c.N - c.Enough
}

// proposals follows, from outside, the latest round of each instance or sequence.
type proposals map[int64]proposal

type proposal struct {
	round    int
	answered uint64
}

func (ps proposals) step(inner machine.Machine, in *machine.Input, out *machine.Output) {
	m := &in.Message
	if p := ps[m.Seq]; in.Kind == machine.Deliver && m.Kind.IsAnswer() && m.Round == p.round {
		ps[m.Seq] = proposal{p.round, p.answered | 1<<m.From}
	}
	inner.Step(in, out)
	for _, sent := range out.Send {
		if sent.Kind == machine.Prop && sent.Round > ps[sent.Seq].round {
			ps[sent.Seq] = proposal{round: sent.Round}
		}
	}
}

func duplicateAnswer(inner machine.Machine, n Node) machine.Func {
	ps := proposals{}
	return func(in *machine.Input, out *machine.Output) {
		m := &in.Message
		if p := ps[m.Seq]; in.Kind == machine.Deliver && m.Kind == machine.Accept && m.Round == p.round {
			// Crediting a silent node is what counting without names amounts to.
			for other := 0; other < n.N && p.answered&(1<<m.From) != 0; other++ {
				m.From = other
			}
		}
		ps.step(inner, in, out)
	}
}

func oldAnswer(inner machine.Machine, n Node) machine.Func {
	// One-shot instances are apart, while GLA_α's sequences follow each other.
	oneShot := n.Object.Read == ""
	latest := map[int64]machine.Message{}
	instance := func(m *machine.Message) int64 {
		if oneShot {
			return m.Seq
		}
		return 0
	}
	return func(in *machine.Input, out *machine.Output) {
		if m := &in.Message; in.Kind == machine.Deliver && (m.Kind == machine.Accept || m.Kind == machine.Reject) {
			if prop, ok := latest[instance(m)]; ok {
				m.Seq, m.Round = prop.Seq, prop.Round
			}
		}
		inner.Step(in, out)
		for _, m := range out.Send {
			if m.Kind == machine.Prop {
				latest[instance(&m)] = m
			}
		}
	}
}

func noRetransmit(inner machine.Machine, _ Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		if in.Kind != machine.Tick {
			inner.Step(in, out)
		}
	}
}

func isProp(in *machine.Input) bool {
	return in.Kind == machine.Deliver && in.Message.Kind == machine.Prop
}

func eagerAcceptor(inner machine.Machine, _ Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		if inner.Step(in, out); isProp(in) && out.Reached&machine.Deferred != 0 {
			out.Send = append(out.Send, in.Message.Answer(machine.Accept, nil))
		}
	}
}

func deafAfterDeciding(inner machine.Machine, _ Node) machine.Func {
	decided := map[int64]bool{}
	return func(in *machine.Input, out *machine.Output) {
		if isProp(in) && decided[in.Message.Seq] {
			return
		}
		inner.Step(in, out)
		for _, r := range out.Persist {
			decided[r.Key] = r.Learned != nil
		}
	}
}

func mixedInstances(inner machine.Machine, n Node) machine.Func {
	latest := n.Bottom
	return func(in *machine.Input, out *machine.Output) {
		inner.Step(in, out)
		for i := range out.Send {
			if m := &out.Send[i]; m.Kind == machine.Reject {
				m.Value = m.Value.Join(latest)
			}
		}
		for _, r := range out.Persist {
			latest = r.Input
		}
	}
}
