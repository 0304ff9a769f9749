package setup

import (
	"cmp"
	"slices"
	"time"

	"hasse/internal/sut"
	"hasse/nemesis"
)

// maxPace is how long a fault lasts, on average, in all but short runs. It is
// above the default timeout of an operation, so that some time out.
const maxPace = 1250 * time.Millisecond

// batchOpening is the time within which a batch meets every kind of fault. A
// fast program has finished soon after.
const batchOpening = 2 * time.Second

// plan draws the faults, and fits them to the system.
func (u *Setup) plan() {
	s := &u.Settings
	o := nemesis.Options{Seed: s.Seed, N: s.Nodes, F: *s.Tolerate, Duration: s.TimeLimit, Pace: min(cmp.Or(u.Info.Pace, maxPace), s.TimeLimit/6)}
	for _, kind := range s.Nemesis {
		if f := constant(kind, u.Info.Network); f != nil {
			f.Kind, f.Stop = kind, s.TimeLimit
			u.Plan = append(u.Plan, *f)
		} else {
			o.Kinds = append(o.Kinds, kind)
		}
	}
	if u.Info.Batch {
		u.Opening = min(batchOpening, s.TimeLimit)
		first := o
		first.Duration, first.Pace = u.Opening, u.Opening/6
		u.Plan = append(u.Plan, nemesis.Draw(first)...)
		o.Duration, o.Kinds = o.Duration-u.Opening, slices.DeleteFunc(o.Kinds, func(kind string) bool { return kind == nemesis.Crash })
	}
	rest := nemesis.Draw(o)
	for i := range rest {
		rest[i].Start, rest[i].Stop = rest[i].Start+u.Opening, rest[i].Stop+u.Opening
	}
	u.Plan = slices.Insert(rest, 0, u.Plan...)
	if u.Info.Primary {
		u.Plan = isolatePrimary(u.Plan, s.Nodes, o.Pace)
	}
	for i := range u.Plan {
		u.Plan[i].Shape = u.rename(u.Plan[i].Shape)
	}
}

// constant returns the fault of the given kind that the network always has, or nil.
func constant(kind string, network sut.Impairment) *nemesis.Fault {
	switch {
	case kind == nemesis.Loss && network.Loss > 0:
		return &nemesis.Fault{Rate: network.Loss}
	case kind == nemesis.Delay && network.Delay > 0:
		return &nemesis.Fault{Delay: network.Delay, Jitter: network.Jitter}
	case kind == nemesis.Reorder && network.Reorder > 0:
		return &nemesis.Fault{Rate: network.Reorder, Delay: network.Hold}
	}
	return nil
}

// isolatePrimary aims the first partition at the first node, alone and for long
// enough to force a failover. Left to chance, many plans would never cause one.
func isolatePrimary(plan nemesis.Plan, n int, pace time.Duration) nemesis.Plan {
	first := slices.IndexFunc(plan, func(f nemesis.Fault) bool { return f.Kind == nemesis.Partition })
	if first < 0 {
		return plan
	}
	var others []int
	for i := 1; i < n; i++ {
		others = append(others, i)
	}
	f := nemesis.Split("first primary", []int{0}, others)
	f.Start, f.Stop = plan[first].Start, plan[first].Start+2*pace
	plan[first] = f
	return slices.DeleteFunc(plan, func(g nemesis.Fault) bool { return g.Kind == f.Kind && g.Start > f.Start && g.Start <= f.Stop })
}
