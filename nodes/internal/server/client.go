package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/internal/wire"
)

// Client is the harness's client of one node. All its operations share a
// connection, which it makes again when it breaks.
type Client struct {
	dial func(context.Context) (net.Conn, error)

	mu      sync.Mutex
	session *session
}

// session is one connection.
type session struct {
	conn net.Conn
	out  *wire.Batcher

	mu      sync.Mutex
	nextID  uint64
	waiting map[uint64]chan machine.Reply // nil once the connection has ended
}

// NewClient returns a client that connects when it is first used.
func NewClient(dial func(context.Context) (net.Conn, error)) *Client { return &Client{dial: dial} }

// Invoke implements sut.Client.
func (c *Client) Invoke(ctx context.Context, op sut.Op) (sut.Result, error) {
	done := make(chan machine.Reply, 1)
	s, id, err := c.register(ctx, done)
	if err != nil {
		if ctx.Err() != nil {
			return sut.Result{}, ctx.Err()
		}
		return sut.Result{}, fmt.Errorf("%w: %w", sut.ErrFailed, err)
	}
	request := machine.Request{ID: id, F: op.F, Key: op.Key, Value: op.Value}
	if _, err := s.out.Write(wire.AppendFrame(nil, request.Append(make([]byte, 0, 32)))); err != nil {
		s.conn.Close()
	}
	select {
	case r, answered := <-done:
		if !answered {
			return sut.Result{}, errors.New("connection lost")
		}
		if r.Refused != "" {
			return sut.Result{}, fmt.Errorf("%w: %s", sut.ErrFailed, r.Refused)
		}
		return sut.Result{Value: r.Value, Rounds: r.Rounds}, nil
	case <-ctx.Done():
		s.take(id)
		return sut.Result{}, ctx.Err()
	}
}

// register gives a request its number on a live connection.
func (c *Client) register(ctx context.Context, done chan machine.Reply) (*session, uint64, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session != nil {
		if id, ok := c.session.add(done); ok {
			return c.session, id, nil
		}
	}
	conn, err := c.dial(ctx)
	if err != nil {
		return nil, 0, err
	}
	if _, err := conn.Write(wire.AppendFrame([]byte(greeting), []byte{roleClient})); err != nil {
		conn.Close()
		return nil, 0, err
	}
	c.session = &session{conn: conn, out: wire.NewBatcher(conn), waiting: map[uint64]chan machine.Reply{}}
	id, _ := c.session.add(done)
	go c.session.read()
	return c.session, id, nil
}

// Close implements sut.Client.
func (c *Client) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == nil {
		return nil
	}
	return c.session.conn.Close()
}

func (s *session) add(done chan machine.Reply) (uint64, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		return 0, false
	}
	s.nextID++
	s.waiting[s.nextID] = done
	return s.nextID, true
}

func (s *session) take(id uint64) chan machine.Reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	done := s.waiting[id]
	delete(s.waiting, id)
	return done
}

func (s *session) read() {
	frames := wire.NewFrames(s.conn, wire.MaxFrame)
	for {
		frame, err := frames.Next()
		if err != nil {
			break
		}
		r := wire.NewReader(frame)
		reply := machine.DecodeReply(r)
		if r.Done() != nil {
			break
		}
		if done := s.take(reply.ID); done != nil {
			done <- reply
		}
	}
	s.out.Close()
	s.conn.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, done := range s.waiting {
		close(done)
	}
	s.waiting = nil
}
