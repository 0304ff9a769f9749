package live

import (
	"fmt"
	"maps"
	"slices"

	"hasse/nemesis"
)

// act starts or ends a fault, and records that once it has taken effect.
func (r *run) act(a nemesis.Action) error {
	if a.End {
		return r.heal(a.Number)
	}
	f := r.Plan[a.Number]
	// Faults overlap, so a node may be down already.
	f.Nodes = slices.DeleteFunc(slices.Clone(f.Nodes), func(i int) bool { return r.nodes[i].ended == nil && f.Kind != nemesis.Crash })
	if len(f.Nodes) == 0 && !nemesis.HitsNetwork(f.Kind) {
		e := r.Plan[a.Number].Event(a.Number, false)
		e.Error = "its nodes were down already"
		r.Recorder.Record(&e)
		return nil
	}
	if f.Kind != nemesis.Crash {
		r.active[a.Number] = f
	}
	if err := r.apply(&f, a.Number); err != nil {
		return fmt.Errorf("applying %s %s: %w", f.Kind, &f, err)
	}
	r.announce(&f, a.Number, false)
	return nil
}

func (r *run) apply(f *nemesis.Fault, number int) error {
	if nemesis.HitsNetwork(f.Kind) {
		return r.setNetwork()
	}
	return each(r.pick(f.Nodes), func(n *node) error {
		if f.Kind == nemesis.Pause {
			n.pausedBy = number
			return n.container.Pause(r.ctx)
		}
		n.crashed = f.Kind == nemesis.Crash
		if err := n.kill(r.ctx); err != nil || f.Kind != nemesis.Wipe {
			return err
		}
		return n.container.Wipe(r.ctx)
	})
}

func (r *run) heal(number int) error {
	f, ok := r.active[number]
	if !ok {
		return nil
	}
	delete(r.active, number)
	var err error
	if nemesis.HitsNetwork(f.Kind) {
		err = r.setNetwork()
	} else {
		err = each(r.pick(f.Nodes), func(n *node) error {
			switch {
			case f.Kind != nemesis.Pause && !n.crashed:
				return r.boot(n)
			case n.pausedBy == number && n.ended != nil:
				return n.container.Resume(r.ctx)
			}
			return nil
		})
	}
	if err != nil {
		return fmt.Errorf("ending %s %s: %w", f.Kind, &f, err)
	}
	r.announce(&f, number, true)
	return nil
}

func (r *run) healAll() error {
	for _, number := range slices.Sorted(maps.Keys(r.active)) {
		if err := r.heal(number); err != nil {
			return err
		}
	}
	return nil
}

// setNetwork makes the network show the active faults, and no others.
func (r *run) setNetwork() error {
	var cuts [][2]int
	for _, f := range r.active {
		if f.Kind != nemesis.Partition && nemesis.HitsNetwork(f.Kind) {
			return fmt.Errorf("containers do not have the fault %s", f.Kind)
		}
		cuts = append(cuts, f.Cuts...)
	}
	return r.Containers.Partition(r.ctx, cuts)
}

func (r *run) announce(f *nemesis.Fault, number int, end bool) {
	e := f.Event(number, end)
	r.Recorder.Record(&e)
	r.Console.Printf("%5.1fs  %s %s", r.elapsed(), e.F, e.Value.Field("what").Text())
}

func (r *run) pick(indexes []int) []*node {
	nodes := make([]*node, len(indexes))
	for i, index := range indexes {
		nodes[i] = r.nodes[index]
	}
	return nodes
}
