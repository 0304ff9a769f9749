package runner

import (
	"context"
	"errors"
	"strings"
	"sync"

	"hasse/docker"
	"hasse/internal/sut"
)

// Spares keeps the containers of a built-in system's run for the next one on
// the same engines, which take seconds to start a container. The zero value has none.
type Spares struct {
	mu   sync.Mutex
	idle map[string]*spare
}

type spare struct {
	engine     *docker.Engine
	containers *docker.Cluster
}

func (s *spare) close() error {
	if s == nil {
		return nil
	}
	defer s.engine.Close()
	return s.containers.Close()
}

// swap leaves one spare, or nil, in place of another.
func (s *Spares) swap(engines []string, next *spare) *spare {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.idle == nil {
		s.idle = map[string]*spare{}
	}
	key := strings.Join(engines, ",")
	last := s.idle[key]
	s.idle[key] = next
	return last
}

// Close removes the containers.
func (s *Spares) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, idle := range s.idle {
		err = errors.Join(err, idle.close())
	}
	s.idle = nil
	return err
}

// launch returns containers for the job, and what ends its use of them.
func (j *job) launch(ctx context.Context, spec sut.Containers) (*docker.Cluster, func(failure error) error, error) {
	j.Console.Status("starting containers")
	if j.Spares == nil || !j.Info.Builtin || spec.DiskSize > 0 {
		containers, err := j.engine.Launch(ctx, spec)
		if err != nil {
			return nil, nil, seeDoctor(err)
		}
		return containers, func(error) error {
			j.Console.Status("removing containers")
			return containers.Close()
		}, nil
	}
	s := j.Spares.swap(j.Settings.Engines, nil)
	if s == nil || s.containers.Renew(ctx, spec.Nodes, spec.Supervise) != nil { // too few, or lost
		failure := s.close()
		var err error
		if s, err = newSpare(ctx, j.Settings.Engines, spec); err != nil || failure != nil {
			return nil, nil, seeDoctor(errors.Join(err, failure, s.close()))
		}
	}
	return s.containers, func(failure error) error {
		if failure == nil {
			return j.Spares.swap(j.Settings.Engines, s).close()
		}
		return s.close()
	}, nil
}

func newSpare(ctx context.Context, engines []string, spec sut.Containers) (*spare, error) {
	engine, err := docker.ConnectTo(ctx, engines)
	if err != nil {
		return nil, err
	}
	containers, err := engine.Launch(ctx, sut.Containers{Nodes: spec.Nodes, Supervise: sut.Supervision{Disk: true}})
	if err != nil {
		return nil, errors.Join(err, engine.Close())
	}
	return &spare{engine, containers}, containers.Renew(ctx, spec.Nodes, spec.Supervise)
}
