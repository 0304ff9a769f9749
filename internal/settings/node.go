package settings

import "hasse/internal/machine"

// Node is the flags of `hasse node`. A zero field asks for the default.
type Node struct {
	Config machine.Config
	ID     int      // from 1
	Peers  []string // the address of every node
	Listen string
	Dir    string
	// Observed nodes report learned values to the harness and keep a journal.
	Observed bool
	// Puppet nodes take one step at a time, when the harness says so.
	Puppet bool
}
