package setup

import (
	"slices"

	"hasse/internal/settings"
	"hasse/nemesis"
)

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
	names := nemesis.Names()
	for _, kind := range s.Nemesis {
		if !slices.Contains(names, kind) {
			return settings.Unknown("fault", kind, append(names, "none"))
		}
		if u.Info.Faults != nil && !slices.Contains(u.Info.Faults, kind) {
			return settings.Usagef("the fault %s is outside the model of %s: %s", kind, s.System, u.Info.Model)
		}
		if err := impossible(s, kind); err != nil {
			return err
		}
	}
	u.plan()
	return nil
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
