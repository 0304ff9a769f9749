package sim

import (
	"slices"
	"time"

	"hasse/nemesis"
)

// sent plans the arrival of a message.
func (d *driver) sent(p *Packet) {
	if d.pct != nil {
		d.pct.add(p)
		return
	}
	latency := d.below(2 * d.weather.Latency)
	if d.rng.Float64() < d.weather.Slow {
		latency *= 10
	}
	if d.drag != nil {
		latency *= d.drag[p.From*d.N+p.To]
	}
	if p.From != p.To {
		latency += d.extraDelay()
	}
	d.after(latency, task{kind: arrival, packet: p})
}

func (d *driver) drawDrag() {
	d.drag = make([]time.Duration, d.N*d.N)
	laggard := d.rng.IntN(d.N)
	for link := range d.drag {
		if d.drag[link] = 1; link%d.N == laggard || d.rng.IntN(4) == 0 {
			d.drag[link] <<= d.rng.IntN(5)
		}
	}
}

func (d *driver) extraDelay() (extra time.Duration) {
	for _, number := range d.active {
		switch f := &d.Plan[number]; {
		case f.Kind == nemesis.Delay:
			extra += f.Delay - f.Jitter + d.below(2*f.Jitter)
		case f.Kind == nemesis.Reorder && d.rng.Float64() < f.Rate:
			extra += f.Delay
		}
	}
	return extra
}

func (d *driver) arrive(p *Packet) {
	if p.gone {
		return
	}
	lost, again := !d.Up(p.To) && !d.weather.Lingering, false
	for _, number := range d.active {
		switch f := &d.Plan[number]; {
		case p.From == p.To:
		case f.Kind == nemesis.Partition:
			lost = lost || slices.Contains(f.Cuts, [2]int{p.From, p.To})
		case f.Kind == nemesis.Loss:
			lost = lost || d.rng.Float64() < f.Rate
		case f.Kind == nemesis.Duplicate:
			again = d.rng.Float64() < f.Rate
		}
	}
	switch {
	case lost:
		d.Drop(p)
	case !d.running(p.To):
		d.held = append(d.held, p)
	default:
		if d.Deliver(p, again); again {
			d.sent(p)
		}
	}
}
