package agent

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"hasse/docker/internal/relay"
	"hasse/internal/supervise"
	"hasse/internal/supervise/corrupt"
)

const (
	tailSize   = 2 << 10
	relayPort  = 7097
	gatherTime = 20 * time.Millisecond
)

var (
	errNotRunning = errors.New("the program is not running")
	errCannotRun  = errors.New("the program cannot run in its container")
)

// supervisor runs the program under test, one life at a time.
type supervisor struct {
	log chan []byte

	mu     sync.Mutex
	endLog chan struct{}
	home   home
	life   *life
	sides  map[int]*life // the commands beside it, by their process
	relay  *relay.Relay  // nil if the program has its own network

	machine *supervise.Machine // nil unless its disk or its clock is supervised
	tracing int                // how many tracers wait for children in the agent's place
	survey  *corrupt.Survey
}

type life struct {
	pid        int
	killed     bool
	terminated bool
	diskFailed bool
	flood      string
	status     unix.WaitStatus
	reaped     chan struct{}
	tail       []byte
	drained    chan struct{} // closed when its standard error has ended
}

func newSupervisor() *supervisor {
	s := &supervisor{log: make(chan []byte, 64), home: home{dir: DataDir, durable: []string{DataDir}}, sides: map[int]*life{}}
	children := make(chan os.Signal, 1)
	signal.Notify(children, syscall.SIGCHLD)
	go func() {
		for range children {
			s.reap()
		}
	}()
	return s
}

// reap collects the program and, as PID 1 must, any orphan.
func (s *supervisor) reap() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.tracing == 0 {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, unix.WNOHANG, nil)
		if pid <= 0 || err != nil {
			return
		}
		s.reaped(pid, status)
	}
}

func (s *supervisor) reaped(pid int, status unix.WaitStatus) {
	l := s.sides[pid]
	if delete(s.sides, pid); s.life != nil && s.life.pid == pid {
		l = s.life
		l.diskFailed = s.diskFailed()
	}
	if l != nil {
		l.status, l.pid = status, 0
		close(l.reaped)
	}
}

func (s *supervisor) start(argv []string, stdout Stdout) (func(net.Conn), error) {
	s.killOrphans()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.life != nil && s.life.pid != 0 {
		return nil, errors.New("the program is already running")
	}
	c, err := s.launch(argv, stdout == Logged)
	if err != nil {
		return nil, err
	}
	s.life = s.follow(c, s.log)
	messages := s.relay
	return func(stream net.Conn) {
		if messages == nil {
			splice(stream, c.stdin, c.stdout, map[Stdout]time.Duration{Gathered: gatherTime}[stdout])
			return
		}
		defer c.stdin.Close()
		defer c.stdout.Close()
		messages.Serve(stream, c.stdin, c.stdout, func(how string) {
			s.mark(func(l *life) { l.flood = cmp.Or(l.flood, how) })
			_ = s.kill() // it may have ended meanwhile
		})
	}, nil
}

// follow keeps the end of a child's standard error, and passes all of it to the log, unless that is nil.
func (s *supervisor) follow(c *child, log chan<- []byte) *life {
	l := &life{pid: c.pid, reaped: make(chan struct{}), drained: make(chan struct{})}
	go s.collect(l, c.stderr, log)
	return l
}

// startRelay carries the messages of every later life to the named peers.
func (s *supervisor) startRelay(q *Request) error {
	conn, err := listen(relayPort)
	if err != nil {
		return err
	}
	peers := map[string]netip.AddrPort{}
	for i, name := range q.Names {
		peers[name] = netip.AddrPortFrom(q.Addresses[i], relayPort)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.relay = relay.New(conn, peers, slices.Index(q.Names, q.Name), q.Messaging, func(line []byte) { s.log <- line })
	return nil
}

func (s *supervisor) traffic() (func(net.Conn), error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relay == nil {
		return nil, errors.New("the program's messages are not relayed")
	}
	traffic := s.relay.Traffic()
	return func(stream net.Conn) { _ = json.NewEncoder(stream).Encode(traffic) }, nil // the harness reports a broken stream
}

func (s *supervisor) collect(l *life, stderr *os.File, log chan<- []byte) {
	defer close(l.drained)
	defer stderr.Close()
	buf := make([]byte, 32<<10)
	for {
		n, err := stderr.Read(buf)
		if err != nil {
			return
		}
		s.mu.Lock()
		l.tail = append(l.tail, buf[:n]...)
		l.tail = l.tail[max(0, len(l.tail)-tailSize):]
		s.mu.Unlock()
		if log != nil {
			log <- bytes.Clone(buf[:n])
		}
	}
}

// streamLog ends any earlier stream of the log, and returns what serves the next.
func (s *supervisor) streamLog() func(net.Conn) {
	replaced := make(chan struct{})
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.endLog != nil {
		close(s.endLog)
	}
	s.endLog = replaced
	return func(stream net.Conn) {
		for w := io.Writer(stream); ; {
			select {
			case <-replaced:
				return
			case chunk := <-s.log:
				if _, err := w.Write(chunk); err != nil {
					w = io.Discard
				}
			}
		}
	}
}

func (s *supervisor) wait() (*Exit, error) {
	s.mu.Lock()
	l := s.life
	s.mu.Unlock()
	if l == nil {
		return nil, errNotRunning
	}
	return s.exit(l), nil
}

// exit waits for the end of a life.
func (s *supervisor) exit(l *life) *Exit {
	<-l.reaped
	select {
	case <-l.drained:
	case <-time.After(time.Second): // a child still holds the pipe
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	exit := &Exit{Status: fmt.Sprintf("exit status %d", l.status.ExitStatus()), OK: l.status.ExitStatus() == 0, Tail: string(l.tail), Flood: l.flood}
	if l.status.Signaled() {
		exit.Status = "signal " + unix.SignalName(l.status.Signal())
		exit.Killed = l.killed && l.status.Signal() == unix.SIGKILL
	}
	exit.Killed = exit.Killed || l.terminated
	exit.DiskFailed = l.diskFailed && l.status.Signal() != unix.SIGSEGV && l.status.Signal() != unix.SIGBUS
	return exit
}
