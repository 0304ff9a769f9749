package tool

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"hasse/checker"
	"hasse/internal/invocation"
	"hasse/nemesis"
	"hasse/nodes/catalog"
	"hasse/workloads"
)

type listing struct {
	Systems   []item   `json:"systems"`
	Workloads []item   `json:"workloads"`
	Faults    []item   `json:"faults"`
	Bugs      []item   `json:"bugs"`
	Models    []string `json:"models"`
}

type item struct {
	Name      string   `json:"name"`
	Summary   string   `json:"summary"`
	Workloads []string `json:"workloads,omitempty"` // of a system
	Systems   []string `json:"systems,omitempty"`   // of a bug
}

// List is `hasse list`.
func List(env *invocation.Env) error {
	l := listing{Models: checker.Models()}
	for _, s := range catalog.Systems() {
		l.Systems = append(l.Systems, item{Name: s.Name, Summary: s.Summary, Workloads: s.Workloads})
	}
	for _, w := range workloads.All() {
		l.Workloads = append(l.Workloads, item{Name: w.Name, Summary: w.Summary})
	}
	for _, k := range nemesis.Kinds() {
		l.Faults = append(l.Faults, item{Name: k.Name, Summary: k.Summary})
	}
	for _, b := range catalog.Bugs() {
		l.Bugs = append(l.Bugs, item{Name: b.Name, Summary: b.Summary, Systems: b.Systems})
	}
	if env.JSON {
		return printJSON(env.Stdout, l)
	}
	table := tabwriter.NewWriter(env.Stdout, 0, 0, 2, ' ', 0)
	section := func(title string, items []item) {
		fmt.Fprintln(table, title)
		for _, i := range items {
			fmt.Fprintf(table, "  %s\t%s", i.Name, i.Summary)
			if related := strings.Join(i.Workloads, ", ") + strings.Join(i.Systems, ", "); related != "" {
				fmt.Fprintf(table, " (%s)", related)
			}
			fmt.Fprintln(table)
		}
		fmt.Fprintln(table)
	}
	section("Systems (--system), with their workloads, the default first:", l.Systems)
	section("Workloads (--workload):", l.Workloads)
	section("Faults (--nemesis):", l.Faults)
	section("Planted bugs (--bug), with their systems:", l.Bugs)
	fmt.Fprintf(table, "Models (check --model):\n  %s\n", strings.Join(l.Models, ", "))
	return table.Flush()
}
