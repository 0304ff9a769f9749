package server

import (
	"context"
	"net"
	"sync"
	"time"

	"hasse/internal/machine"
	"hasse/internal/rawio"
	"hasse/internal/wire"
)

const (
	dialTimeout = 2 * time.Second
	// redialEach, times the number of nodes, is the time between attempts to connect,
	// even if the last has no answer yet. The kernel would wait a second before it
	// tried a healed link again. A node that restarts calls first, and is called back at once.
	redialEach = 20 * time.Millisecond
	// shortestLife keeps two nodes that drop each other's connections from spinning.
	shortestLife = 25 * time.Millisecond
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
		conn := p.connect(ctx)
		if conn == nil {
			return
		}
		p.host.connected.Store(true)
		soonest := time.Now().Add(shortestLife)
		if err := p.stream(ctx, conn); ctx.Err() == nil {
			p.host.Log.Info("lost the connection", "to", machine.Name(p.index), "error", err)
		}
		conn.Close()
		time.Sleep(time.Until(soonest))
	}
}

// heardFrom notes that a peer has connected, and so can probably be reached.
func (h *host) heardFrom(peer int) {
	h.connected.Store(true)
	select {
	case h.redial[peer] <- struct{}{}:
	default:
	}
}

// connect returns the first connection that is made, or nil once ctx has ended.
func (p *peer) connect(ctx context.Context) net.Conn {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	made, interval := make(chan net.Conn), time.Duration(p.host.Cluster.N)*redialEach
	for {
		go func() {
			if conn, err := p.dial(ctx, dialTimeout); err == nil {
				select {
				case made <- conn:
				case <-ctx.Done():
					conn.Close()
				}
			}
		}()
		select {
		case conn := <-made:
			return conn
		case <-ctx.Done():
			return nil
		case <-p.host.redial[p.index]:
		case <-time.After(interval):
			p.swap(nil)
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
		out             = rawio.Writer(conn)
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
		if _, err := out.Write(frames); err != nil {
			return err
		}
	}
}
