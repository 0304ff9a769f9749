// Package sim runs state machines one step at a time, with the network and the
// clock in its hands. The same steps always give the same history. It judges
// nothing, and knows no algorithm.
package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/workloads"
)

// maxInFlight ends a run whose nodes multiply messages, before it takes all memory.
const maxInFlight = 1 << 21

var errFlood = fmt.Errorf("the nodes flood the simulated network: over %d messages are on their way", maxInFlight)

// World is a cluster, its network and its clients' open calls.
type World struct {
	*machine.Cluster
	Now time.Duration
	// Steps counts the inputs that nodes have taken, and Reached their branches.
	Steps   int64
	Reached machine.Branches
	// Err is the first failure of the hosts. Nodes take no input after it.
	Err error
	// Watch, if set, is told of each step. It may keep the Moment.
	Watch func(*Moment)
	// Visit, if set, is told the feature of each step outside the tail.
	Visit func(Feature)

	hosts     Hosts
	servers   *servers        // the hosts, if they are the real servers
	monitor   machine.Monitor // nil once it has objected
	generator workloads.Generator
	record    func(*history.Event)
	nodes     []node
	links     [][]*Packet // by sender and receiver, oldest first
	packets   int64
	flying    int   // the packets in the links
	taken     int64 // the ID of the last packet delivered
	calls     uint64
	processes history.Process
	changes   int64 // steps that persisted, learned or answered something

	failpoint Failpoint // stops the next node that comes to it
	stepped   uint64    // a bit for each node whose effects the driver has not seen
	latest    int       // the node that took the last step

	onSend   func(*Packet)
	onReturn func(*Call)
	moment   *Moment
	fair     bool // in the tail
	final    bool // after Settled
	implied  bool // inside a Start, a Round or a synchronous Crash

	// Reused, since each step would otherwise allocate them.
	in      machine.Input
	out     machine.Output
	event   history.Event
	scratch Scratch
}

type node struct {
	name        string
	up, crashed bool
	calls       []*Call
	effects     Effects // since the driver last looked
	stoppedBy   Action  // how a Failpoint has stopped it since then
	past        past
}

// Packet is a message in the network.
type Packet struct {
	machine.Message
	ID   int64 // counts messages in the order they were sent
	gone bool
}

// Moment is a step and what came of it.
type Moment struct {
	Step Step
	// Fair steps belong to the tail. Implied ones are parts of the last step
	// that was not.
	Fair, Implied bool
	Packet        *Packet // that was delivered or dropped
	Sent          []*Packet
	Learned       []machine.Learned
	Returned      []*Call
	Reached       machine.Branches
	Failure       string // what the node did wrong
}

// New boots a cluster. record gets the history, and must not keep the event.
func New(c *machine.Cluster, hosts Hosts, g workloads.Generator, record func(*history.Event)) *World {
	return Scratch{}.New(c, hosts, g, record)
}

// Up reports whether the node is running.
func (w *World) Up(node int) bool { return w.nodes[node].up }

// Correct returns the nodes that have not crashed.
func (w *World) Correct() []int {
	correct := make([]int, 0, w.N)
	for i := range w.nodes {
		if !w.nodes[i].crashed {
			correct = append(correct, i)
		}
	}
	return correct
}

// Link returns the messages on their way from one node to another, oldest
// first. The next step may change the slice.
func (w *World) Link(from, to int) []*Packet { return w.links[from*w.N+to] }

// InFlight returns all messages in the network, oldest first.
func (w *World) InFlight() []*Packet { return w.inFlight(nil) }

// inFlight uses the room of an empty slice.
func (w *World) inFlight(all []*Packet) []*Packet {
	for _, link := range w.links {
		all = append(all, link...)
	}
	slices.SortFunc(all, func(p, q *Packet) int { return int(p.ID - q.ID) })
	return all
}

// MayLose reports whether the model allows the loss of a message.
func (w *World) MayLose(p *Packet) bool {
	return w.nodes[p.From].crashed || !w.Reliable && p.From != p.To
}

// Note records an event at the current time.
func (w *World) Note(e history.Event) {
	w.event = e
	w.event.Time = int64(w.Now)
	w.record(&w.event)
}

func (w *World) begin(s Step, p *Packet) {
	if p != nil {
		s.Ref = w.ref(p)
	}
	w.moment = &Moment{Step: s, Fair: w.fair, Implied: w.implied, Packet: p}
}

func (w *World) end() {
	if m := w.moment; m != nil {
		w.moment = nil
		w.Watch(m)
	}
}

// step gives a node the input in w.in, and carries out what it asks for.
func (w *World) step(node int, kind machine.InputKind) {
	if w.Err != nil || !w.Up(node) {
		return
	}
	w.in.Kind = kind
	w.out.Reset()
	err := w.compute(node)
	if err == nil {
		w.carryOut(node)
	} else if failure, ok := errors.AsType[machine.NodeError](err); ok {
		w.report(node, failure)
		w.retire(node)
	} else if errors.Is(err, machine.ErrStopped) {
		w.carryOut(node)
		w.failpointHit(node)
	} else {
		w.Err = err
	}
}

// compute turns the panic of a node that runs in this process into its death.
func (w *World) compute(node int) (err error) {
	if _, here := w.hosts.(*memory); here || w.servers != nil {
		defer func() {
			if cause := recover(); cause != nil {
				err = machine.NodeError{Died: true, What: fmt.Sprint("panic: ", cause)}
			}
		}()
	}
	if w.servers != nil {
		return w.servers.stepUntil(w.failpoint, node, &w.in, &w.out)
	}
	return w.hosts.Step(node, &w.in, &w.out)
}

func (w *World) carryOut(node int) {
	out := &w.out
	w.Steps++
	if w.monitor != nil {
		if err := w.monitor(node, &w.in, out); err != nil {
			w.monitor = nil
			w.report(node, machine.NodeError{What: err.Error()})
		}
	}
	if !w.fair {
		w.stepped, w.latest = w.stepped|1<<node, node
		w.nodes[node].effects |= effectsOf(node, w.in.Kind, out)
		if w.Visit != nil {
			w.visit(node)
		}
	}
	w.Reached |= out.Reached
	if len(out.Persist)+len(out.Learned)+len(out.Replies) > 0 || out.Reached&machine.Committed != 0 {
		w.changes++
	}
	for i := range out.Send {
		w.send(&out.Send[i])
	}
	for _, l := range out.Learned {
		w.Note(history.Event{Type: history.Info, Process: history.Observer, F: history.Learn, Node: w.nodes[node].name, Value: l.Value.Describe(), Rounds: l.Rounds})
	}
	if w.moment != nil {
		w.moment.Learned, w.moment.Reached = slices.Clone(out.Learned), out.Reached
	}
	for i := range out.Replies {
		w.reply(node, &out.Replies[i])
	}
}

func (w *World) send(m *machine.Message) {
	if len(w.scratch.packets) == 0 {
		w.scratch.packets = make([]Packet, 32)
	}
	p := &w.scratch.packets[0]
	w.scratch.packets = w.scratch.packets[1:]
	p.Message, p.ID, p.gone = *m, w.packets, false
	w.packets++
	if w.moment != nil {
		w.moment.Sent = append(w.moment.Sent, p)
	}
	if w.nodes[m.To].crashed {
		p.gone = true
		return
	}
	link := &w.links[m.From*w.N+m.To]
	*link = append(*link, p)
	if w.flying++; w.flying > maxInFlight {
		w.Err = errFlood
	}
	if w.onSend != nil {
		w.onSend(p)
	}
}

func (w *World) remove(p *Packet) {
	link := &w.links[p.From*w.N+p.To]
	i := 0
	if (*link)[0] != p {
		i, _ = slices.BinarySearchFunc(*link, p.ID, func(q *Packet, id int64) int { return int(q.ID - id) })
	}
	if i == 0 && len(*link) > 8 {
		*link = (*link)[1:] // a long queue is mostly taken in order
	} else {
		*link = slices.Delete(*link, i, i+1)
	}
	p.gone = true
	w.flying--
}

func (w *World) clearLink(from, to int) {
	for _, p := range w.Link(from, to) {
		p.gone = true
	}
	w.flying -= len(w.Link(from, to))
	w.links[from*w.N+to] = nil
}

// Deliver hands a message to its receiver, which must be up. With again, a
// duplicate stays in the network.
func (w *World) Deliver(p *Packet, again bool) {
	if w.Watch != nil {
		w.begin(Step{Action: Deliver, Node: p.To, Again: again}, p)
	}
	if !again {
		w.remove(p)
	}
	w.in.Message, w.taken = p.Message, p.ID
	w.step(p.To, machine.Deliver)
	w.end()
}

// Drop loses a message.
func (w *World) Drop(p *Packet) {
	if w.Watch != nil {
		w.begin(Step{Action: Drop, Node: p.To}, p)
	}
	w.remove(p)
	w.end()
}

// Tick fires the timer of a node that is up.
func (w *World) Tick(node int) {
	if w.Watch != nil {
		w.begin(Step{Action: Tick, Node: node}, nil)
	}
	w.step(node, machine.Tick)
	w.end()
}
