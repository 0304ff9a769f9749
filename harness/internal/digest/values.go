package digest

import (
	"slices"

	"hasse/internal/history"
	"hasse/internal/machine"
)

const (
	maxSample    = 512
	maxWeight    = 1 << 19 // items and ranges in a sample, unless a few values have more
	maxInstances = 256
)

// Values keeps some of the lattice values in a history.
type Values struct {
	Learned Sample // by nodes
	Read    Sample // by clients
	// Instances has the decisions of the first instances of agreement.
	Instances []Instance
	instances map[string]int
	key       []byte
}

// Sighting is one value, and who had it.
type Sighting struct {
	Moment
	Who   string
	Value history.Value
}

// Instance is the decisions with one key.
type Instance struct {
	Key       history.Value
	Decisions []Sighting
}

// Sample is values spread evenly over the history, in its order.
type Sample struct {
	Kept   []Sighting
	Seen   int64
	thins  uint
	weight int
}

func (s *Sample) add(e *history.Event, now Moment) {
	s.Seen++
	if (s.Seen-1)&(1<<s.thins-1) != 0 {
		return
	}
	if n := len(s.Kept); n == maxSample || s.weight > maxWeight && n >= 8 && n%2 == 0 {
		s.weight = 0
		for i := range n / 2 {
			s.Kept[i] = s.Kept[2*i]
			s.weight += weight(s.Kept[i].Value)
		}
		s.Kept = slices.Delete(s.Kept, n/2, n)
		s.thins++
	}
	seen := sighting(e, now)
	if set, ok := seen.Value.IntSet(); ok {
		seen.Value = history.Set(set) // far smaller than the list that a file may have
	}
	s.Kept, s.weight = append(s.Kept, seen), s.weight+weight(seen.Value)
}

func weight(v history.Value) int {
	total := len(v.Items())
	if v.Kind() == history.KindSet {
		set, _ := v.IntSet()
		total = len(set.Ranges())
	}
	for _, f := range v.Fields() {
		total += weight(f.Value)
	}
	return total
}

func sighting(e *history.Event, now Moment) Sighting {
	if e.Node == "" {
		return Sighting{now, "process " + e.Process.String(), e.Value}
	}
	return Sighting{now, e.Node, e.Value}
}

func (v *Values) observe(e *history.Event, now Moment) {
	if e.F == history.Learn {
		v.Learned.add(e, now)
	}
}

func (v *Values) answer(e *history.Event, now Moment) {
	switch e.F {
	case "read":
		v.Read.add(e, now)
	case "propose":
		v.decide(e, now)
	}
}

func (v *Values) decide(e *history.Event, now Moment) {
	v.key = e.Key.AppendJSON(v.key[:0])
	i, known := v.instances[string(v.key)]
	if !known {
		if i = len(v.Instances); i == maxInstances {
			return
		} else if i == 0 {
			v.instances = map[string]int{}
		}
		v.instances[string(v.key)] = i
		v.Instances = append(v.Instances, Instance{Key: e.Key})
	}
	if in := &v.Instances[i]; len(in.Decisions) < machine.MaxNodes {
		in.Decisions = append(in.Decisions, sighting(e, now))
	}
}

// Distinct returns the number of different decisions.
func (in *Instance) Distinct() (n int) {
	for i, d := range in.Decisions {
		if !slices.ContainsFunc(in.Decisions[:i], func(s Sighting) bool { return s.Value.Equal(d.Value) }) {
			n++
		}
	}
	return n
}
