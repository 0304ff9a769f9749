// Package record puts events in one order, streams them to a history file, and
// feeds them to a checker. It does not know where they come from.
package record

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"hasse/harness/internal/digest"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

const (
	// flushInterval bounds what the file lacks if the harness is killed.
	flushInterval = 100 * time.Millisecond
	// backlog is how many events the checker may be behind before Record waits for it.
	backlog = 1 << 14
)

// Checker takes the events in their order, one at a time.
type Checker interface{ Add(*history.Event) error }

// Recorder is safe for concurrent use. The order in which calls to Record
// take effect is the history's real-time order.
type Recorder struct {
	failed chan struct{}
	closed chan struct{}

	// The checker judges as it goes. If the clients waited for that, the history
	// would show gaps in service that the system never had.
	feeding sync.Mutex // taken before mu
	checker Checker    // nil once it has failed
	fed     []history.Event

	mu     sync.Mutex
	unfed  []history.Event
	file   *os.File // nil once closed
	out    *bufio.Writer
	start  time.Time // zero: events bring their own time
	index  int64
	counts verdict.Counts
	digest digest.Digest
	err    error
}

// Create starts a history file.
func Create(path string, c Checker) (*Recorder, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("writing the history: %w", err)
	}
	r := &Recorder{checker: c, file: file, out: bufio.NewWriterSize(file, 256<<10), failed: make(chan struct{}), closed: make(chan struct{})}
	go crash.Guarded(func() { r.repeat(r.flush) })()
	go crash.Guarded(func() { r.repeat(r.feed) })()
	return r, nil
}

// StartClock stamps each later event with the time since this call.
func (r *Recorder) StartClock() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.start = time.Now()
}

// Started returns the moment of StartClock.
func (r *Recorder) Started() time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.start
}

// Record appends an event, and sets its Index. After a failure it does nothing.
func (r *Recorder) Record(e *history.Event) {
	if r.write(e) {
		r.feed()
	}
}

// write reports whether the checker is to be fed at once. In virtual time it always is,
// since nobody is kept waiting, and a failure must come at the same event in each play.
func (r *Recorder) write(e *history.Event) (feed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil || r.file == nil {
		return false
	}
	e.Index = r.index
	r.index++
	if !r.start.IsZero() {
		e.Time = int64(time.Since(r.start))
	}
	if e.Process >= 0 {
		r.count(e.Type)
	}
	_, err := r.out.Write(append(e.AppendJSON(r.out.AvailableBuffer()), '\n'))
	r.fail("writing the history", err)
	r.digest.Add(e)
	// The checker quotes lines of the file.
	e.Line = int(r.index)
	r.unfed = append(r.unfed, *e)
	return r.start.IsZero() || len(r.unfed) >= backlog
}

func (r *Recorder) feed() {
	r.feeding.Lock()
	defer r.feeding.Unlock()
	r.mu.Lock()
	r.fed, r.unfed = r.unfed, r.fed[:0]
	r.mu.Unlock()
	for i := 0; i < len(r.fed) && r.checker != nil; i++ {
		if err := r.checker.Add(&r.fed[i]); err != nil {
			r.checker = nil
			r.mu.Lock()
			r.fail("recording the history", err)
			r.mu.Unlock()
		}
	}
}

func (r *Recorder) count(t history.Type) {
	switch t {
	case history.OK:
		r.counts.OK++
	case history.Fail:
		r.counts.Fail++
	case history.Info:
		r.counts.Info++
	}
}

// Counts says how the operations so far have ended.
func (r *Recorder) Counts() verdict.Counts {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.counts
}

// Digest returns what a report needs of the history, which must be closed.
func (r *Recorder) Digest() *digest.Digest { return &r.digest }

// Failed is closed when an event could not be recorded. Close says why.
func (r *Recorder) Failed() <-chan struct{} { return r.failed }

func (r *Recorder) fail(doing string, err error) {
	if err != nil && r.err == nil {
		r.err = fmt.Errorf("%s: %w", doing, err)
		close(r.failed)
	}
}

// repeat calls f every flushInterval, until the history is closed.
func (r *Recorder) repeat(f func()) {
	ticker := time.NewTicker(flushInterval)
	defer ticker.Stop()
	for {
		select {
		case <-r.closed:
			return
		case <-ticker.C:
			f()
		}
	}
}

func (r *Recorder) flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fail("writing the history", r.out.Flush())
}

// Close ends the history, and returns the first failure to record it. By then the checker has all events.
func (r *Recorder) Close() error {
	r.mu.Lock()
	if r.file != nil {
		close(r.closed)
		r.fail("writing the history", errors.Join(r.out.Flush(), r.file.Close()))
		r.file = nil
	}
	r.mu.Unlock()
	r.feed()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.err
}
