package record

import (
	"errors"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"hasse/internal/history"
)

type checkerFunc func(*history.Event) error

func (f checkerFunc) Add(e *history.Event) error { return f(e) }

func create(t *testing.T, add checkerFunc) *Recorder {
	t.Helper()
	r, err := Create(filepath.Join(t.TempDir(), "history.jsonl"), add)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestClientsDoNotWaitForTheChecker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		seen, done := 0, make(chan struct{})
		r := create(t, func(*history.Event) error {
			seen++
			<-done
			return nil
		})
		r.StartClock()
		for range 10 {
			r.Record(&history.Event{F: "read"})
			time.Sleep(flushInterval)
		}
		if synctest.Wait(); seen != 1 {
			t.Errorf("the checker has begun on %d events, want 1", seen)
		}
		close(done)
		if err := r.Close(); err != nil || seen != 10 {
			t.Errorf("the checker has %d events of 10; error %v", seen, err)
		}
	})
}

func TestTheCheckerGetsEachEventInOrderAndIsNeverFarBehind(t *testing.T) {
	const clients, each = 4, backlog
	var r *Recorder
	var next int64
	r = create(t, func(e *history.Event) error {
		if next++; e.Index != next-1 {
			return errors.New("an event is out of order")
		} else if r.Counts().OK-next > 2*(backlog+clients) {
			return errors.New("the backlog has no limit")
		}
		return nil
	})
	r.StartClock()
	var all sync.WaitGroup
	for range clients {
		all.Go(func() {
			for range each {
				r.Record(&history.Event{Type: history.OK, F: "read"})
			}
		})
	}
	all.Wait()
	if err := r.Close(); err != nil || next != clients*each {
		t.Errorf("the checker has %d events of %d; error %v", next, clients*each, err)
	}
}

func TestACheckerThatFailsGetsNoMore(t *testing.T) {
	for _, realTime := range []bool{false, true} {
		refusal, seen := errors.New("refused"), 0
		r := create(t, func(*history.Event) error {
			seen++
			return refusal
		})
		if realTime {
			r.StartClock()
		}
		for range 3 {
			r.Record(&history.Event{Type: history.OK, F: "read"})
		}
		if err := r.Close(); !errors.Is(err, refusal) || seen != 1 || !realTime && r.Counts().OK != 1 {
			t.Errorf("in real time %t: the checker got %d events of %d; error %v", realTime, seen, r.Counts().OK, err)
		}
	}
}
