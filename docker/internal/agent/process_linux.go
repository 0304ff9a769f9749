package agent

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	tailSize = 2 << 10
	// everyone, as a target of signals from PID 1, is every other process of
	// the container: also those that a wrapper script started.
	everyone      = -1
	signalTimeout = 10 * time.Second
)

var errNotRunning = errors.New("the program is not running")

// supervisor runs the program under test, one life at a time.
type supervisor struct {
	log chan []byte

	mu   sync.Mutex
	life *life
}

type life struct {
	pid     int
	killed  bool
	status  unix.WaitStatus
	reaped  chan struct{}
	tail    []byte
	drained chan struct{} // closed when its standard error has ended
}

func newSupervisor() *supervisor {
	s := &supervisor{log: make(chan []byte, 64)}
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
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, unix.WNOHANG, nil)
		if pid <= 0 || err != nil {
			return
		}
		if l := s.life; l != nil && l.pid == pid {
			l.status, l.pid = status, 0
			close(l.reaped)
		}
	}
}

func (s *supervisor) start(argv []string, logStdout bool) (func(net.Conn), error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.life != nil && s.life.pid != 0 {
		return nil, errors.New("the program is already running")
	}
	var ends [3]struct{ r, w *os.File }
	for i := range ends {
		var err error
		if ends[i].r, ends[i].w, err = os.Pipe(); err != nil {
			return nil, err
		}
	}
	stdin, stdout, stderr := ends[0], ends[1], ends[2]
	defer stdin.r.Close()
	defer stdout.w.Close()
	defer stderr.w.Close()

	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = DataDir, stdin.r, stdout.w, stderr.w
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, Env+"=") })
	if logStdout {
		cmd.Stdout = stderr.w
	}
	if err := startUnprivileged(cmd); err != nil {
		return nil, errors.Join(err, stdin.w.Close(), stdout.r.Close(), stderr.r.Close())
	}
	l := &life{pid: cmd.Process.Pid, reaped: make(chan struct{}), drained: make(chan struct{})}
	s.life = l
	go s.collect(l, stderr.r)
	return func(stream net.Conn) { splice(stream, stdin.w, stdout.r) }, cmd.Process.Release()
}

// startUnprivileged starts cmd unable to undo a partition. Capabilities belong
// to a thread, so one is sacrificed: it stays locked, and ends with its goroutine.
func startUnprivileged(cmd *exec.Cmd) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
		var had, kept [2]unix.CapUserData
		done <- func() error {
			err := unix.Capget(&header, &had[0])
			files := had[0].Permitted & (1 << unix.CAP_DAC_OVERRIDE) // only someone else's program has it
			kept[0] = unix.CapUserData{Effective: files, Permitted: files}
			err = errors.Join(err,
				unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_NET_ADMIN, 0, 0, 0),
				unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_SETPCAP, 0, 0, 0),
				unix.Capset(&header, &kept[0]),
			)
			if err != nil {
				return fmt.Errorf("dropping capabilities: %w", err)
			}
			return cmd.Start()
		}()
	}()
	return <-done
}

func (s *supervisor) collect(l *life, stderr *os.File) {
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
		s.log <- bytes.Clone(buf[:n])
	}
}

func (s *supervisor) streamLog(stream net.Conn) {
	var w io.Writer = stream
	for chunk := range s.log {
		if _, err := w.Write(chunk); err != nil {
			w = io.Discard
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
	<-l.reaped
	select {
	case <-l.drained:
	case <-time.After(time.Second): // a child still holds the pipe
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	exit := &Exit{Status: fmt.Sprintf("exit status %d", l.status.ExitStatus()), Tail: string(l.tail)}
	if l.status.Signaled() {
		exit.Status = "signal " + unix.SignalName(l.status.Signal())
		exit.Killed = l.killed && l.status.Signal() == unix.SIGKILL
	}
	return exit, nil
}

func (s *supervisor) kill() error {
	s.mu.Lock()
	if s.life != nil && s.life.pid != 0 {
		s.life.killed = true
	}
	s.mu.Unlock()
	return s.signal(unix.SIGKILL, func(states string) bool { return states == "" })
}

func (s *supervisor) pause() error {
	return s.signal(unix.SIGSTOP, func(states string) bool { return strings.Contains(states, "T") && strings.Trim(states, "TZ") == "" })
}

func (s *supervisor) resume() error {
	return s.signal(unix.SIGCONT, func(states string) bool { return !strings.Contains(states, "T") })
}

// signal signals all processes until the kernel shows the wanted states.
func (s *supervisor) signal(sig unix.Signal, tookEffect func(states string) bool) error {
	if err := unix.Kill(everyone, sig); err != nil {
		return errNotRunning
	}
	for deadline := time.Now().Add(signalTimeout); !tookEffect(processStates()); {
		if time.Now().After(deadline) {
			return fmt.Errorf("%s had no effect: the processes are in the states %q", unix.SignalName(sig), processStates())
		}
		time.Sleep(time.Millisecond)
		_ = unix.Kill(everyone, sig) // for a process forked meanwhile; there may be none left
	}
	return nil
}

// processStates returns the state letter of each process but the agent.
func processStates() string {
	var states []byte
	entries, _ := os.ReadDir("/proc") // mounted in every container
	for _, e := range entries {
		if name := e.Name(); name != "1" && name[0] >= '0' && name[0] <= '9' {
			stat, _ := os.ReadFile("/proc/" + name + "/stat") // empty if it has just ended
			if i := bytes.LastIndexByte(stat, ')'); i >= 0 && i+2 < len(stat) {
				states = append(states, stat[i+2])
			}
		}
	}
	return string(states)
}
