package main

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hasse/harness/tool"
	"hasse/internal/settings"
)

//go:embed completion
var scripts embed.FS

func shells() []string { return []string{"bash", "fish", "zsh"} }

func (p *program) completion() *cli.Command {
	return &cli.Command{
		Name: "completion", Usage: "print a shell's completion script", ArgsUsage: strings.Join(shells(), "|"),
		Description: "Example:\n\n   eval \"$(hasse completion bash)\"",
		Before:      takes(1),
		Action: func(c *cli.Context) error {
			script, err := scripts.ReadFile("completion/" + c.Args().First())
			if err != nil {
				return settings.Unknown("shell", c.Args().First(), shells())
			}
			_, err = p.Stdout.Write(script)
			return err
		},
	}
}

// complete is what the scripts call, with the words up to the cursor. The
// library's own completion would carry out a command that has "--" in it.
func (p *program) complete() *cli.Command {
	return &cli.Command{
		Name: "complete", Hidden: true, SkipFlagParsing: true, HideHelp: true,
		Action: func(c *cli.Context) error {
			words := c.Args().Slice()
			if len(words) == 0 {
				return nil
			}
			last := words[len(words)-1]
			listed := last[:strings.LastIndex(last, ",")+1]
			for _, offer := range offers(c.App, words) {
				if strings.HasPrefix(listed+offer, last) {
					fmt.Fprintln(p.Stdout, listed+offer)
				}
			}
			return nil
		},
	}
}

// offers returns all that may stand in the place of the last word.
func offers(app *cli.App, words []string) (all []string) {
	command := app.Command(words[0])
	switch {
	case len(words) == 1 || words[0] == "help":
		for _, c := range app.VisibleCommands() {
			all = append(all, c.Name)
		}
		return all
	case command == nil:
		return nil
	case command.Name == "completion":
		return shells()
	}
	before, last := words[len(words)-2], words[len(words)-1]
	for _, flag := range command.VisibleFlags() {
		if strings.HasPrefix(last, "-") {
			all = append(all, "--"+flag.Names()[0])
		} else if strings.HasPrefix(before, "-") && slices.Contains(flag.Names(), strings.TrimLeft(before, "-")) {
			return tool.Choices(flag.Names()[0])
		}
	}
	return all
}
