package main

import (
	"context"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"hasse/harness/tool"
	"hasse/internal/invocation"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

func (p *program) searchCommands() []*cli.Command {
	return []*cli.Command{p.explore(), p.shrink(), p.replay(), p.bounds()}
}

func (p *program) explore() *cli.Command {
	o := invocation.Explore{Run: settings.Run{Seed: randomSeed()}}
	flags := systemFlags(&o.Run)
	for _, f := range flags {
		if g, ok := f.(*cli.GenericFlag); ok && slices.Contains([]string{"nodes", "tolerate", "nemesis", "concurrency", "rate", "lattice", "height"}, g.Name) {
			g.DefaultText = "drawn for each run"
		}
	}
	return &cli.Command{
		Name: "explore", Usage: "search for a violation in the simulator, and shrink it",
		Description: "Example:\n\n   hasse explore --system gla-alpha-printed --nodes 3 --property comparability",
		Flags: slices.Concat(flags, []cli.Flag{
			typed("runs", "the `NUMBER` of seeds", "30000", &o.Runs, positive),
			typed("time-limit", "search for this `TIME` instead", "", &o.TimeLimit, duration),
			typed("scheduler", "the `SCHEDULER`: random or pct", "both", &o.Scheduler, word),
			typed("property", "stop only at a violation of this `PROPERTY`", "any", &o.Property, word),
			&cli.BoolFlag{Name: "exhaustive", Usage: "visit every interleaving of a small cluster", DisableDefaultText: true, Destination: &o.Exhaustive},
			typed("values", "with --exhaustive: the `NUMBER` of updates, or of agreement's sets of inputs", "1", &o.Values, positive),
			typed("queries", "with --exhaustive: the `NUMBER` of reads", "0", &o.Queries, natural),
			&cli.StringFlag{Name: "runtime", Hidden: true, Destination: &o.Run.Runtime},
			seedFlag(&o.Run.Seed, "the first `SEED`"),
			resultsFlag(&o.Run.Results),
			jsonFlag(),
		}),
		Before: takes(0),
		Action: p.judged(func(c *cli.Context) (verdict.Verdict, error) { return tool.Explore(c.Context, &p.Env, o) }),
	}
}

func (p *program) shrink() *cli.Command {
	var output string
	var limit time.Duration
	return &cli.Command{
		Name: "shrink", Usage: "cut a repro until every step is needed", ArgsUsage: "RUN_DIR|REPRO",
		Description: "Example:\n\n   hasse shrink results/latest",
		Flags: []cli.Flag{
			typed("output", "the `FILE` to write", "in place, keeping the longer one as NAME.full.json", &output, word, "o"),
			typed("time-limit", "stop after this `TIME`, with the shortest so far", "", &limit, duration),
			jsonFlag(),
		},
		Before: takes(1),
		Action: func(c *cli.Context) error {
			ctx := c.Context
			if p.JSON = c.Bool("json"); limit > 0 {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, limit)
				defer cancel()
			}
			return tool.Shrink(ctx, &p.Env, c.Args().First(), output)
		},
	}
}

func (p *program) replay() *cli.Command {
	var o invocation.Replay
	return &cli.Command{
		Name: "replay", Usage: "play a repro, and tell it as a story", ArgsUsage: "RUN_DIR|REPRO|ARCHIVE",
		Description: "Exit status 1 says that a violation appeared, 0 that none did, and 2 that the schedule no longer applies.\n\n" +
			"Example:\n\n   hasse replay results/latest --runtime docker",
		Flags: []cli.Flag{
			typed("runtime", "the `RUNTIME`: sim or docker", "sim", &o.Runtime, word),
			typed("system", "try the schedule on another `SYSTEM`, without the repro's bug and repairs", "", &o.System, word),
			typed("bug", "try it with another `BUG`, or none", "", &o.Bug, word),
			typed("repairs", "try it with other `REPAIRS` of gla-alpha-printed, or none", "", &o.Repairs, listOf(positive)),
			jsonFlag(),
		},
		Before: takes(1),
		Action: p.judged(func(c *cli.Context) (verdict.Verdict, error) {
			return tool.Replay(c.Context, &p.Env, c.Args().First(), o)
		}),
	}
}
