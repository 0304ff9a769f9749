package soak

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"hasse/harness/internal/setup"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
	"hasse/nemesis"
	"hasse/nodes/catalog"
)

// serverTime is the virtual time of a run of the real server.
const serverTime = 10 * time.Second

// lane is the endless sequence of runs that a seed gives in one runtime.
type lane struct {
	runtime string
	seed    int64
	pairs   []pair
	base    settings.Run
	parts   setup.Parts
}

type pair struct {
	system   sut.Info
	workload string
}

// newLane leaves others' programs to containers, unless the soak has only the simulator.
func newLane(runtime string, seed int64, systems []sut.Info, alone bool) *lane {
	l := &lane{runtime: runtime, seed: seed}
	for _, system := range systems {
		for _, workload := range system.Workloads {
			if system.Builtin || runtime == settings.Docker || alone && system.Virtual() {
				l.pairs = append(l.pairs, pair{system, workload})
			}
		}
	}
	return l
}

// runSeed differs for each number and runtime. Soaks with neighbouring seeds,
// as from a CI system's counter, start far apart.
func (l *lane) runSeed(number int64) int64 {
	seed := rand.New(rand.NewPCG(uint64(l.seed), 0x736f616b)).Int64N(1e12) + 2*number
	if l.runtime == settings.Sim {
		seed++
	}
	return seed
}

// draw returns the run with the given number. Each system and workload comes
// once before any comes again.
func (l *lane) draw(number int64) (settings.Run, error) {
	n := int64(len(l.pairs))
	p := l.pairs[rand.New(rand.NewPCG(uint64(l.seed), uint64(number/n))).Perm(len(l.pairs))[number%n]]
	base := l.base
	base.Engines = nil // a run has one
	base.System, base.File, base.Workload, base.Runtime, base.Seed = p.system.Name, p.system.File, p.workload, l.runtime, l.runSeed(number)
	if p.system.Name == catalog.Server { // in containers it is the built-in systems once more
		base.Runtime, base.TimeLimit = settings.Sim, cmp.Or(base.TimeLimit, serverTime)
	}
	rng := rand.New(rand.NewPCG(uint64(base.Seed), 0x64726177))
	if p.workload == setup.Impossibility {
		return settings.Run{System: base.System, Workload: base.Workload, Runtime: base.Runtime, Seed: base.Seed, Nodes: cmp.Or(base.Nodes, 2+rng.IntN(5))}, nil
	}
	for {
		s := base
		s.Own = l.parts.Own != nil
		drawSize(rng, &s, &p.system)
		drawLoad(rng, &s, &p.system)
		s.LogSlack = drawLogSlack(s.Seed, &p.system)
		if s.Plan == "" {
			if err := drawFaults(rng, &s, &p.system, l.parts.Kinds); err != nil {
				return s, err
			}
		}
		// This ends: a fault that is drawn alone always takes effect.
		if u, err := l.parts.New(s, p.system); err != nil || takesEffect(u.Plan, s.Nemesis) {
			return s, err
		}
	}
}

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func drawSize(rng *rand.Rand, s *settings.Run, system *sut.Info) {
	switch {
	case s.Nodes != 0 || system.Names != nil:
		s.Nodes = cmp.Or(s.Nodes, len(system.Names))
	case !system.Builtin:
		s.Nodes = oneOf(rng, 3, 5)
	case system.Synchronous && s.Runtime == settings.Sim:
		s.Nodes = 2 + rng.IntN(15)
	case s.Runtime == settings.Sim:
		s.Nodes = oneOf(rng, 3, 3, 4, 5, 5, 6, 7, 9)
	default:
		s.Nodes = oneOf(rng, 3, 3, 4, 5, 5, 7)
	}
	s.Tolerate = new((s.Nodes - 1) / 2)
	if system.Synchronous && s.Nodes > 1 {
		s.Tolerate = new(1 + rng.IntN(s.Nodes-1))
	}
}

func drawLoad(rng *rand.Rand, s *settings.Run, system *sut.Info) {
	if !system.Builtin {
		return // its defaults leave time for its elections
	}
	s.TimeLimit = cmp.Or(s.TimeLimit, time.Duration(4+rng.IntN(9))*time.Second)
	s.Concurrency = cmp.Or(s.Concurrency, s.Nodes*(1+rng.IntN(3)))
	s.Rate = cmp.Or(s.Rate, new(oneOf(rng, 100.0, 300, 1000)))
	if s.Workload == verdict.Agreement {
		s.Lattice, s.Height = oneOf(rng, "set", "set", "max", "vector", "product"), 1+rng.IntN(2*s.Nodes)
	}
}

// drawFaults takes up to three of the kinds that the system should survive.
func drawFaults(rng *rand.Rand, s *settings.Run, system *sut.Info, own []nemesis.Kind) error {
	kinds := slices.DeleteFunc(nemesis.Names(), func(kind string) bool { return nemesis.Has(kind, nemesis.Destructive) })
	for _, kind := range own {
		kinds = append(kinds, kind.Name)
	}
	asked := s.Nemesis
	switch s.Nemesis = nil; {
	case asked != nil:
		for _, kind := range asked {
			if err := setup.Refusal(s, system, kind, own...); err != nil {
				return err
			}
		}
		kinds = asked
	case system.Faults != nil:
		kinds = system.Faults
	case system.DefaultFaults != nil:
		kinds = system.DefaultFaults
	}
	kinds = setup.DefaultFaults(s, system, kinds, own...)
	for wanted := 1 + rng.IntN(3); len(kinds) > wanted; {
		i := rng.IntN(len(kinds))
		kinds = slices.Delete(kinds, i, i+1)
	}
	s.Nemesis = kinds
	s.Nemesis = setup.DefaultFaults(s, system, kinds, own...) // some kinds do not go together
	return nil
}

// takesEffect reports whether each kind has a fault that finds something to
// hit. A run is unknown if, say, all of its pauses fall on dead nodes.
func takesEffect(plan nemesis.Plan, kinds []string) bool {
	down := func(node, number int) bool {
		at := plan[number].Start
		for i, f := range plan {
			if i != number && nemesis.Has(f.Kind, nemesis.Stops) && f.Start <= at && (f.Stop == 0 || at <= f.Stop) && slices.Contains(f.Nodes, node) {
				return true
			}
		}
		return false
	}
	// Nodes without a majority write nothing, so there is no call to make fail.
	idle := func(at time.Duration) bool {
		return slices.ContainsFunc(plan, func(f nemesis.Fault) bool {
			stalls := f.Kind == nemesis.Partition || f.Kind == nemesis.Pause || nemesis.Has(f.Kind, nemesis.Stops) && f.Stop != 0 && f.Kind != nemesis.DiskError
			return stalls && f.Start <= at && at <= f.Stop
		})
	}
	missing := slices.Clone(kinds)
	for number, f := range plan {
		if f.Kind == nemesis.DiskError && idle(f.Start) {
			continue
		}
		if nemesis.HitsNetwork(f.Kind) || slices.ContainsFunc(f.Nodes, func(node int) bool { return !down(node, number) }) {
			missing = slices.DeleteFunc(missing, func(kind string) bool { return kind == f.Kind })
		}
	}
	return len(missing) == 0
}
