package server

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"

	"hasse/internal/machine"
	"hasse/internal/rawio"
	"hasse/internal/wire"
)

// A binary connection starts with the greeting and a frame whose first byte is
// the caller's role. Any other connection is a client that speaks JSON.
const (
	greeting = "\x00hasse 1"

	rolePeer    = 'p'
	roleClient  = 'c'
	roleControl = 'x'

	maxRequest = 1 << 20
)

// accept serves connections until the listener closes. control serves the
// harness in a replay, and is nil otherwise.
func (h *host) accept(ctx context.Context, control func(net.Conn, *wire.Frames) error) {
	for {
		conn, err := h.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			h.Log.Warn("cannot accept a connection", "error", err)
			time.Sleep(tickInterval) // out of descriptors, most likely
			continue
		}
		go func() {
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			if err := h.serveConn(ctx, conn, control); errors.Is(err, wire.ErrMalformed) {
				h.Log.Warn("refused a connection", "from", conn.RemoteAddr().String(), "error", err)
			}
		}()
	}
}

func (h *host) serveConn(ctx context.Context, conn net.Conn, control func(net.Conn, *wire.Frames) error) error {
	in := bufio.NewReaderSize(rawio.Reader(conn), 32<<10)
	if first, err := in.Peek(1); err != nil {
		return err
	} else if first[0] != greeting[0] {
		return h.serveJSON(ctx, conn, in)
	}
	got := make([]byte, len(greeting))
	if _, err := io.ReadFull(in, got); err != nil || string(got) != greeting {
		return fmt.Errorf("%w: the greeting is %q", wire.ErrMalformed, got)
	}
	// NewFrames reuses a bufio.Reader of this size, so what follows the hello stays in it.
	frames := wire.NewFrames(in, maxRequest)
	hello, err := frames.Next()
	switch {
	case err != nil:
		return err
	case len(hello) > 0 && hello[0] == rolePeer:
		return h.servePeer(ctx, hello[1:], wire.NewFrames(acknowledgingLate(conn, in), wire.MaxFrame))
	case len(hello) == 1 && hello[0] == roleClient:
		return h.serveClient(ctx, conn, frames)
	case len(hello) == 1 && hello[0] == roleControl && control != nil:
		return control(conn, frames)
	}
	return fmt.Errorf("%w: unknown role", wire.ErrMalformed)
}

// acknowledgingLate halves the packets that a peer's connection carries back.
func acknowledgingLate(conn net.Conn, in io.Reader) io.Reader {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return lateReader{raw, in}
		}
	}
	return in
}

type lateReader struct {
	raw syscall.RawConn
	in  io.Reader
}

func (r lateReader) Read(p []byte) (int, error) {
	rawio.DelayAcks(r.raw)
	return r.in.Read(p)
}

func (h *host) servePeer(ctx context.Context, hello []byte, frames *wire.Frames) error {
	r := wire.NewReader(hello)
	from, identity, to := int(r.Nat(int64(h.Cluster.N-1))), r.Text(), int(r.Nat(machine.MaxNodes))
	if r.Done() != nil || identity != h.identity || to != h.Self || from == h.Self {
		return fmt.Errorf("%w: a peer set up as %q wants %s, and this is %s, set up as %q",
			wire.ErrMalformed, identity, machine.Name(to), machine.Name(h.Self), h.identity)
	}
	h.heardFrom(from)
	var link machine.Link
	return h.pump(ctx, frames, func(r *wire.Reader) event {
		return event{Input: machine.Input{Kind: machine.Deliver, Message: link.Decode(r, from, h.Self, h.Cluster.Bottom)}}
	})
}

func (h *host) serveClient(ctx context.Context, conn net.Conn, frames *wire.Frames) error {
	out := wire.NewBatcher(rawio.Writer(conn))
	defer out.Close()
	var payload, frame []byte // used by the loop alone
	reply := func(r machine.Reply) {
		payload = r.Append(payload[:0])
		frame = wire.AppendFrame(frame[:0], payload)
		if _, err := out.Write(frame); err != nil {
			conn.Close()
		}
	}
	return h.pump(ctx, frames, func(r *wire.Reader) event {
		return event{machine.Input{Kind: machine.Call, Request: machine.DecodeRequest(r)}, reply}
	})
}

// pump hands each frame to the loop, and stops at the first malformed one.
func (h *host) pump(ctx context.Context, frames *wire.Frames, decode func(*wire.Reader) event) error {
	for {
		frame, err := frames.Next()
		if err != nil {
			return err
		}
		r := wire.NewReader(frame)
		e := decode(r)
		if err := r.Done(); err != nil {
			return err
		}
		select {
		case h.inbox <- e:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
