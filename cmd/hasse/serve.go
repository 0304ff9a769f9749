package main

import (
	"github.com/urfave/cli/v2"

	"hasse/harness/tool"
)

func (p *program) serve() *cli.Command {
	var results, address string
	return &cli.Command{
		Name: "serve", Usage: "show the runs and their reports in a browser",
		Description: "Example:\n\n   hasse serve --listen 127.0.0.1:8080",
		Flags: []cli.Flag{
			typed("listen", "the `ADDRESS` to listen on; with no host, loopback", "127.0.0.1:8080", &address, word),
			resultsFlag(&results),
		},
		Before: takes(0),
		Action: func(c *cli.Context) error { return tool.Serve(c.Context, &p.Env, results, address) },
	}
}
