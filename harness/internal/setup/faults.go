package setup

import (
	"cmp"
	"slices"
	"time"

	"hasse/internal/settings"
	"hasse/nemesis"
)

// maxPace is how long a fault lasts, on average, in all but short runs. It is
// above the default timeout of an operation, so that some time out.
const maxPace = 1250 * time.Millisecond

// DefaultFaults returns the faults of a run that names none.
func DefaultFaults(s *settings.Run, preferred []string) []string {
	if preferred == nil {
		preferred = []string{nemesis.Kill, nemesis.Partition}
	}
	return slices.DeleteFunc(slices.Clone(preferred), func(kind string) bool { return impossible(s, kind) != nil })
}

func (u *Setup) faults() error {
	s := &u.Settings
	if s.Nemesis == nil {
		s.Nemesis = DefaultFaults(s, u.Info.DefaultFaults)
	}
	for _, kind := range s.Nemesis {
		if names := nemesis.Names(); !slices.Contains(names, kind) {
			return settings.Unknown("fault", kind, append(names, "none"))
		}
		if u.Info.Faults != nil && !slices.Contains(u.Info.Faults, kind) {
			return settings.Usagef("the fault %s is outside the model of %s: %s", kind, s.System, u.Info.Model)
		}
		if err := impossible(s, kind); err != nil {
			return err
		}
	}
	pace := min(cmp.Or(u.Info.Pace, maxPace), s.TimeLimit/6)
	u.Plan = nemesis.Draw(nemesis.Options{Seed: s.Seed, Kinds: s.Nemesis, N: s.Nodes, F: *s.Tolerate, Duration: s.TimeLimit, Pace: pace})
	if u.Info.Primary {
		isolatePrimary(u.Plan, s.Nodes, pace)
	}
	return nil
}

// isolatePrimary aims the first partition at the first node, for long enough to
// force a failover. Left to chance, many plans would never cause one.
func isolatePrimary(plan nemesis.Plan, n int, pace time.Duration) {
	first := slices.IndexFunc(plan, func(f nemesis.Fault) bool { return f.Kind == nemesis.Partition })
	if first < 0 {
		return
	}
	var others []int
	for i := 1; i < n; i++ {
		others = append(others, i)
	}
	f := nemesis.Split("first primary", []int{0}, others)
	f.Start, f.Stop = plan[first].Start, max(plan[first].Stop, plan[first].Start+pace)
	plan[first] = f
}

// impossible says why a fault cannot take effect in this cluster and runtime.
func impossible(s *settings.Run, kind string) error {
	switch {
	case kind == nemesis.Crash && *s.Tolerate == 0:
		return settings.Usagef("no node may crash in a cluster that tolerates 0 faults")
	case kind == nemesis.PowerCut && s.Runtime == settings.Docker:
		return settings.Usagef("containers share the machine's page cache, so a power-cut needs --runtime sim")
	case nemesis.HitsNetwork(kind) && s.Nodes < 2:
		return settings.Usagef("the fault %s needs two nodes or more", kind)
	}
	return nil
}
