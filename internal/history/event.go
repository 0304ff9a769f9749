// Package history is the record of a run: events in real-time order, and
// their JSON Lines form. It knows neither how events arise nor what they mean.
package history

import "strconv"

// Type says whether an event starts an operation or how it ends one.
type Type uint8

// The types of event, with Jepsen's meanings.
const (
	Invoke Type = iota // the operation starts
	OK                 // it happened
	Fail               // it certainly did not happen
	Info               // it may take effect at any later time, or never
)

func (t Type) String() string { return [...]string{"invoke", "ok", "fail", "info"}[t] }

// Process identifies a client, which has one open operation at most.
// The negative values are sources of events that are not operations.
type Process int64

const (
	// Nemesis events record faults and the phases of a run.
	Nemesis Process = -1
	// Observer events record what a node was seen to do.
	Observer Process = -2
)

func (p Process) String() string {
	switch p {
	case Nemesis:
		return "nemesis"
	case Observer:
		return "node"
	}
	return strconv.FormatInt(int64(p), 10)
}

// Nemesis events. One that starts a fault has the fault's kind as its F, its
// number in the plan as its Key, and an Error if it did not take effect. Its
// Value is a map in which "nodes" lists the nodes hit and "what" describes it.
const (
	// Crash is the fault whose nodes never return. All others are correct.
	Crash = "crash"
	// Heal ends the fault with the same Key.
	Heal = "heal"
	// Settled says that all faults have ended and the nodes have had time to
	// catch up. Final operations follow.
	Settled = "settled"
	// End says that the run is complete. A history without it was cut short.
	End = "end"
)

// Observer events.
const (
	// Learn carries a value that Node learned, in the order it learned them.
	Learn = "learn"
	// Exit says that Node died by itself. Error has the end of its log.
	Exit = "exit"
	// Malformed says that Node broke its protocol. Error says how.
	Malformed = "malformed"
	// Traffic, at the end of a run, has the counts of all messages: "servers" and
	// "clients". Its other fields are in nanoseconds: the "latency" that was asked for,
	// and how "late" the harness delivered on average and "at_worst", but for 1 in 100.
	Traffic = "traffic"
)

// Event is one line of a history.
type Event struct {
	Index   int64 // position in the history, from 0
	Time    int64 // nanoseconds since the start; never used to order events
	Type    Type
	Process Process
	F       string // the operation, such as "add"
	Key     Value  // the register or instance, where there are several
	Value   Value
	Own     *Own   // in a user's own workload; not stored
	Node    string // the node that was asked, or was observed
	Error   string
	Rounds  int     // the rounds a decision or learned value took, where known
	Final   bool    // issued after Settled
	Stuck   bool    // on an Info: no answer came, though the node was correct, healed and given time
	Bare    bool    // its file gives it no value, not even nil, but a field that may be one; not stored
	Line    int     // line in the file that it was read from, or 0; not stored
	Share   float32 // how much of that file had been read, from 0 to 1, or 0; not stored
}
