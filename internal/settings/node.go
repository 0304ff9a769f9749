package settings

import "hasse/internal/machine"

// Node is the flags of `hasse node`.
type Node struct {
	Config machine.Config
	Self   int
	Peers  []string // the address of every node
	Listen string
	Dir    string
	// Observed nodes report learned values to the harness and keep a journal.
	Observed bool
	// Puppet nodes take one step at a time, when the harness says so.
	Puppet bool
}
