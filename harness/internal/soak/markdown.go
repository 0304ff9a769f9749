package soak

import (
	"fmt"
	"slices"
	"strings"

	"hasse/harness/internal/markdown"
	"hasse/harness/internal/page"
)

func (s *Summary) markdown() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# Hasse %s: %s\n\n%s.\n\n", s.Title(), s.Verdict, s.Headline())
	if lines := slices.Concat(s.Reasons, s.Notes); len(lines) > 0 {
		fmt.Fprintln(&b, markdown.Block(strings.Join(lines, "\n")))
	}
	if len(s.Failures) > 0 {
		fmt.Fprint(&b, "## Failures\n\nPaths are relative to the soak's folder.\n\n")
	}
	for _, g := range s.Failures {
		fmt.Fprintf(&b, "### %s, %s, %s\n\n%s\n", markdown.Code(g.System), markdown.Code(g.Cause), page.Plural(g.Count, "run"), markdown.Block(g.evidence(".")))
	}
	fmt.Fprint(&b, "## Canaries\n\n| shard | runtime | planted bug | outcome |\n|---|---|---|---|\n")
	for _, c := range s.Canaries {
		fmt.Fprintf(&b, "| %d | %s | %s | %s |\n", c.Shard, markdown.Code(c.Runtime), markdown.Code(c.Bug), markdown.Code(c.State))
	}
	fmt.Fprint(&b, "\n## Runs\n\n| runtime | system | workload | valid | invalid | unknown | error | operations ok | faults |\n|---|---|---|--:|--:|--:|--:|--:|--:|\n")
	for _, c := range s.Cells {
		fmt.Fprintf(&b, "| %s | %s | %s | %s | %d | %d | %d | %s | %s |\n", markdown.Code(c.Runtime), markdown.Code(c.System), markdown.Code(c.Workload),
			page.Count(c.Runs.Valid), c.Runs.Invalid, c.Runs.Unknown, c.Runs.Error, page.Count(c.Ops.OK), page.Count(c.Faults))
	}
	fmt.Fprintf(&b, "\nBuild %s.\n", markdown.Code(s.Build))
	return b.String()
}
