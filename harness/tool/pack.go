package tool

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/docker/go-units"

	"hasse/harness/internal/archive"
	"hasse/internal/invocation"
	"hasse/internal/settings"
)

// githubLimit is the largest zip file that GitHub takes in an issue.
const githubLimit = 25_000_000

type packAnswer struct {
	Archive  string `json:"archive"`
	Bytes    int64  `json:"bytes"`
	Markdown string `json:"markdown"`
}

// Pack is `hasse pack`. Without an output, the archive is named for the run.
func Pack(env *invocation.Env, dir, output string) error {
	if output == "" {
		folder, err := filepath.Abs(dir)
		if err == nil {
			folder, err = filepath.EvalSymlinks(folder)
		}
		if err != nil {
			return settings.UsageError{Err: err}
		}
		output = filepath.Base(folder) + ".zip"
	}
	markdown, err := archive.Pack(dir, output)
	if err != nil {
		return err
	}
	info, err := os.Stat(output)
	if err != nil {
		return err
	}
	if env.JSON {
		return printJSON(env.Stdout, packAnswer{output, info.Size(), markdown})
	}
	if _, err := fmt.Fprint(env.Stdout, markdown); err != nil {
		return err
	}
	env.Console.Printf("\nPaste that into the bug report, and attach %s (%s).", output, units.HumanSizeWithPrecision(float64(info.Size()), 3))
	if info.Size() > githubLimit {
		env.Console.Printf("That is too large for an issue on GitHub. The run's repro.json, if it has one, replays by itself.")
	}
	return nil
}
