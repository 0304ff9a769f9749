package main

import (
	"github.com/urfave/cli/v2"

	"hasse/harness/tool"
	"hasse/internal/invocation"
	"hasse/internal/verdict"
)

func (p *program) bounds() *cli.Command {
	o := invocation.Bounds{Seed: randomSeed()}
	return &cli.Command{
		Name: "bounds", Usage: "measure the paper's bounds on rounds and messages",
		Description: "An exceeded bound is reported, with a repro, and does not change the exit status.\n\nExample:\n\n   hasse bounds --nodes 16",
		Flags: []cli.Flag{
			typed("nodes", "the largest cluster `N` of the sweep", "64", &o.MaxNodes, positive),
			typed("runs", "the `NUMBER` of random runs for each row", "10", &o.Runs, positive),
			seedFlag(&o.Seed, "the `SEED` of the random runs"),
			resultsFlag(&o.Results),
			jsonFlag(),
		},
		Before: takes(0),
		Action: p.judged(func(c *cli.Context) (verdict.Verdict, error) { return tool.Bounds(c.Context, &p.Env, o) }),
	}
}
