package server

import (
	"errors"
	"math"
	"net"
	"time"

	"hasse/internal/machine"
	"hasse/internal/wire"
)

// Puppeteer is the harness's end of the connection to a puppet node.
type Puppeteer struct {
	cluster *machine.Cluster
	conn    net.Conn
	frames  *wire.Frames
}

// NewPuppeteer takes over a fresh connection to the node.
func NewPuppeteer(conn net.Conn, c *machine.Cluster) (*Puppeteer, error) {
	_, err := conn.Write(wire.AppendFrame([]byte(greeting), []byte{roleControl}))
	return &Puppeteer{c, conn, wire.NewFrames(conn, wire.MaxFrame)}, err
}

// Step gives the node an input. Of out.Persist, only the length comes back.
func (p *Puppeteer) Step(in *machine.Input, out *machine.Output) error {
	switch in.Kind {
	case machine.Boot:
		return p.order([]byte{orderBoot}, out)
	case machine.Call:
		return p.order(in.Request.Append([]byte{orderCall}), out)
	case machine.Tick:
		return p.order([]byte{orderTick}, out)
	}
	return p.order(appendMessage([]byte{orderTake}, &in.Message), out)
}

// Transmit makes the node send one of its messages over the network.
func (p *Puppeteer) Transmit(m *machine.Message) error {
	return p.order(appendMessage([]byte{orderTransmit}, m), new(machine.Output))
}

// Receive makes the node take the message that was transmitted to it.
func (p *Puppeteer) Receive(out *machine.Output) error { return p.order([]byte{orderReceive}, out) }

// PowerCut makes the node's log lose what is not synced. A kill must follow.
func (p *Puppeteer) PowerCut() error { return p.order([]byte{orderPowerCut}, new(machine.Output)) }

// Close ends the connection.
func (p *Puppeteer) Close() error { return p.conn.Close() }

func (p *Puppeteer) order(order []byte, out *machine.Output) error {
	if err := p.conn.SetDeadline(time.Now().Add(2 * receiveTimeout)); err != nil {
		return err
	}
	if _, err := p.conn.Write(wire.AppendFrame(nil, order)); err != nil {
		return err
	}
	frame, err := p.frames.Next()
	if err != nil {
		return err
	}
	r := wire.NewReader(frame)
	if failure := r.Text(); failure != "" {
		return errors.New(failure)
	}
	decodeOutput(r, p.cluster, out)
	return r.Done()
}

func appendOutput(b []byte, out *machine.Output) []byte {
	b = wire.AppendNat(wire.AppendBool(b, len(out.Persist) > 0), out.Reached)
	b = wire.AppendNat(b, len(out.Send))
	for i := range out.Send {
		b = appendMessage(b, &out.Send[i])
	}
	b = wire.AppendNat(b, len(out.Replies))
	for i := range out.Replies {
		b = out.Replies[i].Append(b)
	}
	b = wire.AppendNat(b, len(out.Learned))
	for _, l := range out.Learned {
		b = appendLearned(b, l)
	}
	return b
}

func decodeOutput(r *wire.Reader, c *machine.Cluster, out *machine.Output) {
	if r.Bool() {
		out.Persist = append(out.Persist, machine.Record{})
	}
	out.Reached = machine.Branches(r.Nat(math.MaxUint16))
	for range r.Count() {
		out.Send = append(out.Send, decodeMessage(r, c))
	}
	for range r.Count() {
		out.Replies = append(out.Replies, machine.DecodeReply(r))
	}
	for range r.Count() {
		out.Learned = append(out.Learned, decodeLearned(r, c.Bottom))
	}
}
