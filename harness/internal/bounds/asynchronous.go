package bounds

import (
	"math/rand/v2"
	"slices"

	"hasse/harness/internal/sim"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/workloads"
)

func proposal(node int, input intset.Set) workloads.Request {
	return workloads.Request{Node: node, Op: sut.Op{F: "propose", Key: history.Int(0), Value: history.Set(input)}}
}

// give makes a node's input the singleton of an atom.
func give(w *sim.World, node, atom int) {
	q := proposal(node, intset.Of(int64(atom)))
	if w.Generalized {
		q.Op = sut.Op{F: "add", Value: history.Int(int64(atom))}
	}
	w.Request(q, w.NewProcess())
}

// newcomers keeps one node from deciding. A core of n−f nodes is all that it
// hears from. Before each of its round-trips, one of the other f nodes wakes up
// and has the core accept a value that the victim has not seen.
func newcomers(w *sim.World, row *Row) {
	core, late := w.N-w.F, min(w.F, row.Height-2)
	give(w, 0, 1)
	for node := 1; node < core; node++ {
		give(w, node, 2+(node-1)%(row.Height-1-late))
	}
	roundTrip(w, 0, core)
	for i := range late {
		give(w, core+i, row.Height-i)
		roundTrip(w, core+i, core)
		roundTrip(w, core+i, core)
		roundTrip(w, 0, core)
	}
	roundTrip(w, 0, core)
	for node := core + late; node < w.N; node++ {
		give(w, node, 1)
	}
	for left := w.InFlight(); len(left) > 0; left = w.InFlight() {
		for _, p := range left {
			w.Deliver(p, false)
		}
	}
}

// roundTrip delivers a node's proposal to the core, and the core's answers.
func roundTrip(w *sim.World, node, core int) {
	deliver := func(from, to int, wanted func(machine.Kind) bool) {
		link := w.Link(from, to)
		if i := slices.IndexFunc(link, func(p *sim.Packet) bool { return wanted(p.Kind) }); i >= 0 {
			w.Deliver(link[i], false)
		}
	}
	for acceptor := range core {
		deliver(node, acceptor, func(k machine.Kind) bool { return k == machine.Prop })
	}
	for acceptor := range core {
		deliver(acceptor, node, machine.Kind.IsAnswer)
	}
}

// randomDeliveries wakes the nodes and delivers their messages in a random order.
func randomDeliveries(rng *rand.Rand) func(*sim.World, *Row) {
	return func(w *sim.World, row *Row) {
		var pending []*sim.Packet
		watch := w.Watch
		w.Watch = func(m *sim.Moment) {
			pending = append(pending, m.Sent...)
			watch(m)
		}
		asleep, pace := rng.Perm(w.N), 1+rng.IntN(4*w.N)
		for len(asleep)+len(pending) > 0 {
			if len(asleep) > 0 && (len(pending) == 0 || rng.IntN(pace) == 0) {
				give(w, asleep[0], 1+asleep[0]%row.Height)
				asleep = asleep[1:]
				continue
			}
			i, last := rng.IntN(len(pending)), len(pending)-1
			p := pending[i]
			pending[i], pending = pending[last], pending[:last]
			w.Deliver(p, false)
		}
	}
}
