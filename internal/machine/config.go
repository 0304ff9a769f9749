package machine

// Config says which machines a cluster runs. Run folders and repros store it.
type Config struct {
	System string `json:"system"`
	// Object is what clients talk to: agreement, gset, counter or snapshot.
	Object string `json:"object"`
	// Lattice is that of the agreement object's inputs, and Height bounds the
	// height of their join.
	Lattice string `json:"lattice,omitempty"`
	Height  int    `json:"height,omitempty"`
	N       int    `json:"nodes"`
	F       int    `json:"tolerate"`
	Bug     string `json:"bug,omitempty"`
	// Repairs lists the repairs, 1 to 4, applied to the printed GLA_α.
	Repairs []int `json:"repairs,omitempty"`
	// Reliable says that no message is lost, as the paper assumes. The printed
	// algorithms then add nothing to their pseudo-code.
	Reliable bool `json:"reliable,omitempty"`
	// AnyQuorum decides on n−f accepts even where they are no majority: the
	// second horn of the impossibility theorem.
	AnyQuorum bool `json:"any_quorum,omitempty"`
}

// Cluster is a Config made runnable.
type Cluster struct {
	Config
	// New returns the given node as it is before Boot.
	New func(node int) Machine
	// Bottom is the least element of the lattice in messages and records.
	Bottom Value
	// Synchronous systems need lock-step rounds, and never restart.
	Synchronous bool
	// Generalized systems report learned values.
	Generalized bool
	// Branches are those that a good search should reach.
	Branches Branches
}
