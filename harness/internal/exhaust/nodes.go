package exhaust

import (
	"encoding/binary"
	"fmt"
	"slices"

	"hasse/internal/machine"
	"hasse/internal/wire"
	"hasse/workloads"
)

// A node passes through few states, however many the cluster has. So each is
// numbered, and each step from it is computed once.
type (
	stateID   uint32
	messageID uint32
	// input is a messageID, or one of the kinds below.
	input uint32
)

const (
	tick         input = 1 << 30
	firstRequest input = 1 << 31 // plus its index
)

type nodeState struct {
	node   int
	parent stateID
	input  input // that led here from parent
	// told numbers all that the node has learned and answered so far, and
	// answered has a bit for each request among that.
	told     uint32
	answered uint8
	learned  machine.Value // the last
}

type transition struct {
	next stateID
	sent []messageID
}

type nodes struct {
	cluster  *machine.Cluster
	printed  bool
	rounds   bool // a property depends on how many were taken
	requests []workloads.Request
	states   []nodeState // the first N are those after Boot
	messages []machine.Message
	aliases  []alias // of each of those
	reached  machine.Branches
	steps    stepTable

	stateIDs   map[string]stateID
	messageIDs map[string]messageID
	others     [][]messageID // the aliases that each proposal has
	toldIDs    map[string]uint32
	choices    map[string]*choices
}

func newNodes(c *machine.Cluster, printed, rounds bool, requests []workloads.Request) *nodes {
	ns := &nodes{
		cluster: c, printed: printed, rounds: rounds, requests: requests, steps: stepTable{slots: make([]stepSlot, 64)},
		stateIDs: map[string]stateID{}, messageIDs: map[string]messageID{}, toldIDs: map[string]uint32{}, choices: map[string]*choices{},
	}
	for node := range c.N {
		ns.states = append(ns.states, nodeState{node: node, parent: stateID(node)})
	}
	return ns
}

func (ns *nodes) step(from stateID, in input) transition {
	if in < tick {
		in = input(ns.aliases[in].message)
	}
	key := uint64(from+1)<<32 | uint64(in)
	if s := ns.steps.slot(key); s.key != 0 {
		return s.transition
	}
	t := ns.compute(from, in)
	ns.steps.add(stepSlot{key, t})
	return t
}

// rebuild makes a machine in the given state by repeating the inputs that
// first led there, since machines cannot be copied.
func (ns *nodes) rebuild(id stateID) machine.Machine {
	s := &ns.states[id]
	if s.parent == id {
		m := ns.cluster.New(s.node)
		m.Step(&machine.Input{Kind: machine.Boot}, new(machine.Output))
		return m
	}
	m := ns.rebuild(s.parent)
	m.Step(ns.input(s.input), new(machine.Output))
	return m
}

func (ns *nodes) input(in input) *machine.Input {
	switch {
	case in >= firstRequest:
		q := ns.requests[in-firstRequest]
		return &machine.Input{Kind: machine.Call, Request: machine.Request{ID: uint64(in - firstRequest), F: q.F, Key: q.Key, Value: q.Value}}
	case in == tick:
		return &machine.Input{Kind: machine.Tick}
	}
	return &machine.Input{Kind: machine.Deliver, Message: ns.messages[in]}
}

func (ns *nodes) compute(from stateID, in input) transition {
	m, out := ns.rebuild(from), new(machine.Output)
	m.Step(ns.input(in), out)
	ns.reached |= out.Reached

	next := ns.states[from]
	next.parent, next.input = from, in
	ns.tell(&next, out)
	key, visible := fingerprint(fmt.Append(nil, next.node, next.told, ""), m)
	if !visible {
		key = fmt.Append(nil, "after", from, in) // equal only to itself
	}
	var t transition
	var fresh bool
	if t.next, fresh = number(ns.stateIDs, key, stateID(len(ns.states))); fresh {
		ns.states = append(ns.states, next)
	}
	for _, sent := range out.Send {
		id, fresh := number(ns.messageIDs, new(machine.Link).Append([]byte{byte(sent.From), byte(sent.To)}, &sent), messageID(len(ns.messages)))
		if fresh {
			ns.addMessage(sent, alias{plain, id, id})
		}
		t.sent = append(t.sent, id)
	}
	slices.Sort(t.sent)
	return t
}

// tell adds a step's output to what the node has told, but for what no property can depend on.
func (ns *nodes) tell(s *nodeState, out *machine.Output) {
	var news []byte
	for _, l := range out.Learned {
		if ns.rounds || !machine.Equal(l.Value, s.learned) {
			news, s.learned = l.Value.Append(append(news, 'l')), l.Value
		}
		if ns.rounds {
			news = wire.AppendNat(news, l.Rounds)
		}
	}
	for _, r := range out.Replies {
		if !ns.rounds {
			r.Rounds = 0
		}
		news, s.answered = r.Append(append(news, 'r')), s.answered|1<<r.ID
	}
	if news != nil {
		s.told, _ = number(ns.toldIDs, binary.LittleEndian.AppendUint32(news, s.told), uint32(len(ns.toldIDs)+1))
	}
}

func number[ID any](ids map[string]ID, key []byte, next ID) (id ID, fresh bool) {
	if id, known := ids[string(key)]; known {
		return id, false
	}
	ids[string(key)] = next
	return next, true
}

// silent reports whether nobody but the node itself can tell that it took a step.
func (ns *nodes) silent(from stateID, t transition) bool {
	return len(t.sent) == 0 && ns.states[t.next].told == ns.states[from].told
}

// spent reports whether a message changes nothing now and never will, given
// the states of all nodes. That rests on what the algorithms have in common: a
// proposer never returns to an earlier proposal, and acceptVal only grows.
func (ns *nodes) spent(all *[maxNodes]stateID, id messageID) bool {
	kind, receiver := ns.messages[id].Kind, all[ns.messages[id].To]
	t := ns.step(receiver, input(id))
	switch {
	case t.next != receiver:
		return false
	case kind == machine.Prop:
		return len(t.sent) == 1 && ns.spent(all, t.sent[0])
	}
	// As printed, a value that arrives late starts another sequence.
	return len(t.sent) == 0 && (kind.IsAnswer() || kind == machine.ServerValue && !ns.printed)
}
