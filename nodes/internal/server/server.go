// Package server hosts a state machine as a real node: TCP between peers, a
// log on disk, and clients. It does not know which algorithm it runs.
package server

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"hasse/internal/journal"
	"hasse/internal/machine"
	"hasse/internal/rawio"
	"hasse/internal/wire"
	"hasse/nodes/internal/wal"
)

const (
	tickInterval = 100 * time.Millisecond
	// nodesPerTick spaces the ticks of a large cluster, each of which sends to all.
	nodesPerTick = 5
	// maxBatch bounds the inputs that share one fsync.
	maxBatch = 4096
)

// Options configure a node.
type Options struct {
	Cluster  *machine.Cluster
	Self     int
	Peers    []string // the address of every node
	Listener net.Listener
	Dir      string
	Log      *slog.Logger
	// Observer, if set, is told each learned value before any client is, and
	// the node keeps a journal of its inputs.
	Observer io.Writer
}

// event is an input on its way to the loop.
type event struct {
	machine.Input
	caller func(machine.Reply) // for a Call
}

// host is the part of a node that every way of driving it shares.
type host struct {
	Options
	identity string // what all nodes of one cluster have in common
	machine  machine.Machine
	log      *wal.Log
	inbox    chan event
	out      machine.Output
	sent     traffic
	// redial, for each peer, ends the wait for the next attempt to reach it.
	redial []chan struct{}
	// connected says that a connection is new since the last tick, so messages may have been lost.
	connected atomic.Bool
}

// start opens the node's folder, on the real disk.
func start(o Options) (*host, error) {
	dir, err := wal.Lock(o.Dir)
	if err != nil {
		return nil, err
	}
	h, err := open(o, dir)
	if err != nil {
		return nil, err
	}
	identity, _ := json.Marshal(o.Cluster.Config) // plain data
	h.identity, h.inbox = string(identity), make(chan event, maxBatch)
	for range o.Cluster.N {
		h.redial = append(h.redial, make(chan struct{}, 1))
	}
	o.Log.Info("serving", "node", machine.Name(o.Self), "system", o.Cluster.System, "address", o.Listener.Addr().String(), "commits", h.log.Commits())
	return h, nil
}

func open(o Options, dir wal.Folder) (*host, error) {
	h := &host{Options: o, machine: o.Cluster.New(o.Self)}
	c := o.Cluster
	owner := fmt.Sprintf("%s of %d, f=%d, %s, %s %s", machine.Name(o.Self), c.N, c.F, c.System, c.Object, c.Lattice)
	var err error
	if h.log, err = wal.Open(dir, owner, c.Bottom, c.LogSlack); err != nil {
		return nil, err
	}
	if h.log.Dropped > 0 {
		o.Log.Warn("dropped a torn last record", "bytes", h.log.Dropped)
	}
	return h, nil
}

// server drives a machine with whatever arrives.
type server struct {
	*host
	peers           []*peer // nil for this node
	journal         *journal.Writer
	callers         map[uint64]caller
	nextID          uint64
	own             []machine.Message // that the node has sent itself in this step
	frames, payload []byte

	// What the current batch releases once its records are durable.
	held machine.Output
	sync bool
}

type caller struct {
	id    uint64 // the client's own number for the request
	reply func(machine.Reply)
}

func newServer(h *host) *server {
	s := &server{host: h, peers: make([]*peer, h.Cluster.N), callers: map[uint64]caller{}}
	for i := range s.peers {
		if i != h.Self {
			s.peers[i] = newPeer(h, i)
		}
	}
	return s
}

// Serve runs a node until ctx ends or its disk fails. It closes the listener.
func Serve(ctx context.Context, o Options) error {
	defer o.Listener.Close()
	h, err := start(o)
	if err != nil {
		return err
	}
	defer h.log.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	s := newServer(h)
	if o.Observer != nil {
		file, room, err := createJournal(o.Dir)
		if err != nil {
			return err
		}
		defer file.Close()
		if out, ok := o.Observer.(*os.File); ok {
			s.Observer = rawio.File{File: out}
		}
		s.journal = journal.NewWriter(rawio.File{File: file}, room)
		go h.logTraffic(ctx)
	}
	for _, p := range s.peers {
		if p != nil {
			go p.run(ctx)
		}
	}
	go h.accept(ctx, nil)
	return s.loop(ctx)
}

// loop takes all the inputs that are waiting, and commits them with one fsync.
func (s *server) loop(ctx context.Context) error {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	s.boot()
	for due, ticks := true, 0; ; {
		// What nobody waits for, such as a value that this node has only learned, shares the next commit.
		if due || len(s.held.Send)+len(s.held.Replies) > 0 {
			if err := s.commit(); err != nil {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if ticks++; s.connected.Swap(false) || ticks >= s.Cluster.N/nodesPerTick {
				s.step(&machine.Input{Kind: machine.Tick})
				ticks = 0
			}
			due = true
		case e := <-s.inbox:
			s.take(&e)
			due = false
		}
		runtime.Gosched() // the other connections that have something join this batch
		for range len(s.inbox) {
			e := <-s.inbox
			s.take(&e)
		}
	}
}

func (s *server) boot() { s.step(&machine.Input{Kind: machine.Boot, Records: s.log.Records()}) }

func (s *server) take(e *event) {
	if e.Kind == machine.Call {
		s.nextID++
		s.callers[s.nextID] = caller{e.Request.ID, e.caller}
		e.Request.ID = s.nextID
	}
	s.step(&e.Input)
}

// step applies an input, and then the messages that the node sends itself.
// Those need not wait for the disk, since nothing that follows from them
// leaves before the commit.
func (s *server) step(in *machine.Input) {
	s.own = s.own[:0]
	for taken := 0; ; taken++ {
		if s.journal != nil {
			s.journal.Add(in)
		}
		s.out.Reset()
		s.machine.Step(in, &s.out)
		s.log.Stage(s.out.Persist)
		s.sync = s.sync || len(s.out.Persist) > 0 && !s.out.Lazy
		s.held.Replies = append(s.held.Replies, s.out.Replies...)
		s.held.Learned = append(s.held.Learned, s.out.Learned...)
		for _, m := range s.out.Send {
			if m.To == s.Self {
				s.own = append(s.own, m)
			} else {
				s.held.Send = append(s.held.Send, m)
			}
		}
		if taken == len(s.own) {
			return
		}
		in.Kind, in.Message = machine.Deliver, s.own[taken]
	}
}

func (s *server) commit() error {
	if s.journal != nil {
		before := s.log.Commits()
		after := before
		if s.log.Staged() {
			after++
		}
		// All containers of one engine share this clock.
		if err := s.journal.Flush(rawio.Monotonic(), before, after); err != nil {
			return fmt.Errorf("writing the journal: %w", err)
		}
	}
	if err := s.log.Commit(s.sync); err != nil {
		return err
	}
	for i := range s.held.Send {
		m := &s.held.Send[i]
		s.peers[m.To].send(m)
	}
	if s.Observer != nil && len(s.held.Learned) > 0 {
		s.frames = s.frames[:0]
		for _, l := range s.held.Learned {
			s.payload = appendLearned(s.payload[:0], l)
			s.frames = wire.AppendFrame(s.frames, s.payload)
		}
		if _, err := s.Observer.Write(s.frames); err != nil {
			return fmt.Errorf("reporting a learned value: %w", err)
		}
	}
	for _, r := range s.held.Replies {
		if c, ok := s.callers[r.ID]; ok {
			delete(s.callers, r.ID)
			r.ID = c.id
			c.reply(r)
		}
	}
	s.held.Reset()
	s.sync = false
	return nil
}
