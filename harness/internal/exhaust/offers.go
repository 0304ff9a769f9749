package exhaust

import (
	"slices"

	"hasse/internal/machine"
)

// Most proposals are answered without a change to the acceptor, so only the proposer
// can tell when that was. Such a step is not taken. Instead, each answer that the
// acceptor could have given since the proposal was sent is on offer to the proposer,
// and taking one delivers the proposal in hindsight. One state then stands for all
// the moments at which the proposal may have arrived.

// role says what a message in the network stands for.
type role uint8

const (
	plain    role = iota
	answered      // a proposal with offers, which may also still arrive
	offer
)

// alias is a message in another role. Taking one uses up all with the same proposal.
type alias struct {
	role              role
	message, proposal messageID
}

func (ns *nodes) aliasOf(a alias) messageID {
	for _, id := range ns.others[a.proposal] {
		if ns.aliases[id] == a {
			return id
		}
	}
	id := messageID(len(ns.messages))
	ns.addMessage(ns.messages[a.message], a)
	ns.others[a.proposal] = append(ns.others[a.proposal], id)
	return id
}

func (ns *nodes) addMessage(m machine.Message, a alias) {
	ns.messages, ns.aliases, ns.others = append(ns.messages, m), append(ns.aliases, a), append(ns.others, nil)
}

// exclude reports whether taking one input uses up another.
func (ns *nodes) exclude(a, b input) bool {
	return a < firstRequest && b < firstRequest && ns.aliases[a].role != plain && ns.aliases[a].proposal == ns.aliases[b].proposal
}

// idleAnswer returns the answer to a proposal, if giving it changes nothing.
func (ns *nodes) idleAnswer(at stateID, in input) (answer messageID, idle bool) {
	if in >= firstRequest || ns.messages[in].Kind != machine.Prop {
		return 0, false
	}
	t := ns.step(at, in)
	if t.next != at || len(t.sent) != 1 || !ns.messages[t.sent[0]].Kind.IsAnswer() {
		return 0, false
	}
	return t.sent[0], true
}

// makeOffers adds those that are new since a step of the given node.
func (ns *nodes) makeOffers(st *state, node int) {
	for i, id := range st.network {
		m := &ns.messages[id]
		if m.Kind != machine.Prop || m.To != node && (m.From != node || ns.aliases[id].role == answered) {
			continue
		}
		if answer, idle := ns.idleAnswer(st.nodes[m.To], input(id)); idle {
			proposal := ns.aliases[id].proposal
			st.network[i] = ns.aliasOf(alias{answered, proposal, proposal})
			if o := ns.aliasOf(alias{offer, answer, proposal}); !slices.Contains(st.network, o) {
				st.network = append(st.network, o)
			}
		}
	}
}

// inHindsight returns a path with each offer that it takes replaced by the answer
// itself, and the proposal delivered at the first moment that gives that answer.
func (ns *nodes) inHindsight(path []input) (plainPath []input) {
	var at [maxNodes]stateID
	for node := range at {
		at[node] = stateID(node)
	}
	var due []alias
	for _, in := range path {
		if in < firstRequest && ns.aliases[in].role == offer {
			due = append(due, ns.aliases[in])
		}
	}
	var sent []messageID
	for _, in := range path {
		node := 0
		if in < firstRequest {
			in, node = input(ns.aliases[in].message), ns.messages[in].To
		} else {
			node = ns.requests[in-firstRequest].Node
		}
		t := ns.step(at[node], in)
		at[node], sent, plainPath = t.next, append(sent, t.sent...), append(plainPath, in)
		due = slices.DeleteFunc(due, func(a alias) bool {
			if !slices.Contains(sent, a.proposal) {
				return false
			}
			answer, idle := ns.idleAnswer(at[ns.messages[a.proposal].To], input(a.proposal))
			if idle && answer == a.message {
				plainPath = append(plainPath, input(a.proposal))
			}
			return idle && answer == a.message
		})
	}
	return plainPath
}
