// Package bounds measures the paper's Table 1 in the simulator: the most rounds
// and messages that each algorithm can be made to take. It counts recorded
// messages, and asks the algorithms nothing.
package bounds

import (
	"context"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"hasse/harness/internal/repro"
	"hasse/harness/internal/sim"
	"hasse/internal/crash"
	"hasse/internal/machine"
	"hasse/internal/verdict"
)

// Row is one algorithm in one cluster.
type Row struct {
	System   string `json:"system"`
	Nodes    int    `json:"nodes"`
	Tolerate int    `json:"tolerate"`
	Height   int    `json:"height"` // of the join of the inputs, from the bottom

	// Rounds are round-trips in an asynchronous system. Messages are those of
	// one instance or sequence, a node's messages to itself included.
	Rounds       int    `json:"rounds"`
	RoundBound   int    `json:"round_bound"`
	Messages     int    `json:"messages"`
	MessageBound int    `json:"message_bound"`
	Adversary    string `json:"adversary"` // the first that reached Rounds
	Exceeded     bool   `json:"exceeded"`
	// Violated names a property of agreement itself that failed, if any did.
	Violated string `json:"violated,omitempty"`
	// Repro is the file that shows the excess or the violation, once it is saved.
	Repro string `json:"repro,omitempty"`

	// Evidence is that schedule.
	Evidence *repro.Repro `json:"-"`
}

// Algorithm is a line of the paper's table.
type Algorithm struct {
	System string `json:"system"`
	// Stated is the paper's bound on rounds, as its text gives it.
	Stated      string `json:"stated"`
	synchronous bool
	rounds      func(f, height int) int
}

// log2 rounds up.
func log2(x int) int { return bits.Len(uint(max(x, 1) - 1)) }

// Algorithms returns the five. The paper's h(L) counts from the inputs, so for
// singletons it is one less than the height from the bottom. LA_α is the
// exception: it is given H, and does not end unless H counts from the bottom.
func Algorithms() []Algorithm {
	roundTrips := func(f, height int) int { return min(height-1, f+1) }
	return []Algorithm{
		{"la-alpha", "⌈log H⌉ + 1 rounds", true, func(_, height int) int { return log2(height) + 1 }},
		{"la-beta", "⌈log f⌉ + 1 rounds", true, func(f, _ int) int { return log2(f) + 1 }},
		{"la-gamma", "1 + k(k+1)/2 rounds, k = ⌈log min(h(L), f)⌉", true, func(f, height int) int {
			k := log2(min(height-1, f))
			return 1 + k*(k+1)/2
		}},
		{"la-delta", "min(h(L), f+1) round-trips", false, roundTrips},
		{"gla-alpha", "min(h(L), f+1) round-trips a sequence", false, roundTrips},
	}
}

// Options say how much to measure.
type Options struct {
	MaxNodes int
	Runs     int // of the random adversary, for each row
	Seed     int64
}

// Measure returns the table.
func Measure(ctx context.Context, o Options) ([]*Row, error) {
	var rows []*Row
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, a := range Algorithms() {
		for _, row := range a.sweep(o.MaxNodes) {
			rows = append(rows, row)
			group.Go(func() error {
				defer crash.Guard()
				return row.measure(ctx, a, o)
			})
		}
	}
	return rows, group.Wait()
}

func (a *Algorithm) sweep(maxNodes int) (rows []*Row) {
	for n := 4; n <= maxNodes; n *= 2 {
		faults, perRound := []int{1, (n - 1) / 2}, 2*n*n
		if a.synchronous {
			faults, perRound = []int{1, n / 2, n - 1}, n*n
		}
		for _, f := range slices.Compact(faults) {
			for _, height := range slices.Compact([]int{4, n}) {
				rounds := a.rounds(f, height)
				rows = append(rows, &Row{System: a.System, Nodes: n, Tolerate: f, Height: height, RoundBound: rounds, MessageBound: perRound * rounds})
			}
		}
	}
	return rows
}

// adversary chooses the inputs and the schedule of one run.
type adversary struct {
	name string
	act  func(*sim.World, *Row)
}

func (row *Row) measure(ctx context.Context, a Algorithm, o Options) error {
	config := machine.Config{System: row.System, Object: verdict.Agreement, Lattice: "set", Height: row.Height, N: row.Nodes, F: row.Tolerate, Reliable: true}
	if row.System == "gla-alpha" {
		config.Object, config.Lattice, config.Height = verdict.GSet, "", 0
	}
	rng := rand.New(rand.NewPCG(uint64(o.Seed), uint64(row.Nodes<<16|row.Tolerate<<8|row.Height)))
	adversaries, random := []adversary{{"newcomers", newcomers}}, randomDeliveries(rng)
	if a.synchronous {
		adversaries, random = []adversary{{"low-inputs", lowInputs}, {"split", split}, {"relay", relay}}, randomCrashes(rng)
	}
	for _, adv := range append(adversaries, slices.Repeat([]adversary{{"random", random}}, o.Runs)...) {
		if err := row.try(ctx, &repro.Repro{Cluster: config, MaxRounds: row.RoundBound}, adv); err != nil {
			return fmt.Errorf("%s with n=%d and f=%d: %w", row.System, row.Nodes, row.Tolerate, err)
		}
	}
	row.Exceeded = row.Rounds > row.RoundBound || row.Messages > row.MessageBound
	return nil
}

func (row *Row) try(ctx context.Context, r *repro.Repro, adv adversary) error {
	stage, err := r.Stage()
	if err != nil || ctx.Err() != nil {
		return orInterrupted(ctx, err)
	}
	rounds, messages, record := 0, map[int64]int{}, r.Record()
	report, err := stage.Act(ctx, nil, nil, func(w *sim.World) {
		w.Watch = func(m *sim.Moment) {
			record(m)
			for _, p := range m.Sent {
				// The paper leaves out the messages that pass GLA_α's inputs on.
				if p.Kind != machine.ServerValue {
					rounds, messages[p.Seq] = max(rounds, p.Round), messages[p.Seq]+1
				}
			}
		}
		adv.act(w, row)
	})
	if err != nil {
		return err
	}
	for _, count := range messages {
		row.Messages = max(row.Messages, count)
	}
	if rounds > row.Rounds {
		row.Rounds, row.Adversary = rounds, adv.name
	}
	for _, p := range report.Violated() {
		if row.Violated == "" && (row.Evidence == nil || p.Name != verdict.RoundBound) {
			if r.Property, row.Evidence = p.Name, r; p.Name != verdict.RoundBound {
				row.Violated = p.Name
			}
		}
	}
	return nil
}

func orInterrupted(ctx context.Context, err error) error {
	if err != nil {
		return err
	}
	return fmt.Errorf("interrupted: %w", ctx.Err())
}
