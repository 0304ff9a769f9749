package agent

import (
	"net"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"
)

// beside starts a command beside the program. Faults hit it as they hit the program.
func (s *supervisor) beside(argv []string, oneOutput bool, log chan<- []byte) (*child, *life, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, err := s.home.start(argv, oneOutput, true, (*exec.Cmd).Start)
	if err != nil {
		return nil, nil, err
	}
	s.sides[c.pid] = s.follow(c, log)
	return c, s.sides[c.pid], nil
}

// dismiss ends a command and its children, unless it has ended.
func (s *supervisor) dismiss(l *life) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l.pid != 0 {
		_ = unix.Kill(-l.pid, unix.SIGKILL) // it may be ending
	}
}

// exec runs a command to its end. The exit has the end of both its outputs.
func (s *supervisor) exec(argv []string, timeout time.Duration) (*Exit, error) {
	c, l, err := s.beside(argv, true, nil)
	if err != nil {
		return nil, err
	}
	c.stdin.Close()
	c.stdout.Close()
	if timeout > 0 {
		defer time.AfterFunc(timeout, func() { s.dismiss(l) }).Stop()
	}
	return s.exit(l), nil
}

// spawn starts a command that lives until its stream is closed.
func (s *supervisor) spawn(argv []string) (func(net.Conn), error) {
	c, l, err := s.beside(argv, false, s.log)
	if err != nil {
		return nil, err
	}
	return func(stream net.Conn) { splice(stream, &dismissing{c, func() { s.dismiss(l) }}, c.stdout, 0) }, nil
}

// dismissing is a command's input, whose end is that of the command.
type dismissing struct {
	*child
	dismiss func()
}

func (d *dismissing) Write(p []byte) (int, error) { return d.stdin.Write(p) }

func (d *dismissing) Close() error {
	d.dismiss()
	return d.stdin.Close()
}
