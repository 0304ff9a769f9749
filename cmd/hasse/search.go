package main

import "github.com/urfave/cli/v2"

func (p *program) searchCommands() []*cli.Command { return nil }
