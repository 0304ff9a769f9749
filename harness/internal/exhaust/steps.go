package exhaust

import (
	"math/bits"
	"slices"

	"hasse/internal/verdict"
)

// maxWaiting is how many inputs may wait for one node: the width of a bit set.
const maxWaiting = 64

// visitSteps tries everything that a node of an asynchronous system can do next.
func (s *search) visitSteps(st *state) {
	var all [maxNodes]*choices
	for node := range s.stage.Cluster.N {
		waiting := s.waitingFor(st, node, make([]input, 0, maxWaiting))
		if len(waiting) > maxWaiting {
			s.Complete = false
			return
		}
		all[node] = s.nodes.choose(st.nodes[node], waiting, s.key)
	}
	s.judgeEndings(st, &all)
	buffer := &s.buffers[len(s.path)]
	for node := range s.stage.Cluster.N {
		for i := range all[node].moves {
			c := &all[node].moves[i]
			next := s.take(st, node, c, *buffer)
			*buffer = next.network
			s.descend(move{inputs: c.inputs}, &next)
		}
	}
}

func (s *search) waitingFor(st *state, node int, waiting []input) []input {
	for _, id := range st.network {
		if s.nodes.messages[id].To == node {
			waiting = append(waiting, input(id))
		}
	}
	for i := range s.requests {
		if st.issued&(1<<i) == 0 && s.requests[i].Node == node {
			waiting = append(waiting, firstRequest+input(i))
		}
	}
	return waiting
}

// take returns the state after a node's choice, with its network in buffer.
func (s *search) take(st *state, node int, c *choice, buffer []messageID) state {
	next := *st
	next.nodes[node], next.network = c.next, append(append(buffer[:0], st.network...), c.sent...)
	for _, in := range c.inputs {
		if in < firstRequest && s.nodes.aliases[in].role != plain {
			next.network = slices.DeleteFunc(next.network, func(id messageID) bool { return s.nodes.exclude(in, input(id)) })
			continue
		} else if in < firstRequest {
			i := slices.Index(next.network, messageID(in))
			next.network = slices.Delete(next.network, i, i+1)
			continue
		}
		next.issued |= 1 << (in - firstRequest)
		for _, id := range st.nodes[:s.stage.Cluster.N] {
			if s.orderMatters() {
				next.before[in-firstRequest] |= s.nodes.states[id].answered
			}
		}
	}
	next.network = slices.DeleteFunc(next.network, func(id messageID) bool {
		m := &s.nodes.messages[id]
		return (m.To == node || m.From == node) && s.nodes.spent(&next.nodes, id)
	})
	s.nodes.makeOffers(&next, node)
	slices.Sort(next.network)
	return next
}

// orderMatters reports whether a verdict can depend on which requests were answered before
// another was made. Adds commute, and the final reads must show all that were answered.
func (s *search) orderMatters() bool {
	switch s.stage.Spec.Model {
	case verdict.Agreement:
		return false
	case verdict.GSet, verdict.Counter:
		return s.Queries > 0
	}
	return true
}

// judgeEndings judges the state for each set of crashes after which the other
// nodes can come to rest in silence. Without a clock, a crash is the same as
// never being scheduled again, so crashes need no states of their own.
func (s *search) judgeEndings(st *state, all *[maxNodes]*choices) {
	for crashed := range uint8(1) << s.stage.Cluster.N {
		if bits.OnesCount8(crashed) > s.crashes || st.issued == 0 {
			continue
		}
		if inputs, ok := s.lastInputs(st, all, crashed); ok {
			s.path = append(s.path, move{inputs: inputs})
			s.judge(st, crashed)
			s.path = s.path[:len(s.path)-1]
		}
	}
}

func (s *search) lastInputs(st *state, all *[maxNodes]*choices, crashed uint8) (inputs []input, ok bool) {
	for i := range s.requests {
		if st.issued&(1<<i) == 0 && crashed&(1<<s.requests[i].Node) == 0 {
			return nil, false
		}
	}
	for node := range s.stage.Cluster.N {
		if crashed&(1<<node) != 0 {
			continue
		}
		i := slices.IndexFunc(all[node].rests, func(r rest) bool { return r.waiting&^crashed == 0 })
		if i < 0 {
			return nil, false
		}
		inputs = append(inputs, all[node].rests[i].inputs...)
	}
	return inputs, true
}
