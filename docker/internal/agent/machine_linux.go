package agent

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"hasse/internal/supervise"
	"hasse/internal/supervise/corrupt"
	"hasse/internal/supervise/trace"
	"hasse/internal/sut"
)

// clockFolder is in every container, open to every user, and on no disk.
const clockFolder = "/dev/shm"

// supervise prepares the disk and the clock that every later life has.
func (s *supervisor) supervise(want sut.Supervision) (err error) {
	if want == (sut.Supervision{}) {
		runtime.GOMAXPROCS(1)
		return nil
	}
	o := supervise.Options{AllChildren: true, Spared: s.home.spared}
	if want.Disk {
		if o.Folders = s.home.disk; o.Folders == nil {
			return fmt.Errorf("%w: it shares all of its volumes with other services, so it has no disk of its own for a fault to hit", errCannotRun)
		}
	}
	if want.Clock {
		o.ClockFolder = clockFolder
	}
	runtime.GOMAXPROCS(2) // a stopped call must not wait for the streams
	s.machine, err = supervise.New(o)
	return err
}

// killOrphans ends what is left of a supervised life whose first process has ended.
func (s *supervisor) killOrphans() {
	s.mu.Lock()
	over := s.machine != nil && s.life != nil && s.life.pid == 0
	s.mu.Unlock()
	if over {
		s.machine.Kill()
	}
}

// launch starts the program, under supervision if it is to have any.
func (s *supervisor) launch(argv []string, logStdout bool) (*child, error) {
	if s.machine == nil {
		return s.home.start(argv, logStdout, false, (*exec.Cmd).Start)
	}
	c, err := s.home.start(argv, logStdout, false, trace.Hold)
	if err != nil {
		return nil, err
	}
	done, err := s.machine.Run(c.pid, func(pid int, status unix.WaitStatus) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.reaped(pid, status)
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%w: %w", errCannotRun, err), c.stdin.Close(), c.stdout.Close(), c.stderr.Close())
	}
	s.tracing++
	go func() {
		<-done
		s.mu.Lock()
		s.tracing--
		s.mu.Unlock()
		s.reap()
	}()
	return c, nil
}

func (s *supervisor) diskFailed() bool {
	if s.machine == nil {
		return false
	}
	_, inThisLife := s.machine.FailedCalls()
	return inThisLife
}

// untraced returns the state that a process would show without its tracer.
func (s *supervisor) untraced(process string, state byte) byte {
	if state != 't' {
		return state
	}
	if pid, _ := strconv.Atoi(process); s.machine != nil && s.machine.Paused(pid) {
		return 'T'
	}
	return 'R'
}

// supervised carries out a request that needs the program to be supervised.
func (s *supervisor) supervised(q *Request, r *Response) (err error) {
	if s.machine == nil {
		return errors.New("the program is not supervised")
	}
	switch q.Op {
	case OpStall:
		if r.Unused = !s.machine.Wrote(); !r.Unused && q.Disk.Cut.At != "" {
			ctx, cancel := context.WithTimeout(context.Background(), q.Timeout)
			defer cancel()
			r.Effect, err = s.machine.Stall(ctx, q.Disk.Cut.At, supervise.CallsToPass(q.Disk.Seed))
		}
	case OpPowerCut:
		loss, failure := s.machine.PowerCut(q.Disk.Cut.Tear, q.Disk.Seed)
		r.Effect, err = loss.String(), failure
	case OpBreakDisk:
		r.Effect, err = s.breakDisk(q.Disk.Error, q.Timeout)
	case OpClock:
		err = s.machine.SetClock(q.Skew)
	case OpNotes:
		r.Notes = s.machine.Notes()
	}
	return err
}

// breakDisk says how many calls have failed, if any have.
func (s *supervisor) breakDisk(how supervise.DiskError, patience time.Duration) (effect string, err error) {
	err = s.machine.BreakDisk(how)
	failed := func() int {
		calls, _ := s.machine.FailedCalls()
		return calls
	}
	for deadline := time.Now().Add(patience); err == nil && patience > 0 && failed() == 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			if err = s.machine.BreakDisk(supervise.DiskError{}); failed() == 0 {
				break
			}
			// One has failed at the last moment.
			return supervise.Failed(1), errors.Join(err, s.machine.BreakDisk(how))
		}
	}
	return supervise.Failed(failed()), err
}

// settleDisk makes the files durable, before the agent changes them.
func (s *supervisor) settleDisk() {
	if s.machine != nil {
		s.machine.Settle()
	}
}

func (s *supervisor) wipe() error {
	s.settleDisk()
	return s.home.wipe()
}

func (s *supervisor) takeSurvey() error {
	survey, err := corrupt.Take(s.home.disk, s.home.spared)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.survey = survey
	return err
}

func (s *supervisor) corrupt(how DiskFault) (effect string, err error) {
	s.mu.Lock()
	survey := s.survey
	s.survey = nil
	s.mu.Unlock()
	if survey == nil {
		return "", errors.New("the files were not surveyed")
	}
	s.settleDisk()
	return survey.Apply(how.Damage, how.Seed)
}
