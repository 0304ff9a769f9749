package histfile

import (
	"io"

	"hasse/internal/crash"
	"hasse/internal/history"
)

// batchSize is how many events are worth waking another goroutine for.
const batchSize = 1024

// ahead lets a file be parsed while its earlier events are taken in, on another
// core. A short file starts no goroutine.
type ahead struct {
	each   func(*history.Event) error
	source *counted
	count  int

	batch      []history.Event
	full, free chan []history.Event
	done       chan struct{}
	err        error // of each; safe to read once done is closed
}

func (a *ahead) add(e *history.Event) error {
	if a.count++; a.count <= batchSize {
		return a.each(e)
	}
	if a.full == nil {
		const batches = 4
		a.full, a.free, a.done = make(chan []history.Event, batches), make(chan []history.Event, batches), make(chan struct{})
		for range batches {
			a.free <- make([]history.Event, 0, batchSize)
		}
		go crash.Guarded(a.take)()
	}
	if a.batch == nil {
		select {
		case a.batch = <-a.free:
		case <-a.done:
			return a.err
		}
	}
	e.Share = a.source.share()
	if a.batch = append(a.batch, *e); len(a.batch) == batchSize {
		a.full <- a.batch
		a.batch = nil
	}
	return nil
}

func (a *ahead) take() {
	defer close(a.done)
	for batch := range a.full {
		for i := range batch {
			if a.err = a.each(&batch[i]); a.err != nil {
				return
			}
		}
		a.free <- batch[:0]
	}
}

// finish passes on the last events, and returns the first error of each.
func (a *ahead) finish() error {
	if a.full == nil {
		return nil
	}
	if a.batch != nil {
		a.full <- a.batch
	}
	close(a.full)
	<-a.done
	return a.err
}

// counted knows how much of a file has been read.
type counted struct {
	io.Reader
	read, size int64
}

func (c *counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.read += int64(n)
	return n, err
}

func (c *counted) share() float32 {
	if c.size <= 0 {
		return 0
	}
	return float32(c.read) / float32(c.size)
}
