package show

import (
	"fmt"
	"io"
	"text/tabwriter"

	"hasse/harness/internal/store"
)

// cases writes who decided what in the runs of the impossibility workload.
func cases(w io.Writer, cases []store.Case) {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	row := func(head string, cell func(store.Case) string) {
		fmt.Fprint(table, "  ", head)
		for _, c := range cases {
			fmt.Fprint(table, "\t", cell(c))
		}
		fmt.Fprintln(table)
	}
	row("case", func(c store.Case) string { return fmt.Sprintf("%s, f=%d", c.Name, c.Tolerate) })
	row("decides on", func(c store.Case) string { return c.Rule })
	for i, d := range cases[0].Decisions {
		row(fmt.Sprintf("%s in %s, input %s", d.Node, d.Group, d.Input), func(c store.Case) string {
			if i >= len(c.Decisions) {
				return ""
			}
			return decision(c.Decisions[i])
		})
	}
	row("theorem", func(c store.Case) string { return c.Expected })
	row("checkers", func(c store.Case) string {
		found := string(c.Result.Verdict)
		for _, p := range c.Result.Violated() {
			found += " " + p.Name
		}
		return found
	})
	table.Flush()
	fmt.Fprintln(w, "\nCame out as the theorem says:")
}

func decision(d store.Decision) string {
	text := "undecided"
	if d.When != store.Never {
		text = fmt.Sprintf("%s %s", d.Decided, d.When)
	}
	if d.Crashed {
		text += ", crashed"
	}
	return text
}
