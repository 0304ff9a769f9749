package soak

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"hasse/harness/internal/page"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/settings"
)

// What a soak's folder holds, beside store.SoakFile.
const (
	indexFile    = "index.html"
	markdownFile = "summary.md"
	junitFile    = "junit.xml"
	logFile      = "runs.jsonl"
	runsDir      = "runs"
)

//go:embed index.html
var templates embed.FS

// create makes the soak's folder and writes a first summary, so that a path
// that cannot be written is refused at the start and not after the night.
func (s *Summary) create(results, label, junit string) (err error) {
	s.Cells, s.Canaries, s.Failures = []Cell{}, []Canary{}, []Group{}
	s.judge()
	if junit != "" {
		if info, err := os.Lstat(junit); err == nil && !info.Mode().IsRegular() {
			return settings.Usagef("--junit replaces its file again and again, and %s is not a plain file", junit)
		}
		if err = os.MkdirAll(filepath.Dir(junit), 0o755); err == nil {
			err = s.writeJUnit(junit)
		}
		if err != nil {
			return settings.Usagef("--junit: %w", err)
		}
	}
	if s.Dir, err = store.Create(results, label); err != nil {
		return err
	}
	return s.write("")
}

// write writes each form of the summary, and the JUnit XML also to the given path, if any.
func (s *Summary) write(junit string) error {
	html, err := page.Render(templates, s)
	if err != nil {
		return fmt.Errorf("drawing the soak's index: %w", err)
	}
	if junit != "" {
		err = s.writeJUnit(junit)
	}
	return errors.Join(err,
		store.WriteJSON(filepath.Join(s.Dir, store.SoakFile), s),
		store.WriteFile(filepath.Join(s.Dir, markdownFile), []byte(s.markdown())),
		store.WriteFile(filepath.Join(s.Dir, indexFile), html),
		s.writeJUnit(filepath.Join(s.Dir, junitFile)))
}

// Show writes the summary for a terminal.
func (s *Summary) Show(w io.Writer) {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  runtime\tsystem\tworkload\tpassed\tfailed")
	for _, c := range s.Cells {
		fmt.Fprintf(table, "  %s\t%s\t%s\t%d\t%d\n", c.Runtime, c.System, c.Workload, c.Runs.Valid, c.Runs.Failed())
	}
	table.Flush()
	for _, g := range s.Failures {
		fmt.Fprintf(&b, "\n%s, %s, %s: %s\n", g.System, g.Outcome, page.Plural(g.Count, "run"), g.evidence(s.Dir))
	}
	fmt.Fprintln(&b)
	for _, c := range s.Canaries {
		fmt.Fprintf(&b, "canary of shard %d in %s: %s\n", c.Shard, c.Runtime, c.State)
	}
	for _, line := range slices.Concat(s.Notes, s.Reasons) {
		fmt.Fprintln(&b, line)
	}
	fmt.Fprintf(&b, "%s: %s; seed %d\nThe summary is %s\n", s.Verdict, s.Headline(), s.Seed, filepath.Join(s.Dir, indexFile))
	fmt.Fprint(w, console.Safe(b.String()))
}

// evidence gives the first run's reason and what to type next, with paths under dir.
func (g *Group) evidence(dir string) string {
	if len(g.Examples) == 0 {
		return g.Cause
	}
	first := g.Examples[0]
	lines := []string{first.Reason, first.Command}
	if g.Shrunk != nil {
		lines = append(lines, fmt.Sprintf("hasse replay %s  # %d steps", console.Quote(filepath.Join(dir, g.Shrunk.Repro)), g.Shrunk.Steps))
	}
	if first.Dir != "" {
		lines = append(lines, "hasse pack "+console.Quote(filepath.Join(dir, first.Dir)))
	}
	return strings.Join(lines, "\n  ")
}
