package exhaust

import (
	"encoding/binary"
	"slices"
)

// Many steps are silent, such as counting the first of two answers. No other
// node can tell when one happened, so it is put off until the node's next step
// that is not silent, and past that one too if the order makes no difference.
// Every history is still reached, through far fewer states.

// mostChoices bounds the memory of those that are remembered, at about 1 GB.
const mostChoices = 1 << 17

// choices is what a node can do next with the inputs that wait for it.
type choices struct {
	moves []choice
	// rests are the sequences of silent steps, the empty one included.
	rests []rest
}

// choice is some silent steps, and then one that is not.
type choice struct {
	inputs []input
	transition
}

type rest struct {
	inputs []input
	// waiting has a bit for each node with a message that is still not taken.
	waiting uint8
}

func (ns *nodes) choose(from stateID, waiting []input, key []byte) *choices {
	key = binary.LittleEndian.AppendUint32(key[:0], uint32(from))
	for _, in := range waiting {
		key = binary.LittleEndian.AppendUint32(key, uint32(in))
	}
	c := ns.choices[string(key)]
	if c == nil {
		c = &choices{}
		if len(ns.choices) == mostChoices {
			clear(ns.choices)
		}
		(&chooser{ns, c, from, waiting, map[[2]uint64]bool{}}).extend(nil, from, 0)
		ns.choices[string(key)] = c
	}
	return c
}

type chooser struct {
	*nodes
	found   *choices
	from    stateID
	waiting []input
	seen    map[[2]uint64]bool
}

// extend goes on from the state that the silent inputs led to. taken has a bit
// for each of them, by its place in waiting.
func (c *chooser) extend(silent []input, at stateID, taken uint64) {
	if c.seen[[2]uint64{uint64(at), taken}] {
		return
	}
	c.seen[[2]uint64{uint64(at), taken}] = true
	r := rest{inputs: silent}
	for i, in := range c.waiting {
		if taken&(1<<i) != 0 {
			continue
		}
		// The proposer has to take one of the offers, so their proposal need not arrive.
		mayHide := in < firstRequest && c.aliases[in].role != answered
		if mayHide {
			r.waiting |= 1 << c.messages[in].From
		}
		// A request is never silent: the history shows when it was made.
		t, inputs := c.step(at, in), append(slices.Clip(silent), in)
		if mayHide && c.silent(at, t) {
			c.extend(inputs, t.next, taken|c.usedUp(i))
		} else if _, idle := c.idleAnswer(at, in); (!idle || len(silent) > 0) && !c.canPutOff(silent, in, t) {
			c.found.moves = append(c.found.moves, choice{inputs, t})
		}
	}
	if !slices.ContainsFunc(c.found.rests, func(other rest) bool { return other.waiting == r.waiting }) {
		c.found.rests = append(c.found.rests, r)
	}
}

// usedUp has a bit for each input that is gone once the i-th is taken.
func (c *chooser) usedUp(i int) (bits uint64) {
	for j, other := range c.waiting {
		if j == i || c.exclude(c.waiting[i], other) {
			bits |= 1 << j
		}
	}
	return bits
}

// canPutOff reports whether one of the silent inputs could come after the last
// input instead, with the same outcome.
func (c *chooser) canPutOff(silent []input, last input, outcome transition) bool {
	for i, late := range silent {
		at, same := c.from, true
		for j, in := range silent {
			if j != i {
				t := c.step(at, in)
				at, same = t.next, same && c.silent(at, t)
			}
		}
		early := c.step(at, last)
		after := c.step(early.next, late)
		if same && slices.Equal(early.sent, outcome.sent) && c.silent(early.next, after) && after.next == outcome.next {
			return true
		}
	}
	return false
}
