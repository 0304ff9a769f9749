// Package machine is the contract between an algorithm and whatever hosts it,
// the TCP server or the simulator. An algorithm is a deterministic state
// machine: it has no goroutine, clock, socket, random source or dependence on
// map order. This package knows no algorithm and no host.
package machine

import (
	"strconv"

	"hasse/internal/history"
	"hasse/internal/wire"
)

// Value is an immutable element of a join-semilattice. The argument of each
// method is an element of the same lattice.
type Value interface {
	Join(Value) Value
	Leq(Value) bool
	// Minus returns a small d for which base ⊔ d = base ⊔ the receiver.
	Minus(base Value) Value
	// Height is the length of the longest chain from the bottom to the value.
	Height() int64
	// Describe returns the value as a history records it.
	Describe() history.Value
	Append([]byte) []byte

	// Decode and Parse invert Append and Describe. The receiver, usually the
	// bottom, only says which lattice is meant.
	Decode(*wire.Reader) Value
	Parse(history.Value) (Value, bool)
}

// Equal reports whether a and b are the same element, or both absent.
func Equal(a, b Value) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return a.Leq(b) && b.Leq(a)
}

// Machine is one node of an algorithm.
type Machine interface {
	// Step takes one input and fills out, which is empty. The first input is
	// Boot. The host makes out.Persist durable before anything else leaves.
	Step(in *Input, out *Output)
}

// Func is a Machine made of a function.
type Func func(in *Input, out *Output)

// Step calls f.
func (f Func) Step(in *Input, out *Output) { f(in, out) }

// InputKind says which field of an Input is set.
type InputKind uint8

// The kinds of input.
const (
	Boot    InputKind = iota // Records, empty on the first start
	Call                     // Request
	Deliver                  // Message
	Tick                     // time has passed; in a synchronous system, the round is over
)

// Input is one thing that happens to a node.
type Input struct {
	Kind    InputKind
	Records []Record
	Request Request
	Message Message
}

// Request is a client's operation.
type Request struct {
	ID         uint64 // chosen by the host, echoed in the Reply
	F          string
	Key, Value history.Value
}

// Reply ends a Request.
type Reply struct {
	ID      uint64
	Value   history.Value
	Rounds  int
	Refused string // if set, why the operation certainly did not happen
}

// Learned is one output of generalized lattice agreement.
type Learned struct {
	Value  Value
	Rounds int
}

// Record is state that must survive a restart. It replaces the earlier record
// with the same Key, so a host may keep only the last of each.
type Record struct {
	Key   int64
	Seq   int64
	Round int
	// Any of the values may be absent.
	Accepted, Learned, Input Value
}

// Output is what one Step asks of the host.
type Output struct {
	Persist []Record
	// Lazy lets the host go on before Persist is durable, in which case a
	// power cut may lose it.
	Lazy    bool
	Send    []Message
	Replies []Reply
	Learned []Learned
	Reached Branches
}

// Reset empties the output and keeps its memory.
func (o *Output) Reset() {
	o.Persist = o.Persist[:0]
	o.Send = o.Send[:0]
	o.Replies = o.Replies[:0]
	o.Learned = o.Learned[:0]
	o.Lazy, o.Reached = false, 0
}

// Broadcast sends m to all n nodes, the sender included.
func (o *Output) Broadcast(m Message, n int) {
	for m.To = 0; m.To < n; m.To++ {
		o.Send = append(o.Send, m)
	}
}

// Refuse answers a request that the node will not carry out.
func (o *Output) Refuse(r *Request, why string) {
	o.Replies = append(o.Replies, Reply{ID: r.ID, Refused: why})
}

// MaxNodes is the size of the largest cluster.
const MaxNodes = 64

// Name returns the name of the node with the given index: n1 for 0.
func Name(node int) string {
	const first = "n1n2n3n4n5n6n7n8n9" // these cost the simulator no allocation
	if 0 <= node && node < len(first)/2 {
		return first[2*node : 2*node+2]
	}
	return "n" + strconv.Itoa(node+1)
}

// Names returns the names of n nodes.
func Names(n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = Name(i)
	}
	return names
}

// Index inverts Name.
func Index(name string) (node int, ok bool) {
	if len(name) < 2 {
		return 0, false
	}
	i, err := strconv.Atoi(name[1:])
	return i - 1, err == nil && i >= 1 && i <= MaxNodes && Name(i-1) == name
}
