package bounds

import (
	"math/rand/v2"

	"hasse/harness/internal/sim"
	"hasse/internal/intset"
	"hasse/workloads"
)

const (
	everyone  = ^uint64(0)
	evenNodes = 0x5555555555555555
)

// death is a crash in a round, counted from 0.
type death struct {
	round, node int
	unheard     uint64
}

// lockStep runs one instance to its end.
func lockStep(w *sim.World, input func(node int) intset.Set, deaths []death) {
	turn := make([]workloads.Request, w.N)
	for node := range turn {
		turn[node] = proposal(node, input(node))
	}
	w.Start(turn)
	for round := 0; len(w.InFlight()) > 0; round++ {
		for _, d := range deaths {
			if d.round == round {
				w.Apply(&sim.Step{Action: sim.Crash, Node: d.node, Unheard: d.unheard & (everyone >> (64 - w.N))}, false)
			}
		}
		w.Round()
	}
}

// lowInputs leaves the Classifier two incomparable values at the very bottom,
// so that it halves its label all the way down. The one node with a high input
// crashes unheard.
func lowInputs(w *sim.World, row *Row) {
	lockStep(w, func(node int) intset.Set {
		if node == w.N-1 {
			return intset.FromRanges([]intset.Range{{Lo: 1, Hi: int64(row.Height)}})
		}
		return intset.Of(int64(1 + node%2))
	}, []death{{0, w.N - 1, everyone}})
}

// split gives the two halves of the survivors different news, once. That is the
// worst for LA_β, whose failure sets are then as low as can be.
func split(w *sim.World, row *Row) { spreadNews(w, row, 1) }

// relay gives the two halves of the survivors different news in every round.
// An atom that is to be news in round r must be kept secret until then, by r+1
// nodes that each tell only the next as they crash. So k rounds of news cost
// k(k+1) crashes.
func relay(w *sim.World, row *Row) { spreadNews(w, row, w.N) }

func spreadNews(w *sim.World, row *Row, rounds int) {
	atoms, next := map[int]int64{}, w.N
	var deaths []death
	for news := 0; news < rounds && (news+1)*(news+2) <= min(w.F, w.N-2) && 2*news+3 <= row.Height; news++ {
		for half, unheard := range []uint64{evenNodes, evenNodes << 1} {
			atoms[next-1] = int64(2 + 2*news + half)
			for round := range news {
				next--
				deaths = append(deaths, death{round, next, everyone &^ (1 << (next - 1))})
			}
			next--
			deaths = append(deaths, death{news, next, unheard})
		}
	}
	lockStep(w, func(node int) intset.Set { return intset.Of(max(1, atoms[node])) }, deaths)
}

// randomCrashes cuts short the broadcasts of up to f nodes, in the first few rounds.
func randomCrashes(rng *rand.Rand) func(*sim.World, *Row) {
	return func(w *sim.World, row *Row) {
		var deaths []death
		rounds := 1 + rng.IntN(4)
		for _, node := range rng.Perm(w.N)[:1+rng.IntN(w.F)] {
			deaths = append(deaths, death{rng.IntN(rounds), node, rng.Uint64() | rng.Uint64()})
		}
		lockStep(w, func(node int) intset.Set { return intset.Of(int64(1 + node%row.Height)) }, deaths)
	}
}
