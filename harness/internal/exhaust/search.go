package exhaust

import (
	"context"
	"encoding/binary"

	"hasse/harness/internal/repro"
	"hasse/workloads"
)

// maxDepth stops a search whose system never comes to rest.
const maxDepth = 2000

type search struct {
	Options
	*Outcome
	ctx      context.Context
	template repro.Repro
	stage    *repro.Stage
	crashes  int
	requests []workloads.Request

	nodes           *nodes
	visited, judged *set
	path            []move
	buffers         [maxDepth + 1][]messageID // for the network at each depth
	key             []byte
	err             error
}

// state is the whole cluster.
type state struct {
	nodes   [maxNodes]stateID
	network []messageID // sorted
	issued  uint8       // a bit for each request
	crashed uint8       // a bit for each node, in a synchronous system
	// before has, for each request, those that were answered when it was made:
	// all that linearizability asks of the order of events.
	before [maxRequests]uint8
}

// move is one step of the path: inputs of one node, or a round with its crashes.
type move struct {
	inputs  []input
	crashes uint8
	unheard [maxNodes]uint8
}

func (s *search) run() error {
	var start state
	for node := range s.stage.Cluster.N {
		start.nodes[node] = stateID(node)
	}
	if s.stage.Cluster.Synchronous {
		for i, q := range s.requests {
			t := s.nodes.step(start.nodes[q.Node], firstRequest+input(i))
			start.nodes[q.Node], start.network = t.next, append(start.network, t.sent...)
		}
	}
	s.visit(&start)
	return s.err
}

func (s *search) visit(st *state) {
	if s.Transitions++; !s.visited.add(s.encode(st)) {
		return
	}
	if s.States++; s.States%4096 == 0 {
		if s.Progress != nil {
			s.Progress.Store(s.States)
		}
		s.Complete = s.Complete && s.ctx.Err() == nil && s.visited.count < maxStates
	}
	switch s.Complete = s.Complete && len(s.path) < maxDepth; {
	case !s.Complete:
	case s.stage.Cluster.Synchronous:
		s.visitRounds(st)
	default:
		s.visitSteps(st)
	}
}

func (s *search) descend(m move, next *state) {
	if s.Complete {
		s.path = append(s.path, m)
		s.visit(next)
		s.path = s.path[:len(s.path)-1]
	}
}

func (s *search) encode(st *state) []byte {
	b := append(append(s.key[:0], st.issued, st.crashed), st.before[:len(s.requests)]...)
	for _, id := range st.nodes[:s.stage.Cluster.N] {
		b = binary.LittleEndian.AppendUint32(b, uint32(id))
	}
	for _, id := range st.network {
		b = binary.LittleEndian.AppendUint32(b, uint32(id))
	}
	s.key = b
	return b
}
