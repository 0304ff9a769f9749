package supervise

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"hasse/internal/supervise/trace"
)

// gate lets the calls that change the disk through one at a time, so that the
// model sees each change whole and in its true order. A sync waits for its turn,
// but others need not wait for it.
type gate struct {
	busy    bool
	waiting []*trace.Thread
	stall   *stall // or nil
	stalled bool
	// blind says that a process makes calls that cannot be read, so that
	// everything counts as durable.
	blind        bool
	sawError     bool
	readOnlyMaps bool // some shared mapping of the disk may yet become writable
}

// stall is a wish to stop the disk at a call.
type stall struct {
	at     Calls
	pass   int
	call   string
	struck chan struct{}
}

// call is a system call that concerns the disk.
type call struct {
	path          string // of its file, for people
	writes, syncs bool
	// A change is announced with its turn held, and its function is called
	// whatever the result. A sync's function is called if it succeeds.
	change, sync func() func()
}

func (c *call) among(calls Calls) bool {
	return c.writes && (calls == Writes || calls == Both) || c.syncs && (calls == Syncs || calls == Both)
}

// String's words go into the digest of a stored repro, so they must stay as they are.
func (c *call) String() string {
	what := "a write to "
	if c.change == nil {
		what = "a sync of "
	}
	if name, err := os.Readlink(c.path); err == nil {
		return what + name
	}
	if c.path == "" {
		return what + "the disk"
	}
	return "the making of a file"
}

func (l *life) admit(t *trace.Thread) {
	d, known := decoders[t.Number]
	switch {
	case !known, d.descriptor != noDescriptor && !l.concerns(t, d.descriptor):
		t.Continue()
		return
	case l.stalled:
		return
	case l.busy:
		l.waiting = append(l.waiting, t)
		return
	}
	c := d.decode(l, t)
	switch {
	case c == nil && t.Number == unix.SYS_IO_URING_SETUP:
		t.Fail(unix.ENOSYS)
	case c == nil:
		t.Continue()
	case l.strikes(c):
	case c.among(l.broken.Calls):
		l.failed++
		l.wrote, l.sawError = true, true
		if l.broken.Errno == "ENOSPC" {
			t.Fail(unix.ENOSPC)
		} else {
			t.Fail(unix.EIO)
		}
	case l.blind:
		t.Continue()
	default:
		l.follow(t, c)
	}
}

func (l *life) strikes(c *call) bool {
	s := l.stall
	if s == nil || !c.among(s.at) {
		return false
	}
	if s.pass--; s.pass < 0 {
		l.stalled, s.call = true, c.String()
		close(s.struck)
	}
	return l.stalled
}

func (l *life) follow(t *trace.Thread, c *call) {
	if c.change == nil {
		succeeded := c.sync()
		t.Follow(func(result int64) {
			l.mu.Lock()
			defer l.mu.Unlock()
			if result >= 0 {
				succeeded()
			}
		})
		return
	}
	l.busy, l.wrote = true, true
	done := c.change()
	t.Follow(func(result int64) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if done(); c.sync != nil && result >= 0 {
			c.sync()()
		}
		if l.blind {
			l.disk.SyncAll()()
		}
		for l.busy = false; !l.busy && len(l.waiting) > 0; {
			next := l.waiting[0]
			l.waiting = l.waiting[1:]
			l.admit(next)
		}
	})
}

func (l *life) leave(t *trace.Thread) {
	l.waiting = slices.DeleteFunc(l.waiting, func(w *trace.Thread) bool { return w == t })
}

func (l *life) goBlind() {
	if l.disk != nil && !l.blind {
		l.blind, l.wrote = true, true
		l.disk.Note("a process makes 32-bit system calls, which are not followed, so all that is written counts as durable")
		l.disk.Stopped()
		l.disk.SyncAll()()
	}
}
