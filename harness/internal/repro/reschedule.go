package repro

import (
	"math/rand/v2"
	"slices"

	"hasse/harness/internal/sim"
)

const (
	// rescheduleTries is how many other schedules are tried, and rescheduleCuts
	// how many of those that fail are cut down.
	rescheduleTries = 1500
	rescheduleCuts  = 6
)

// reschedule looks for a simpler way to the same violation. Cutting alone keeps
// the accidents of the first schedule, such as rounds lost to contention. This
// keeps some of the requests and faults, and between them lets a few nodes at a
// time talk undisturbed.
func (s *shrinker) reschedule() {
	if s.stage.Cluster.Synchronous {
		return
	}
	rng := rand.New(rand.NewPCG(1, 1)) // the same repro always shrinks alike
	for tries, cuts := 0, 0; tries < rescheduleTries && cuts < rescheduleCuts && s.going(); tries++ {
		steps, violated := s.play(s.drawSchedule(rng))
		if !violated {
			continue
		}
		cuts++
		other := *s
		other.best.Steps = slices.Clone(steps)
		if other.cut(); len(other.best.Steps) < len(s.best.Steps) {
			s.best = other.best
		}
		s.err = other.err
	}
}

func (s *shrinker) drawSchedule(rng *rand.Rand) []sim.Step {
	c := s.stage.Cluster
	var steps []sim.Step
	for _, step := range s.best.Steps {
		if step.Action == sim.Deliver || step.Action == sim.Drop || step.Action != sim.Restart && rng.IntN(4) == 0 {
			continue
		}
		if steps = append(steps, step); rng.IntN(3) > 0 {
			var quiet uint64
			for _, node := range rng.Perm(c.N)[:c.F] {
				quiet |= 1 << node
			}
			steps = append(steps, sim.Step{Action: drain, Unheard: quiet &^ (1 << step.Node)})
		}
	}
	return steps
}
