// Package journal is the file in which a node notes its inputs in order, so
// that the simulator can repeat what happened in containers. A node writes one
// journal for each of its lives. The package knows no algorithm.
package journal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"hasse/internal/machine"
	"hasse/internal/wire"
)

const magic = "hasse-journal 1\n"

// Prefix starts the name of each journal.
const Prefix = "journal."

// FileName returns the name, in a node's data folder, of its journal for the
// given life, counted from 0.
func FileName(life int) string { return Prefix + strconv.Itoa(life) }

// Batch is the inputs that a node took between two writes to its log.
type Batch struct {
	// Time is read after the inputs arrived and before their outputs left, on
	// the clock of the node's machine. On one machine, sorting by it puts causes before effects.
	Time int64
	// Before and After count the commits in the log around this batch.
	Before, After int64
	Inputs        []machine.Input
}

// Writer writes a journal.
type Writer struct {
	out          io.Writer
	room         int64
	links        [machine.MaxNodes]machine.Link
	inputs, head []byte
	frame        []byte
}

// NewWriter starts a journal that ends, after a whole batch, at limit bytes.
func NewWriter(w io.Writer, limit int64) *Writer {
	return &Writer{out: w, room: limit, frame: []byte(magic)}
}

// Add notes an input of the current batch.
func (w *Writer) Add(in *machine.Input) {
	if w.room <= 0 {
		return
	}
	w.inputs = wire.AppendNat(w.inputs, in.Kind)
	switch in.Kind {
	case machine.Call:
		w.inputs = in.Request.Append(w.inputs)
	case machine.Deliver:
		w.inputs = w.links[in.Message.From].Append(wire.AppendNat(w.inputs, in.Message.From), &in.Message)
	}
}

// Flush ends the current batch.
func (w *Writer) Flush(time, before, after int64) error {
	if w.room <= 0 {
		return nil
	}
	w.head = append(wire.AppendNat(wire.AppendNat(wire.AppendNat(w.head[:0], time), before), after), w.inputs...)
	n, err := w.out.Write(wire.AppendFrame(w.frame, w.head))
	w.room -= int64(n)
	w.inputs, w.frame = w.inputs[:0], w.frame[:0]
	return err
}

// Reader reads one journal.
type Reader struct {
	frames  *wire.Frames
	node    int
	bottom  machine.Value
	links   []machine.Link
	batches int
}

// NewReader returns a reader of a journal of the given node, in a cluster of n.
func NewReader(in io.Reader, node, n int, bottom machine.Value) (*Reader, error) {
	head := make([]byte, len(magic))
	if _, err := io.ReadFull(in, head); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		in = bytes.NewReader(nil) // killed before its first batch
	} else if err != nil {
		return nil, err
	} else if string(head) != magic {
		return nil, errors.New("not a journal that this version of hasse can read")
	}
	return &Reader{frames: wire.NewFrames(in, wire.MaxFrame), node: node, bottom: bottom, links: make([]machine.Link, n)}, nil
}

// Next returns the next whole batch, or io.EOF.
func (j *Reader) Next() (Batch, error) {
	frame, err := j.frames.Next()
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return Batch{}, io.EOF
	} else if err != nil {
		return Batch{}, err
	}
	r := wire.NewReader(frame)
	b := Batch{Time: r.Nat(math.MaxInt64), Before: r.Nat(math.MaxInt64), After: r.Nat(math.MaxInt64)}
	for r.More() {
		in := machine.Input{Kind: machine.InputKind(r.Nat(int64(machine.Tick)))}
		switch in.Kind {
		case machine.Call:
			in.Request = machine.DecodeRequest(r)
		case machine.Deliver:
			from := int(r.Nat(int64(len(j.links) - 1)))
			in.Message = j.links[from].Decode(r, from, j.node, j.bottom)
		}
		b.Inputs = append(b.Inputs, in)
	}
	if j.batches++; r.Done() != nil {
		return Batch{}, fmt.Errorf("batch %d: %w", j.batches, r.Done())
	}
	return b, nil
}
