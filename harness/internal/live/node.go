package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"hasse/docker"
	"hasse/harness/internal/nodelog"
	"hasse/internal/crash"
	"hasse/internal/history"
	"hasse/internal/sut"
)

const (
	stopTimeout = 40 * time.Second
	// none stands for no fault, where a fault's number is expected.
	none = -1
)

// node is one container and the program in it. Only the goroutine that applies
// faults changes it, except for learned. It holds run.mu to change the container
// or the log.
type node struct {
	*sut.Node
	service   sut.Service
	container *docker.Container
	client    sut.Client
	log       *nodelog.Log
	// ended is closed when the program has ended and all that it said has been
	// recorded. It is nil while the node is down on purpose.
	ended               chan struct{}
	stoppedBy, pausedBy int
	crashed             atomic.Bool
	damaged             atomic.Bool // a file of it was corrupted, so it may refuse to run
	prepared            bool        // its set-up step has run on this disk
	wasReady            atomic.Bool
	absent              atomic.Bool   // it was killed, and has not been ready since
	forced              bool          // SIGTERM did not end it
	learned             history.Value // guarded by run.mu

	// turn keeps signals apart from the restart of a program that has ended by itself.
	turn         sync.Mutex
	ending       bool // the harness is ending it
	dismissed    bool // it may end by itself
	restarts     int
	hadDiskError bool // so it may end at any time
	broken       bool // its disk fails, so it is not started
	resting      bool // it is down until it can be started again
	diskStops    int  // how often it has ended after its disk failed
}

// each acts on the nodes at the same time.
func each(nodes []*node, do func(*node) error) error {
	errs := make([]error, len(nodes))
	var group sync.WaitGroup
	for i, n := range nodes {
		group.Go(crash.Guarded(func() { errs[i] = do(n) }))
	}
	group.Wait()
	for i, err := range errs {
		if err != nil {
			return fmt.Errorf("%s: %w", nodes[i].Name, err)
		}
	}
	return nil
}

func (r *run) prepareNodes() error {
	for i := range max(r.Settings.Nodes, len(r.System.Services)) {
		n := &node{Node: r.Containers.Describe(i), container: r.Containers.Container(i), stoppedBy: none, pausedBy: none}
		n.Observe = func(e history.Event) { r.observe(n, e) }
		if n.service.Name = n.Name; r.System.Services != nil {
			n.service = r.System.Services[i]
		}
		stream, err := n.container.Log(r.ctx)
		if err == nil {
			n.log, err = r.keepLog(n.service.Name, r.shown(n.service.Name, stream))
		}
		if err != nil {
			return err
		}
		if n.service.Role != sut.Member {
			r.others = append(r.others, n)
			continue
		}
		if r.nodes = append(r.nodes, n); r.System.Batch != nil {
			continue
		}
		if n.client, err = r.System.Client(n.Node); err != nil {
			return fmt.Errorf("making the client of %s: %w", n.Name, err)
		}
	}
	return nil
}

// down reports whether the program is known not to be running.
func (n *node) down() bool {
	n.turn.Lock()
	defer n.turn.Unlock()
	return n.ended == nil || n.resting || n.crashed.Load()
}

// dismiss says that the program's end is no failure, until its next start.
func (n *node) dismiss() {
	n.turn.Lock()
	defer n.turn.Unlock()
	n.dismissed = true
}

// signal pauses or resumes the program. One that restarts by itself may be between lives.
func (n *node) signal(ctx context.Context, send func(context.Context) error) error {
	n.turn.Lock()
	defer n.turn.Unlock()
	if err := send(ctx); err != nil && !n.service.Restarts && !n.hadDiskError && !n.damaged.Load() {
		return err
	}
	return nil
}

// kill ends the program, if it is meant to be running.
func (n *node) kill(ctx context.Context) error { return n.end(ctx, n.container.Kill) }

// terminate is a kill that lets the program flush its output.
func (n *node) terminate(ctx context.Context) error {
	return n.end(ctx, func(ctx context.Context) (err error) {
		n.forced, err = n.container.Terminate(ctx)
		return err
	})
}

func (n *node) end(ctx context.Context, signal func(context.Context) error) error {
	if n.ended == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, stopTimeout)
	defer cancel()
	n.turn.Lock()
	n.ending = true
	n.turn.Unlock()
	err := signal(ctx) // fails if the program has just died, which follow records
	select {
	case <-n.ended:
		n.ended = nil
		n.absent.Store(true)
		return nil
	case <-ctx.Done():
		return fmt.Errorf("ending the program: %w", errors.Join(err, ctx.Err()))
	}
}

func (r *run) killAll() error {
	kill := func(nodes []*node) error {
		return each(nodes, func(n *node) error { return n.kill(context.WithoutCancel(r.ctx)) })
	}
	return errors.Join(kill(r.nodes), kill(r.others))
}

func (r *run) stopNodes() error {
	errs := []error{r.killAll()}
	for _, n := range slices.Concat(r.nodes, r.others) {
		if n.client != nil {
			n.client.Close()
		}
	}
	return errors.Join(append(errs, r.closeLogs())...)
}
