package live

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/sut"
	"hasse/workloads"
)

const (
	// backoff keeps a client of a dead node from filling the history with failures.
	backoff = 50 * time.Millisecond
	// briefBackoff is for someone else's system, whose bugs may show only in the
	// first moments of its service.
	briefBackoff = 2 * time.Millisecond
)

// caller carries out one operation at a time.
type caller struct {
	*run
	process history.Process
	final   bool
	number  int // as in sut.Op
}

func (r *run) newCaller(number int, final bool) *caller {
	return &caller{r, r.newProcess(), final, number}
}

func (r *run) newProcess() history.Process { return history.Process(r.processes.Add(1) - 1) }

// client takes turns until ctx ends. The last turn is allowed to finish.
func (r *run) client(ctx context.Context, id int) {
	rng := rand.New(rand.NewPCG(uint64(r.Settings.Seed), uint64(id)))
	var callers []*caller
	rest := backoff
	if !r.Info.Builtin {
		rest = briefBackoff
	}
	next := time.Now()
	if rate := *r.Settings.Rate; r.Settings.Test && rate > 0 { // the clients take turns from the start
		next = next.Add(time.Duration(min(float64(id)/rate, r.Settings.TimeLimit.Seconds()) * float64(time.Second)))
	}
	for !r.Settings.Idle && sleep(ctx, time.Until(next)) {
		r.mu.Lock()
		turn := r.generator.Turn(id)
		r.mu.Unlock()
		if turn == nil {
			return
		}
		for len(callers) < len(turn) {
			callers = append(callers, r.newCaller(id+len(callers)*r.Settings.Concurrency, false))
		}
		if len(turn) == 1 && !r.Info.Builtin && !r.Settings.Test && r.Settings.Limits.Availability == 0 {
			r.service.Route(&turn[0], rng)
		}
		succeeded := r.take(turn, callers)
		if rate := *r.Settings.Rate; rate > 0 {
			mean := float64(len(turn)*r.Settings.Concurrency) / rate
			next = next.Add(time.Duration(min(2*rng.Float64()*mean, r.Settings.TimeLimit.Seconds()) * float64(time.Second)))
		}
		// Time lost to a fault is not made up for in a burst.
		earliest := time.Now().Add(-backoff)
		if !succeeded {
			earliest = time.Now().Add(rest)
		}
		if next.Before(earliest) {
			next = earliest
		}
	}
}

// take makes a turn's requests at once, and reports whether any was answered.
func (r *run) take(turn []workloads.Request, callers []*caller) bool {
	if len(turn) == 1 {
		return callers[0].call(turn[0], r.Settings.Timeout, nil)
	}
	var group sync.WaitGroup
	var once sync.Once
	succeeded := false
	for i, q := range turn {
		group.Go(crash.Guarded(func() {
			if callers[i].call(q, r.Settings.Timeout, nil) {
				once.Do(func() { succeeded = true })
			}
		}))
	}
	group.Wait()
	return succeeded
}

// call records the start of an operation, carries it out, and records its end.
// If it times out, stuck, unless nil, says whether the node has had its chance.
// It reports whether the node answered as a working one does.
func (c *caller) call(q workloads.Request, timeout time.Duration, stuck func() bool) bool {
	n := c.nodes[q.Node]
	e := history.Event{Type: history.Invoke, Process: c.process, F: q.F, Key: q.Key, Value: q.Value, Own: q.Own, Node: n.Name, Final: c.final}
	q.Caller = c.number
	c.note(q, &e)
	ctx, cancel := context.WithTimeout(c.ctx, timeout)
	end := c.service.Begin(&q)
	result, err := c.invoke(ctx, n, q.Op)
	answered := err == nil || errors.Is(err, sut.ErrMismatch)
	cancel()
	end(answered)
	switch {
	case err == nil:
		e.Type, e.Value, e.Own, e.Rounds = history.OK, result.Value, result.Own, result.Rounds
	case errors.Is(err, sut.ErrFailed):
		e.Type, e.Error = history.Fail, err.Error()
	case errors.Is(err, context.DeadlineExceeded):
		e.Type, e.Error = history.Info, history.TimedOut
		e.Stuck = stuck != nil && c.ctx.Err() == nil && stuck()
	default:
		e.Type, e.Error = history.Info, err.Error()
	}
	c.note(q, &e)
	if e.Type == history.Info {
		c.process = c.newProcess() // the old one's operation is open for ever
	}
	if errors.Is(err, sut.ErrMalformed) {
		n.Observe(history.Event{F: history.Malformed, Error: e.Error})
	} else if onlyUsage(err) != nil {
		c.abort(err)
	}
	return answered
}

var errAbsent = fmt.Errorf("%w: the node is down", sut.ErrFailed)

// invoke spares the engine a connection that is bound to be refused, unless the system is someone else's.
func (r *run) invoke(ctx context.Context, n *node, op sut.Op) (sut.Result, error) {
	if r.Info.Builtin && n.absent.Load() {
		return sut.Result{}, errAbsent
	}
	return n.client.Invoke(ctx, op)
}

func (r *run) note(q workloads.Request, e *history.Event) {
	r.Recorder.Record(e)
	r.mu.Lock()
	workloads.Tell(r.generator, q, e.Type, e.Value)
	r.mu.Unlock()
}
