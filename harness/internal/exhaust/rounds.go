package exhaust

import (
	"math/bits"
	"slices"
)

// visitRounds tries every way in which one round of a synchronous system can
// go: who crashes, and who misses each last broadcast.
func (s *search) visitRounds(st *state) {
	if len(st.network) == 0 {
		s.judge(st, st.crashed)
		return
	}
	var senders uint8 // a crash of any other node changes nothing
	for _, id := range st.network {
		senders |= 1 << s.nodes.messages[id].From
	}
	for crashes := range uint8(1) << s.stage.Cluster.N {
		if crashes&^senders == 0 && bits.OnesCount8(crashes|st.crashed) <= s.crashes {
			s.chooseUnheard(st, move{crashes: crashes}, 0)
		}
	}
}

func (s *search) chooseUnheard(st *state, m move, node int) {
	n := s.stage.Cluster.N
	switch {
	case node == n:
		next := s.round(st, &m)
		s.descend(m, &next)
	case m.crashes&(1<<node) == 0:
		s.chooseUnheard(st, m, node+1)
	default:
		for unheard := range uint8(1) << n {
			if m.unheard[node] = unheard; unheard&(st.crashed|m.crashes) == 0 {
				s.chooseUnheard(st, m, node+1)
			}
		}
	}
}

func (s *search) round(st *state, m *move) state {
	next := *st
	next.crashed, next.network = st.crashed|m.crashes, nil
	// In the simulator's order: by sender.
	for from := range s.stage.Cluster.N {
		for _, id := range st.network {
			if message := &s.nodes.messages[id]; message.From == from && (next.crashed|m.unheard[from])&(1<<message.To) == 0 {
				next.nodes[message.To] = s.nodes.step(next.nodes[message.To], input(id)).next
			}
		}
	}
	for node := range s.stage.Cluster.N {
		if next.crashed&(1<<node) == 0 {
			t := s.nodes.step(next.nodes[node], tick)
			next.nodes[node], next.network = t.next, append(next.network, t.sent...)
		}
	}
	slices.Sort(next.network)
	return next
}
