package machine

import (
	"encoding/binary"
	"math"

	"hasse/internal/wire"
)

// maxSeq leaves room to count on from any number that is read.
const maxSeq = math.MaxInt64 / 2

// Delta encodes a series of values that mostly grow, each as its difference
// from the last. The algorithms work on whole values, exactly as in the paper;
// this is what keeps messages and log records from growing with the run.
// The two ends of a stream each keep a Delta. The zero value starts a stream.
type Delta struct{ base Value }

const (
	absent = iota
	whole
	difference
)

// Append appends v, which may be absent.
func (d *Delta) Append(b []byte, v Value) []byte {
	switch {
	case v == nil:
		return append(b, absent)
	case d.base != nil && d.base.Leq(v):
		b = v.Minus(d.base).Append(append(b, difference))
		d.base = v
		return b
	case d.base == nil:
		d.base = v
	}
	return v.Append(append(b, whole))
}

// Decode reads what Append wrote.
func (d *Delta) Decode(r *wire.Reader, bottom Value) Value {
	switch form := r.Nat(difference); {
	case form == absent:
		return nil
	case form == whole:
		v := bottom.Decode(r)
		if d.base == nil {
			d.base = v
		}
		return v
	case d.base == nil:
		r.Reject()
		return nil
	}
	d.base = d.base.Join(bottom.Decode(r))
	return d.base
}

// Link encodes the messages of one connection from one node to another. The
// zero value starts a connection, whose first messages carry whole values:
// that is the state transfer to a node that was away.
type Link struct{ byKind [kinds]Delta }

// Append appends m, without its sender and receiver.
func (l *Link) Append(b []byte, m *Message) []byte {
	b = wire.AppendNat(wire.AppendNat(b, m.Kind), m.Seq)
	b = wire.AppendNat(wire.AppendNat(b, m.Round), m.Tag)
	return l.byKind[m.Kind].Append(b, m.Value)
}

// Decode reads what Append wrote.
func (l *Link) Decode(r *wire.Reader, from, to int, bottom Value) Message {
	m := Message{From: from, To: to, Kind: Kind(r.Nat(int64(kinds - 1))), Seq: r.Nat(maxSeq), Round: int(r.Nat(math.MaxInt32)), Tag: r.Nat(maxSeq)}
	m.Value = l.byKind[m.Kind].Decode(r, bottom)
	if (m.Value == nil) != (m.Kind == Accept) {
		r.Reject()
	}
	return m
}

// Append appends the request.
func (q *Request) Append(b []byte) []byte {
	b = wire.AppendText(binary.AppendUvarint(b, q.ID), q.F)
	return wire.AppendValue(wire.AppendValue(b, q.Key), q.Value)
}

// DecodeRequest reads what Request.Append wrote.
func DecodeRequest(r *wire.Reader) Request {
	return Request{ID: r.Uint(), F: r.Text(), Key: r.Value(), Value: r.Value()}
}

// Append appends the reply.
func (p *Reply) Append(b []byte) []byte {
	b = wire.AppendValue(binary.AppendUvarint(b, p.ID), p.Value)
	return wire.AppendText(wire.AppendNat(b, p.Rounds), p.Refused)
}

// DecodeReply reads what Reply.Append wrote.
func DecodeReply(r *wire.Reader) Reply {
	return Reply{ID: r.Uint(), Value: r.Value(), Rounds: int(r.Nat(math.MaxInt32)), Refused: r.Text()}
}
