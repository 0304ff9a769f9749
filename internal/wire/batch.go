package wire

import (
	"errors"
	"io"
	"runtime"
	"sync"
)

// ErrBacklog says that the other end of a Batcher has stopped reading.
var ErrBacklog = errors.New("too much unread output")

// Batcher turns many small writes into few large ones, without a timer: what
// arrives while one write is under way goes out with the next. Write never
// blocks, and is safe for concurrent use.
type Batcher struct {
	wake chan struct{}
	mu   sync.Mutex
	buf  []byte
	err  error
}

// NewBatcher returns a Batcher that writes to w until it is closed.
func NewBatcher(w io.Writer) *Batcher {
	b := &Batcher{wake: make(chan struct{}, 1)}
	go b.drain(w)
	return b
}

func (b *Batcher) drain(w io.Writer) {
	var spare []byte
	for range b.wake {
		runtime.Gosched() // writers that are ready to run join this batch
		b.mu.Lock()
		b.buf, spare = spare[:0], b.buf
		b.mu.Unlock()
		if len(spare) == 0 {
			continue
		}
		if _, err := w.Write(spare); err != nil {
			b.stop(err)
		}
	}
}

// Write queues p, or returns the error that stopped the Batcher.
func (b *Batcher) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return 0, b.err
	}
	if len(b.buf) > MaxFrame {
		return 0, ErrBacklog
	}
	b.buf = append(b.buf, p...)
	select {
	case b.wake <- struct{}{}:
	default:
	}
	return len(p), nil
}

// Close refuses further writes. What is queued still goes out.
func (b *Batcher) Close() error {
	b.stop(io.ErrClosedPipe)
	return nil
}

func (b *Batcher) stop(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err == nil {
		b.err = err
		close(b.wake)
	}
}
