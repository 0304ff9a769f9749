// Package bugs plants defects in correct nodes, to show that the harness finds
// them. Each works from outside, on a node's inputs, outputs or configuration:
// the algorithms know nothing of this package.
package bugs

import (
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/nodes/internal/object"
	"hasse/nodes/internal/quorum"
)

// Bug is one defect. It has Quorum or Wrap.
type Bug struct {
	sut.Bug
	Quorum func(*quorum.Config)
	Wrap   func(machine.Machine, Node) machine.Func
}

// Node is what a wrapper knows of the node inside it.
type Node struct {
	Self, N int
	Bottom  machine.Value
	Object  object.Type // of GLA_α
}

// All returns every bug.
func All() []Bug {
	gla, la, both := []string{"gla-alpha"}, []string{"la-delta"}, []string{"gla-alpha", "la-delta"}
	wrap := func(name string, systems []string, w func(machine.Machine, Node) machine.Func, summary string) Bug {
		return Bug{Bug: sut.Bug{Name: name, Summary: summary, Systems: systems}, Wrap: w}
	}
	return []Bug{
		wrap("stale-read", gla, staleRead, "reads return the last learned value and skip agreement"),
		wrap("shared-marker", gla, sharedMarker, "a read joins a marker that is already in flight"),
		wrap("early-ack", gla, earlyAck, "an update is acknowledged before it is learned"),
		wrap("early-compaction", gla, earlyCompaction, "messages leave out the last learned value, one sequence before all nodes know it"),
		{Bug: sut.Bug{Name: "small-quorum", Summary: "one accept less than a majority decides", Systems: both}, Quorum: smallQuorum},
		wrap("duplicate-answer", both, duplicateAnswer, "a repeated accept is counted twice"),
		wrap("old-answer", both, oldAnswer, "an answer to an earlier round is counted in the current one"),
		wrap("no-retransmit", both, noRetransmit, "lost messages are never sent again"),
		wrap("amnesia", both, amnesia, "a node restarts without its log"),
		wrap("reply-before-fsync", both, replyBeforeFsync, "messages and replies leave before the log is on the disk"),
		wrap("unlogged-accept", both, unloggedAccept, "accepting another node's proposal is not logged"),
		wrap("eager-acceptor", la, eagerAcceptor, "a node without an input accepts any proposal"),
		wrap("deaf-after-deciding", la, deafAfterDeciding, "a node stops answering proposals once it has decided"),
		wrap("mixed-instances", la, mixedInstances, "a rejection carries a value from another instance"),
		wrap("missed-sender", []string{"la-alpha", "la-beta"}, missedSender, "the Classifier's loop stops one short of the last node"),
		wrap("skipped-phase-b", []string{"la-beta", "la-gamma"}, skippedPhaseB, "a node decides on what it heard in phase A"),
	}
}
