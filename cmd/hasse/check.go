package main

import (
	"github.com/urfave/cli/v2"

	"hasse/harness/tool"
	"hasse/internal/verdict"
)

func (p *program) check() *cli.Command {
	return &cli.Command{
		Name: "check", Usage: "judge a recorded history", ArgsUsage: "RUN_DIR",
		Description: "Example:\n\n   hasse check results/latest",
		Flags:       []cli.Flag{jsonFlag()},
		Before:      takes(1),
		Action:      p.judged(func(c *cli.Context) (verdict.Verdict, error) { return tool.Check(c.Context, &p.Env, c.Args().First()) }),
	}
}
