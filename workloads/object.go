package workloads

import (
	"math/rand/v2"

	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/sut"
)

// object is what the workloads on one replicated object share. Each client stays
// with one node, and half of all requests are reads.
//
// The clients of a node that is cut off soon all wait for an update, and so miss
// its stale reads. That is why the last client, if no node depends on it, only
// reads, at one node after another.
type object struct {
	n, clients int
	rng        *rand.Rand
	read       string
	visits     int // of the reader
}

func newObject(s *settings.Run, read string) object {
	return object{n: s.Nodes, clients: s.Concurrency, rng: rand.New(rand.NewPCG(uint64(s.Seed), 0x776f726b)), read: read}
}

func (o *object) turn(client int, update func(node int) sut.Op) []Request {
	node, reads := client%o.n, true
	switch last := o.clients - 1; {
	case o.n == 1 || o.clients <= o.n:
		reads = o.rng.IntN(2) == 0
	case client != last:
		reads = o.rng.IntN(2*last) >= o.clients // less than half, to make up for the reader
	default:
		node = o.visits % o.n
		o.visits++
	}
	if reads {
		return []Request{{node, sut.Op{F: o.read}}}
	}
	return []Request{{node, update(node)}}
}

func (o *object) Observe(Request, history.Type) {}

func (o *object) CaughtUp(history.Value) bool { return true }

func (o *object) Final(correct []int) []Request {
	reads := make([]Request, len(correct))
	for i, node := range correct {
		reads[i] = Request{node, sut.Op{F: o.read}}
	}
	return reads
}
