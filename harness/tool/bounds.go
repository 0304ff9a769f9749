package tool

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"text/tabwriter"
	"time"

	"hasse/harness/internal/bounds"
	"hasse/harness/internal/runner"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/invocation"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

// shrinkableNodes is the largest cluster whose repros are shrunk: larger ones would take minutes.
const shrinkableNodes = 4

// boundsTable is bounds.json, and what --json prints.
type boundsTable struct {
	Version    int                `json:"version"`
	Verdict    verdict.Verdict    `json:"verdict"` // on agreement itself, not on the bounds
	Seed       int64              `json:"seed"`
	Dir        string             `json:"dir"`
	Runs       int                `json:"runs"`
	Exceeded   int                `json:"exceeded"`
	Algorithms []bounds.Algorithm `json:"algorithms"`
	Rows       []*bounds.Row      `json:"rows"`
}

// Bounds is `hasse bounds`. An exceeded bound is a measurement, and only a
// violation of agreement makes the verdict invalid.
func Bounds(ctx context.Context, env *invocation.Env, o invocation.Bounds) (verdict.Verdict, error) {
	o.MaxNodes, o.Runs = cmp.Or(o.MaxNodes, machine.MaxNodes), cmp.Or(o.Runs, 10)
	if o.MaxNodes < 4 || o.MaxNodes > machine.MaxNodes {
		return verdict.Unknown, settings.Usagef("--nodes must be from 4 to %d, not %d", machine.MaxNodes, o.MaxNodes)
	}
	env.Console.Printf("measuring clusters of up to %d nodes, seed %d", o.MaxNodes, o.Seed)
	rows, err := bounds.Measure(ctx, bounds.Options{MaxNodes: o.MaxNodes, Runs: o.Runs, Seed: o.Seed})
	if err != nil {
		return verdict.Unknown, err
	}
	t := &boundsTable{Version: 1, Verdict: verdict.Valid, Seed: o.Seed, Runs: o.Runs, Algorithms: bounds.Algorithms(), Rows: rows}
	t.Dir = filepath.Join(cmp.Or(o.Results, runner.DefaultResults), fmt.Sprintf("%s-bounds-%d", time.Now().UTC().Format("20060102-150405"), o.Seed))
	if err := t.save(ctx, fmt.Sprintf("hasse bounds --nodes %d --runs %d --seed %d", o.MaxNodes, o.Runs, o.Seed)); err != nil {
		return verdict.Unknown, err
	}
	if env.JSON {
		return t.Verdict, printJSON(env.Stdout, t)
	}
	t.print(env.Stdout)
	return t.Verdict, nil
}

func (t *boundsTable) save(ctx context.Context, command string) (err error) {
	if err := os.MkdirAll(t.Dir, 0o755); err != nil {
		return err
	}
	for _, row := range t.Rows {
		if row.Exceeded {
			t.Exceeded++
		}
		if row.Violated != "" {
			t.Verdict = verdict.Invalid
		}
		r := row.Evidence
		if r == nil {
			continue
		}
		if r.Origin = command; row.Nodes <= shrinkableNodes {
			if r, err = r.Shrink(ctx); err != nil {
				return err
			}
		}
		row.Repro = filepath.Join(t.Dir, fmt.Sprintf("%s-n%d-f%d-h%d.json", row.System, row.Nodes, row.Tolerate, row.Height))
		if err := r.Save(row.Repro); err != nil {
			return err
		}
	}
	data, err := json.MarshalIndent(t, "", "  ")
	if err == nil {
		err = store.WriteFile(filepath.Join(t.Dir, "bounds.json"), append(data, '\n'))
	}
	return cmp.Or(err, store.WriteFile(filepath.Join(t.Dir, "bounds.svg"), bounds.Plot(t.Rows)))
}

func (t *boundsTable) print(w io.Writer) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	example := ""
	for _, a := range t.Algorithms {
		fmt.Fprintf(table, "%s: the paper states %s\n\tn\tf\theight\trounds\tbound\tmessages\tbound\tadversary\t\n", a.System, a.Stated)
		for _, r := range t.Rows {
			if r.System != a.System {
				continue
			}
			fmt.Fprintf(table, "\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%s\t", r.Nodes, r.Tolerate, r.Height, r.Rounds, r.RoundBound, r.Messages, r.MessageBound, r.Adversary)
			if r.Violated != "" {
				fmt.Fprintf(table, "  violates %s: %s", r.Violated, filepath.Base(r.Repro))
			} else if r.Exceeded {
				fmt.Fprintf(table, "  exceeded: %s", filepath.Base(r.Repro))
			}
			fmt.Fprintln(table)
			example = cmp.Or(example, r.Repro)
		}
		fmt.Fprintln(table)
	}
	table.Flush()
	text := fmt.Sprintf("%d of %d rows exceed the stated bound. bounds.json, bounds.svg and the repros are in %s\n", t.Exceeded, len(t.Rows), t.Dir)
	if example != "" {
		text += "To see one: hasse replay " + console.Quote(example) + "\n"
	}
	fmt.Fprint(w, console.Safe(text))
}
