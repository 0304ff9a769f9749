package setup

import (
	"regexp"
	"strconv"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/nemesis"
)

var nodeName = regexp.MustCompile(`\bn\d+\b`)

// rename turns the harness's names of nodes in a text into the system's own, so
// that the history and the nodes' logs mean the same node by the same name.
func (u *Setup) rename(text string) string {
	if !u.Info.FromZero {
		return text
	}
	return nodeName.ReplaceAllStringFunc(text, func(name string) string {
		number, _ := strconv.Atoi(name[1:]) // that of a node
		return "n" + strconv.Itoa(number-1)
	})
}

// Names returns the name of each node.
func (u *Setup) Names() []string {
	names := machine.Names(u.Settings.Nodes)
	for i := range names {
		names[i] = u.rename(names[i])
	}
	return names
}

// FaultEvent is f.Event, with the system's names of nodes.
func (u *Setup) FaultEvent(f *nemesis.Fault, number int, end bool) history.Event {
	e := f.Event(number, end)
	what := e.Value.Field("what").Text()
	if f.Shape == "" { // the plan's shapes have been renamed
		what = u.rename(what)
	}
	nodes := make([]history.Value, len(f.Nodes))
	for i, node := range f.Nodes {
		nodes[i] = history.String(u.rename(machine.Name(node)))
	}
	e.Value = history.Map(history.Field{Name: "nodes", Value: history.List(nodes...)}, history.Field{Name: "what", Value: history.String(what)})
	return e
}
