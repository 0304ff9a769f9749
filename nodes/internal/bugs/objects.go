package bugs

import (
	"hasse/internal/machine"
	"hasse/nodes/internal/lattice"
)

func lastLearned(last machine.Value, out *machine.Output) machine.Value {
	if n := len(out.Learned); n > 0 {
		return out.Learned[n-1].Value
	}
	return last
}

func staleRead(inner machine.Machine, n Node) machine.Func {
	learned := n.Bottom
	return func(in *machine.Input, out *machine.Output) {
		if in.Kind == machine.Call && in.Request.F == n.Object.Read {
			state := learned.(*lattice.Product).Left
			out.Replies = append(out.Replies, machine.Reply{ID: in.Request.ID, Value: n.Object.Result(state, n.N)})
			return
		}
		inner.Step(in, out)
		learned = lastLearned(learned, out)
	}
}

func sharedMarker(inner machine.Machine, n Node) machine.Func {
	var reads []uint64 // the first is in flight, and the others ride on it
	return func(in *machine.Input, out *machine.Output) {
		if in.Kind == machine.Call && in.Request.F == n.Object.Read {
			if reads = append(reads, in.Request.ID); len(reads) > 1 {
				return
			}
		}
		inner.Step(in, out)
		for _, reply := range out.Replies {
			if len(reads) > 0 && reply.ID == reads[0] {
				for _, reply.ID = range reads[1:] {
					out.Replies = append(out.Replies, reply)
				}
				reads = nil
			}
		}
	}
}

func earlyAck(inner machine.Machine, n Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		inner.Step(in, out)
		// Hosts ignore the real reply, which comes second.
		if in.Kind == machine.Call && in.Request.F == n.Object.Update {
			out.Replies = append(out.Replies, machine.Reply{ID: in.Request.ID, Value: in.Request.Value})
		}
	}
}

// earlyCompaction assumes that a peer at sequence s learned the same at s−1.
// That is only true of s−2: values of one sequence may differ.
func earlyCompaction(inner machine.Machine, n Node) machine.Func {
	learned := n.Bottom
	return func(in *machine.Input, out *machine.Output) {
		if m := &in.Message; in.Kind == machine.Deliver && m.Kind == machine.Prop {
			m.Value = m.Value.Join(learned)
		}
		inner.Step(in, out)
		learned = lastLearned(learned, out)
		for i := range out.Send {
			if m := &out.Send[i]; m.Kind == machine.Prop {
				m.Value = m.Value.Minus(learned)
			}
		}
	}
}
