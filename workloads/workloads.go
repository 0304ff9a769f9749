// Package workloads says what clients do, and which model judges it. Both
// runtimes drive the same generators, which do no I/O and know no system.
package workloads

import (
	"slices"

	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// Request is an operation at a node.
type Request struct {
	Node int
	sut.Op
}

// Generator makes the requests of one run. It is not safe for concurrent use.
type Generator interface {
	// Turn returns what a client does next, all at the same moment. The client
	// waits for all of it. Nil means that the client has finished.
	Turn(client int) []Request
	// Observe is told of each request's start and end, whoever made it.
	Observe(Request, history.Type)
	// Final returns what the correct nodes must answer after the last heal.
	Final(correct []int) []Request
	// CaughtUp reports whether a learned state holds all that was acknowledged,
	// as far as the generator can tell.
	CaughtUp(state history.Value) bool
}

// Workload is one entry of the table.
type Workload struct {
	Name, Summary string
	Model         string
	Ops           []string // each must succeed at least once
	New           func(*settings.Run) Generator
}

// table is never changed.
var table = append([]Workload{
	{"gset", "concurrent adds and reads of a grow-only set", verdict.GSet, []string{"add", "read"}, newGSet},
	{"counter", "increments, decrements and reads", verdict.Counter, []string{"add", "read"}, newCounter},
	{"snapshot", "each node updates its own slot, and scans all", verdict.Snapshot, []string{"update", "scan"}, newSnapshot},
	{"register", "reads, writes and compare-and-sets of changing keys", verdict.CASRegister, []string{"read", "write", "cas"}, newRegister},
	{"agreement", "many one-shot instances, with all nodes proposing at once", verdict.Agreement, []string{"propose"}, newAgreement},
	{"partition", "the impossibility result: both horns with f ≥ n/2, and a control", verdict.Agreement, nil, newSingleAgreement},
}, maelstroms()...)

// All returns every workload.
func All() []Workload { return slices.Clone(table) }

// Lookup returns the named workload.
func Lookup(name string) (Workload, error) {
	var names []string
	for _, w := range table {
		if w.Name == name {
			return w, nil
		}
		names = append(names, w.Name)
	}
	return Workload{}, settings.Unknown("workload", name, names)
}
