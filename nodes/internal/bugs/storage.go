package bugs

import "hasse/internal/machine"

func amnesia(inner machine.Machine, _ Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		in.Records = nil
		inner.Step(in, out)
	}
}

func replyBeforeFsync(inner machine.Machine, _ Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		inner.Step(in, out)
		out.Lazy = true
	}
}

func unloggedAccept(inner machine.Machine, _ Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		if inner.Step(in, out); isProp(in) {
			out.Persist = out.Persist[:0]
		}
	}
}
