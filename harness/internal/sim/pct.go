package sim

import (
	"math"
	"slices"
	"time"
)

// pct is probabilistic concurrency testing (Burckhardt and others), with chains
// of messages as its threads. Each chain has a random priority, the highest
// always goes next, and at a few random points it drops below all others. That
// starves some messages for long, which independent delays almost never do.
type pct struct {
	*driver
	ready    queue[*Packet] // a lower key goes first
	interval time.Duration  // between two deliveries
	changes  []time.Duration
	pumping  bool
	// inherit says that the next message continues the chain with this key.
	inherit bool
	key     int64
}

const lowest = math.MaxInt32

func newPCT(d *driver) *pct {
	p := &pct{driver: d, interval: max(1, 2*d.weather.Latency/time.Duration(d.N*d.N))}
	p.ready.items = d.scratch.ready
	for range d.weather.Depth - 1 {
		p.changes = append(p.changes, d.below(d.Settings.TimeLimit))
	}
	slices.Sort(p.changes)
	return p
}

func (p *pct) add(packet *Packet) {
	if !p.inherit {
		p.key = p.rng.Int64N(lowest)
	}
	p.ready.push(p.key, packet)
	if p.inherit = false; !p.pumping {
		p.pumping = true
		p.after(p.interval, task{kind: pump})
	}
}

func (p *pct) pump() {
	key, packet := p.ready.pop()
	if len(p.changes) > 0 && p.changes[0] <= p.Now {
		p.changes = p.changes[1:]
		p.ready.push(lowest+int64(p.Now), packet)
	} else {
		p.inherit, p.key = true, key
		p.arrive(packet)
		p.inherit = false
	}
	if p.pumping = len(p.ready.items) > 0; p.pumping {
		p.after(p.interval, task{kind: pump})
	}
}
