package server

import (
	"bytes"
	"encoding/binary"
	"log/slog"

	"hasse/internal/machine"
	"hasse/internal/wire"
	"hasse/nodes/internal/simdisk"
)

// simulated drives a server by hand, in place of its loop and its connections.
type simulated struct {
	options Options
	disk    *simdisk.Disk
	audit   audit

	// These last for one life.
	server *server
	links  []connection // by receiver

	out      *machine.Output // of the step under way
	observed bytes.Buffer
	event    event
	replier  func(machine.Reply)
	reader   wire.Reader
	queue    []machine.Message
	payload  []byte
	broken   error // the first thing in this step that did not decode
}

// connection is both ends of a link.
type connection struct{ sender, receiver machine.Link }

// Simulate returns a node that has not booted, with an empty disk.
func Simulate(c *machine.Cluster, self int) machine.Server {
	n := &simulated{disk: simdisk.New(), audit: newAudit(self)}
	n.options = Options{Cluster: c, Self: self, Log: slog.New(slog.DiscardHandler), Observer: &n.observed}
	n.replier = n.reply
	return n
}

func (n *simulated) PowerCut(seed uint32) { n.disk.PowerCut(seed) }

func (n *simulated) Step(in *machine.Input, out *machine.Output, stopAt machine.DiskOperation) error {
	n.disk.StopAt(stopAt)
	n.out, n.broken = out, nil
	renames := n.disk.Renames()
	err := n.take(in)
	if err == nil {
		err = n.server.commit()
		n.collect()
	}
	if out.Reached |= n.audit.reached; in.Kind != machine.Boot && n.disk.Renames() > renames {
		out.Reached |= machine.LogRewritten
	}
	stopped := n.disk.Stopped()
	switch failure := n.audit.endStep(out, stopped); {
	case n.broken != nil:
		return n.broken
	case err != nil && !stopped:
		return machine.NodeError{Died: true, What: err.Error()}
	case failure != "":
		return machine.NodeError{What: failure}
	case stopped:
		return machine.ErrStopped
	}
	return nil
}

func (n *simulated) take(in *machine.Input) error {
	e := &n.event
	e.Input = *in
	switch in.Kind {
	case machine.Boot:
		return n.boot()
	case machine.Call:
		n.audit.caller = in.Request.ID
		r := n.read(in.Request.Append(n.payload[:0]))
		e.Request, e.caller = machine.DecodeRequest(r), n.replier
		n.done(r, "a request")
	}
	n.server.take(e)
	return nil
}

func (n *simulated) boot() error {
	h, err := open(n.options, n.disk)
	if err != nil {
		return err
	}
	if h.log.Dropped > 0 {
		n.out.Reached |= machine.TornCommit
	}
	h.machine = n.audit.watch(h.machine)
	n.server, n.links = newServer(h), make([]connection, h.Cluster.N)
	n.server.boot()
	return nil
}

func (n *simulated) reply(reply machine.Reply) {
	r := n.read(reply.Append(n.payload[:0]))
	n.out.Replies = append(n.out.Replies, machine.DecodeReply(r))
	n.done(r, "a reply")
}

// collect takes what the server has released, as its receivers would decode it.
func (n *simulated) collect() {
	bottom := n.options.Cluster.Bottom
	for to, p := range n.server.peers {
		if p == nil || len(p.queue) == 0 {
			continue
		}
		n.queue = p.swap(n.queue)
		for i := range n.queue {
			r := n.read(n.links[to].sender.Append(n.payload[:0], &n.queue[i]))
			n.out.Send = append(n.out.Send, n.links[to].receiver.Decode(r, n.options.Self, to, bottom))
			n.done(r, "a message")
		}
	}
	for n.observed.Len() > 0 {
		size, _ := binary.ReadUvarint(&n.observed) // no frame does not decode either
		r := n.read(append(n.payload[:0], n.observed.Next(int(min(size, wire.MaxFrame)))...))
		n.out.Learned = append(n.out.Learned, decodeLearned(r, bottom))
		n.done(r, "a learned value")
	}
}

// read keeps the memory of a payload, and returns a reader of it.
func (n *simulated) read(payload []byte) *wire.Reader {
	n.payload, n.reader = payload, *wire.NewReader(payload)
	return &n.reader
}

func (n *simulated) done(r *wire.Reader, what string) {
	if r.Done() != nil && n.broken == nil {
		n.broken = machine.NodeError{What: what + " does not decode"}
	}
}
