package exhaust

import (
	"context"
	"encoding/binary"
	"math/bits"
	"slices"

	"hasse/harness/internal/repro"
	"hasse/internal/verdict"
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

// move is one step of the path: an input of a node, or a round with its crashes.
type move struct {
	input   input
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
			start = s.take(&start, q.Node, firstRequest+input(i), nil)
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
		s.judgeEndings(st)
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

func (s *search) visitSteps(st *state) {
	buffer := &s.buffers[len(s.path)]
	try := func(node int, in input) {
		next := s.take(st, node, in, *buffer)
		*buffer = next.network
		s.descend(move{input: in}, &next)
	}
	for i, q := range s.requests {
		if st.issued&(1<<i) == 0 {
			try(q.Node, firstRequest+input(i))
		}
	}
	for i, id := range st.network {
		if i == 0 || id != st.network[i-1] {
			try(s.nodes.messages[id].To, input(id))
		}
	}
}

// take returns the state after a node's input, with its network in buffer.
func (s *search) take(st *state, node int, in input, buffer []messageID) state {
	next := *st
	if in >= firstRequest {
		next.issued |= 1 << (in - firstRequest)
		if s.stage.Spec.Model != verdict.Agreement {
			for _, id := range st.nodes[:s.stage.Cluster.N] {
				next.before[in-firstRequest] |= s.nodes.states[id].answered
			}
		}
	}
	t := s.nodes.step(st.nodes[node], in)
	next.nodes[node], next.network = t.next, buffer[:0]
	for _, id := range st.network {
		if input(id) == in {
			in = tick // only one copy is taken
		} else if s.nodes.messages[id].To != node || !s.nodes.spent(t.next, id) {
			next.network = append(next.network, id)
		}
	}
	for _, id := range t.sent {
		if !s.nodes.spent(next.nodes[s.nodes.messages[id].To], id) {
			i, _ := slices.BinarySearch(next.network, id)
			next.network = slices.Insert(next.network, i, id)
		}
	}
	return next
}

// judgeEndings judges the state for each set of crashes that would make it the
// last. Without a clock, a crash is the same as never being scheduled again,
// so crashes need no states of their own.
func (s *search) judgeEndings(st *state) {
	for crashed := range uint8(1) << s.stage.Cluster.N {
		if bits.OnesCount8(crashed) <= s.crashes && s.isLast(st, crashed) {
			s.judge(st, crashed)
		}
	}
}

func (s *search) isLast(st *state, crashed uint8) bool {
	for i, q := range s.requests {
		if st.issued&(1<<i) == 0 && crashed&(1<<q.Node) == 0 {
			return false
		}
	}
	return st.issued != 0 && !slices.ContainsFunc(st.network, func(id messageID) bool {
		m := &s.nodes.messages[id]
		return crashed&(1<<m.From|1<<m.To) == 0
	})
}
