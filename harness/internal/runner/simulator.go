package runner

import (
	"context"
	"errors"

	"hasse/docker"
	"hasse/harness/internal/store"
)

func (j *job) inSimulator(context.Context) (*store.Result, error) {
	return nil, errors.New("this build has no simulator")
}

func (j *job) reproduce(context.Context, *docker.Cluster, *store.Result) error { return nil }

func (j *job) inLockStep(ctx context.Context) (*store.Result, error) { return j.inSimulator(ctx) }
