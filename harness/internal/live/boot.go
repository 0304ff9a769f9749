package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"hasse/harness/internal/nodelog"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/sut"
)

const (
	readyTimeout = 30 * time.Second
	readyAttempt = 2 * time.Second
	// setupLimit is the time that a set-up step or a job has.
	setupLimit = 5 * time.Minute
	// restartPause is Docker's, before it starts a program again.
	restartPause = 100 * time.Millisecond
)

// bootAll starts each service once those that it needs have started.
func (r *run) bootAll() error {
	all := slices.Concat(r.nodes, r.others)
	started := map[*node]chan struct{}{}
	for _, n := range all {
		started[n] = make(chan struct{})
	}
	return each(all, func(n *node) (err error) {
		defer close(started[n])
		for _, need := range n.service.Needs {
			needed := all[need.Service]
			if <-started[needed]; need.Serving && r.ctx.Err() == nil {
				if err := r.await(needed, r.System.Serving); err != nil {
					r.abort(fmt.Errorf("%s, which %s depends on: %w", needed.Name, n.Name, err))
				}
			}
		}
		switch {
		case r.ctx.Err() != nil || n.service.Role == sut.Successor:
		case n.service.Role == sut.Driver:
			err = r.prepare(n)
		case n.service.Role == sut.Job:
			err = r.runToEnd(n, "it", r.System.Command(n.Node))
		default:
			err = r.boot(n)
		}
		if err != nil { // nobody need wait for it
			r.abort(fmt.Errorf("%s: %w", n.Name, err))
		}
		return err
	})
}

// awaitService waits until every correct node serves, and what they need does.
func (r *run) awaitService() error {
	serving := slices.DeleteFunc(slices.Clone(r.others), func(n *node) bool { return n.service.Role != sut.Spared && n.service.Role != sut.Driver })
	return each(append(serving, r.pick(r.correct())...), func(n *node) error {
		err := r.await(n, r.System.Serving)
		n.wasReady.CompareAndSwap(false, err == nil)
		return err
	})
}

// prepare runs the set-up step, if the disk is new.
func (r *run) prepare(n *node) error {
	if n.prepared || r.System.Setup == nil {
		return nil
	}
	n.prepared = true
	if argv := r.System.Setup(n.Node); len(argv) > 0 {
		return r.runToEnd(n, "its set-up step", argv)
	}
	return nil
}

func (r *run) runToEnd(n *node, what string, argv []string) error {
	ctx, cancel := context.WithTimeout(r.ctx, setupLimit)
	defer cancel()
	output, err := n.Exec(ctx, argv...)
	_, _ = n.log.Write([]byte(output)) // its close reports any trouble
	if errors.Is(err, sut.ErrStatus) || errors.Is(err, context.DeadlineExceeded) {
		return settings.Usagef("%s failed: %w", what, err)
	}
	return err
}

// boot starts the program and waits until it is ready.
func (r *run) boot(n *node) (err error) {
	if err := r.prepare(n); err != nil {
		return err
	}
	argv := r.System.Command(n.Node)
	start := func() (io.ReadWriteCloser, error) {
		if r.Info.Builtin {
			return n.container.StartReporting(r.ctx, argv)
		}
		return n.container.Start(r.ctx, argv, r.System.Attach == nil)
	}
	var stdio io.ReadWriteCloser
	if !n.broken {
		if stdio, err = start(); err != nil {
			return fmt.Errorf("starting the program: %w", err)
		}
	}
	n.resting = n.broken
	ended := make(chan struct{})
	n.ended, n.stoppedBy, n.pausedBy, n.ending, n.dismissed = ended, none, none, false, false
	go crash.Guarded(func() {
		defer close(ended)
		if stdio == nil {
			stdio = r.again(n, start)
		}
		for stdio != nil && r.follow(n, stdio) {
			stdio = r.again(n, start)
		}
	})()
	if n.broken {
		n.absent.Store(false)
		return nil
	}
	err = r.await(n, r.System.Ready)
	n.absent.Store(false)
	n.wasReady.CompareAndSwap(false, err == nil && r.System.Ready != nil && r.System.Serving == nil)
	return err
}

// await asks until the answer is nil. A node that never gives it leaves the run
// without a verdict, since only a slow machine may be to blame.
func (r *run) await(n *node, ready func(context.Context, *sut.Node) error) error {
	if ready == nil {
		return nil
	}
	limit, attempt := max(cmp.Or(r.System.ReadyTimeout, readyTimeout), n.Health.Patience), max(readyAttempt, n.Health.Timeout)
	// All nodes may be starting, on processors that the questions take from them.
	interval := max(pollInterval, time.Duration(len(r.nodes))*4*time.Millisecond)
	for waited := time.Duration(0); ; waited += interval {
		began := time.Now()
		ctx, cancel := context.WithTimeout(r.ctx, attempt)
		err := ready(ctx, n.Node)
		cancel()
		if n.crashed.Load() {
			return nil
		} else if err == nil || onlyUsage(err) != nil {
			return err
		}
		if waited += min(time.Since(began), attempt); waited >= limit || !sleep(r.ctx, interval) {
			if err = fmt.Errorf("not ready after %v: %w%s", limit, err, n.log.End()); r.Info.Builtin {
				return err
			}
			return settings.UsageError{Err: err}
		}
	}
}

// follow records one life of the program, and reports whether another is to follow.
func (r *run) follow(n *node, stdio io.ReadWriteCloser) (again bool) {
	attached := make(chan struct{})
	defer func() { <-attached }()
	go crash.Guarded(func() {
		defer close(attached)
		if r.System.Attach != nil {
			r.System.Attach(n.Node, stdio, stdio)
		}
		_, _ = io.Copy(io.Discard, stdio) // a lost container shows in Wait
		stdio.Close()
	})()
	switch exit, err := n.container.Wait(context.WithoutCancel(r.ctx)); {
	case err != nil: // the container is gone, which ends the run by itself
	case exit.Flood != "":
		r.abort(flooded(n, exit.Flood, nodelog.Ending(exit.Tail)))
	case exit.Killed || n.isDismissed():
	case n.damaged.Load() && !exit.DiskFailed:
		r.retire(n, exit.Status)
	case n.service.Restarts || exit.DiskFailed:
		n.rest(exit.DiskFailed)
		_ = n.container.Kill(r.ctx) // its children, if it has left any
		_, _ = fmt.Fprintf(n.log, "[hasse: the program ended with %s]\n", exit.Status)
		return true
	default:
		select {
		case <-attached: // its last words may say more than its end
		case <-time.After(time.Second): // a child of it holds the pipe
		}
		n.Observe(history.Event{F: history.Exit, Error: exit.Status + nodelog.Ending(exit.Tail)})
	}
	return false
}

func (n *node) isDismissed() bool {
	n.turn.Lock()
	defer n.turn.Unlock()
	return n.dismissed
}

// rest notes that the program has ended by itself, and is to be started again.
func (n *node) rest(diskFailed bool) {
	n.turn.Lock()
	defer n.turn.Unlock()
	if n.resting = true; diskFailed {
		n.diskStops++
	} else {
		n.restarts++
	}
}

// again starts a resting program once its disk works, unless the harness is ending it.
func (r *run) again(n *node, start func() (io.ReadWriteCloser, error)) io.ReadWriteCloser {
	sleep(r.ctx, restartPause)
	n.turn.Lock()
	defer n.turn.Unlock()
	for n.broken && !n.ending && r.ctx.Err() == nil {
		n.turn.Unlock()
		sleep(r.ctx, pollInterval)
		n.turn.Lock()
	}
	if n.ending || r.ctx.Err() != nil {
		return nil
	}
	stdio, err := start()
	if err != nil {
		r.abort(fmt.Errorf("restarting %s: %w", n.Name, err))
		return nil
	}
	n.resting = false
	return stdio
}

// noteBasis says in the run's result what its verdict rests on that the history does not show.
func (r *run) noteBasis() error {
	for _, n := range slices.Concat(r.nodes, r.others) {
		if n.restarts > 0 {
			r.Notes = append(r.Notes, fmt.Sprintf("%s ended by itself, and was restarted as its policy says; restarts: %d.", n.Name, n.restarts))
		}
	}
	if r.guessed {
		r.Notes = append(r.Notes, "The system does not say how to tell its leader, so that was guessed: the only node that took updates, or else the busiest.")
	}
	return nil
}
