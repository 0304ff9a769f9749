package catalog

import (
	"cmp"
	"slices"
	"time"

	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/nodes"
	"hasse/nodes/internal/adapt"
	"hasse/nodes/internal/etcd"
	"hasse/nodes/internal/redis"
)

// externals are other people's systems. Their faults last long enough for an
// election or a failover.
func externals() []entry {
	return []entry{
		{Info: sut.Info{
			Name: "etcd", Summary: "an etcd cluster", Workloads: []string{"register"},
			Open: openEtcd, Pace: 2500 * time.Millisecond,
		}},
		{Info: sut.Info{
			Name: "redis", Summary: "a Redis primary with replicas and Sentinel failover", Workloads: []string{"gset"},
			Open: openRedis, Eventual: true, Primary: true, Rate: 200, Pace: 5 * time.Second,
		}},
	}
}

// Custom describes a system that is not in the table.
func Custom(system nodes.System) (sut.Info, error) {
	info := sut.Info{
		Name: cmp.Or(system.Name, "custom"), Workloads: adapt.Workloads(&system),
		Open: func(s *settings.Run) (sut.System, error) { return open(system, s) },
	}
	if len(info.Workloads) == 0 {
		return info, settings.Usagef("the system %s has no client: set Register, Set or Counter", info.Name)
	}
	return info, nil
}

func open(system nodes.System, s *settings.Run) (sut.System, error) {
	system.Program, system.Image = cmp.Or(s.Bin, system.Program), cmp.Or(s.Image, system.Image)
	return adapt.Open(&system, s.Workload)
}

func openEtcd(s *settings.Run) (sut.System, error) {
	if modes := []string{"linearizable", "serializable"}; s.Reads != "" && !slices.Contains(modes, s.Reads) {
		return sut.System{}, settings.Unknown("mode of reading", s.Reads, modes)
	}
	return open(etcd.System(s.Reads == "serializable"), s)
}

func openRedis(s *settings.Run) (sut.System, error) { return open(redis.System(), s) }
