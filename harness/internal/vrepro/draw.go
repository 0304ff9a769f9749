package vrepro

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"hasse/harness/internal/setup"
	"hasse/harness/internal/vsim"
	"hasse/internal/settings"
	"hasse/internal/supervise/vtime"
	"hasse/internal/verdict"
	"hasse/nemesis"
	"hasse/nodes/catalog"
)

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// draw returns the scenario of a seed. A play costs most for its programs' start and
// their messages, so it has few operations, and may spread them over enough time
// for an election.
func (s *Search) draw(seed int64, kinds []string) (*vsim.Scenario, error) {
	rng := rand.New(rand.NewPCG(uint64(seed), 0x70726f67))
	run := s.Settings
	run.Seed, run.Runtime, run.TimeLimit = seed, settings.Sim, oneOf(rng, time.Second/4, time.Second, 4*time.Second, 16*time.Second)
	if run.Nodes = cmp.Or(s.size(), oneOf(rng, 3, 3, 3, 3, 3, 5)); run.Tolerate != nil && s.size() == 0 {
		run.Nodes = max(run.Nodes, 2**run.Tolerate+1)
	}
	run.Concurrency = cmp.Or(run.Concurrency, 1+rng.IntN(3*run.Nodes))
	if s.Info.Batch {
		run.TimeLimit, run.Proposals = oneOf(rng, time.Second, 2*time.Second, 4*time.Second), cmp.Or(run.Proposals, oneOf(rng, 1, 3, 3, 10, 30))
	} else if s.Info.Name == catalog.Server {
		run.LogSlack = cmp.Or(run.LogSlack, oneOf[int64](rng, 0, 1, 1<<10))
	}
	// Leaving kinds out finds what their presence would mask.
	share := rng.Float64()
	run.Nemesis = slices.DeleteFunc(append([]string{}, kinds...), func(string) bool { return rng.Float64() > 0.4+share })
	u, err := setup.New(run, s.Info)
	if err != nil {
		return nil, err
	}
	c := vsim.Of(u)
	d, requests := c.Draw, oneOf(rng, 20, 40, 80)
	if d.Turns = requests; u.Workload.Model == verdict.Agreement {
		d.Turns = max(1, requests/run.Nodes)
	}
	if s.Settings.Rate == nil {
		d.Rate = float64(requests) / c.Length.Seconds()
	}
	d.Latency, d.Slow, d.Uneven = oneOf(rng, time.Millisecond/4, time.Millisecond, 5*time.Millisecond, 20*time.Millisecond), oneOf(rng, 0, 0.05, 0.3), rng.IntN(2) == 0
	d.Beat = oneOf(rng, 0, c.Length/16, c.Length/64)
	c.Threads = vtime.Temper{Switch: oneOf(rng, 0, 0.02, 0.1, 0.3), Stall: oneOf(rng, 0, 100*time.Microsecond, time.Millisecond, 4*time.Millisecond)}
	if d.Split = oneOf(rng, 0, 0.05, 0.5); c.Composed {
		d.Probes = oneOf(rng, 0, 10, 30)
	}
	if c.Length < 10*time.Second && !s.Info.Batch { // faults overlap and are short, where they otherwise leave time to recover
		o := u.FaultOptions()
		o.Pace = c.Length / time.Duration(3+rng.IntN(4))
		d.Plan = nemesis.Draw(o)
	}
	return c, nil
}

// size returns the number of nodes, or 0 if that is open.
func (s *Search) size() int { return cmp.Or(s.Settings.Nodes, len(s.Info.Names)) }

// restarts returns a scenario that only a program which means to survive a kill passes.
func (s *Search) restarts() (*vsim.Scenario, error) {
	const length = 16 * time.Second
	run := s.Settings
	run.Seed, run.Runtime, run.TimeLimit, run.Rate, run.Nemesis = 1, settings.Sim, length, new(4.0), []string{}
	if run.Tolerate == nil {
		run.Nodes = cmp.Or(s.size(), 3)
	}
	u, err := setup.New(run, s.Info)
	if err != nil {
		return nil, err
	}
	c := vsim.Of(u)
	all := make([]int, c.Run.Nodes)
	for i := range all {
		all[i] = i
	}
	c.Disk, c.Draw.Plan = true, nemesis.Plan{{Kind: nemesis.Kill, Start: length / 2, Stop: length/2 + time.Second, Nodes: all}}
	return c, nil
}
