package sim

import (
	"slices"

	"hasse/nemesis"
)

// strike starts a fault of the plan.
func (d *driver) strike(number int) {
	f := d.Plan[number]
	// Faults overlap, so a node may be down already.
	f.Nodes = slices.DeleteFunc(slices.Clone(f.Nodes), func(node int) bool { return !d.Up(node) && f.Kind != nemesis.Crash })
	if len(f.Nodes) == 0 && !nemesis.HitsNetwork(f.Kind) {
		e := d.Plan[number].Event(number, false)
		e.Error = "its nodes were down already"
		d.Note(e)
		return
	}
	for _, node := range f.Nodes {
		switch f.Kind {
		case nemesis.Pause:
			d.pausedBy[node] = number
			continue
		case nemesis.Crash:
			d.Crash(node, 0)
			d.stopped[node] = none
		default:
			d.Stop(node, Action(f.Kind))
			d.stopped[node] = number
		}
		d.pausedBy[node] = none
		d.cutBroadcasts(node)
	}
	if f.Kind != nemesis.Crash {
		d.active = append(d.active, number)
	}
	d.Note(f.Event(number, false))
}

// cutBroadcasts loses some of what a node was sending as it died.
func (d *driver) cutBroadcasts(node int) {
	for to := range d.N {
		for keep := d.rng.IntN(len(d.Link(node, to)) + 1); len(d.Link(node, to)) > keep; {
			d.Drop(d.Link(node, to)[keep])
		}
	}
}

func (d *driver) heal(number int) {
	i := slices.Index(d.active, number)
	if i < 0 {
		return
	}
	d.active = slices.Delete(d.active, i, i+1)
	f := &d.Plan[number]
	for _, node := range f.Nodes {
		switch number {
		case d.pausedBy[node]:
			d.pausedBy[node] = none
		case d.stopped[node]:
			d.stopped[node] = none
			d.Restart(node)
		}
	}
	held := d.held
	d.held = nil
	for _, p := range held {
		d.sent(p)
	}
	d.Note(f.Event(number, true))
}
