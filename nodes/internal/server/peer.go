package server

import (
	"context"
	"net"
	"sync"
	"time"

	"hasse/internal/machine"
	"hasse/internal/wire"
)

const (
	dialTimeout = 2 * time.Second
	// dialStagger starts another attempt beside one that gets no answer. The
	// kernel would wait a second before it tried a healed link again.
	dialStagger = 100 * time.Millisecond
	redialAfter = 25 * time.Millisecond
	// stallTimeout ends a connection that carries nothing. Left alone, TCP
	// would back off so far that a healed link stayed silent for long.
	stallTimeout = 600 * time.Millisecond
	maxQueued    = 8192
)

// peer sends to one other node. It drops what it cannot send: the algorithms
// retransmit what still matters.
type peer struct {
	host  *host
	index int
	wake  chan struct{}

	mu    sync.Mutex
	queue []machine.Message
}

func newPeer(h *host, index int) *peer {
	return &peer{host: h, index: index, wake: make(chan struct{}, 1)}
}

func (p *peer) send(m *machine.Message) {
	p.mu.Lock()
	if len(p.queue) >= maxQueued {
		p.queue = p.queue[:0]
	}
	p.queue = append(p.queue, *m)
	p.mu.Unlock()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// swap returns the queue and leaves spare, emptied, in its place.
func (p *peer) swap(spare []machine.Message) []machine.Message {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.queue, spare = spare[:0], p.queue
	return spare
}

func (p *peer) run(ctx context.Context) {
	for ctx.Err() == nil {
		if conn, err := p.connect(ctx); err == nil {
			if err = p.stream(ctx, conn); ctx.Err() == nil {
				p.host.Log.Info("lost the connection", "to", machine.Name(p.index), "error", err)
			}
			conn.Close()
		}
		p.swap(nil)
		select {
		case <-ctx.Done():
		case <-time.After(redialAfter):
		}
	}
}

// connect returns the outcome of the first attempt that has one.
func (p *peer) connect(ctx context.Context) (net.Conn, error) {
	type outcome struct {
		conn net.Conn
		err  error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	first := make(chan outcome)
	for {
		go func() {
			conn, err := p.dial(ctx, dialTimeout)
			select {
			case first <- outcome{conn, err}:
			case <-ctx.Done():
				if err == nil {
					conn.Close()
				}
			}
		}()
		select {
		case o := <-first:
			return o.conn, o.err
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(dialStagger):
		}
	}
}

func (p *peer) dial(ctx context.Context, timeout time.Duration) (net.Conn, error) {
	dialer := net.Dialer{Timeout: timeout, Control: limitStall}
	conn, err := dialer.DialContext(ctx, "tcp", p.host.Peers[p.index])
	if err != nil {
		return nil, err
	}
	hello := wire.AppendText(wire.AppendNat([]byte{rolePeer}, p.host.Self), p.host.identity)
	if _, err := conn.Write(wire.AppendFrame([]byte(greeting), wire.AppendNat(hello, p.index))); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func (p *peer) stream(ctx context.Context, conn net.Conn) error {
	// The peer never writes, so a read returns when the connection is gone.
	gone := make(chan error, 1)
	go func() {
		_, err := conn.Read(make([]byte, 1))
		gone <- err
	}()
	var (
		link            machine.Link
		batch           []machine.Message
		frames, payload []byte
	)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-gone:
			return err
		case <-p.wake:
		}
		batch, frames = p.swap(batch), frames[:0]
		for i := range batch {
			payload = link.Append(payload[:0], &batch[i])
			frames = wire.AppendFrame(frames, payload)
		}
		if len(frames) == 0 {
			continue
		}
		p.host.sent.messages.Add(int64(len(batch)))
		p.host.sent.bytes.Add(int64(len(frames)))
		if _, err := conn.Write(frames); err != nil {
			return err
		}
	}
}
