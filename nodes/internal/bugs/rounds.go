package bugs

import "hasse/internal/machine"

func isClassify(in *machine.Input) bool {
	return in.Kind == machine.Deliver && in.Message.Kind == machine.Classify
}

func missedSender(inner machine.Machine, n Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		if !isClassify(in) || in.Message.From != n.N-1 {
			inner.Step(in, out)
		}
	}
}

func skippedPhaseB(inner machine.Machine, _ Node) machine.Func {
	return func(in *machine.Input, out *machine.Output) {
		if !isClassify(in) {
			inner.Step(in, out)
		}
	}
}
