package main

import (
	"github.com/urfave/cli/v2"

	"hasse/harness/tool"
)

func (p *program) pack() *cli.Command {
	var output string
	return &cli.Command{
		Name: "pack", Usage: "pack a run into an archive, and print Markdown for a bug report", ArgsUsage: "RUN_DIR",
		Description: "hasse check and hasse replay take the archive.\n\nExample:\n\n   hasse pack results/latest --output bug.zip",
		Flags: []cli.Flag{
			typed("output", "the new `FILE` to write", "the run's name, with .zip", &output, word, "o"),
			jsonFlag(),
		},
		Before: takes(1),
		Action: func(c *cli.Context) error {
			p.JSON = c.Bool("json")
			return tool.Pack(&p.Env, c.Args().First(), output)
		},
	}
}
