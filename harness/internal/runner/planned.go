package runner

import (
	"context"

	"hasse/docker"
	"hasse/harness/internal/setup"
	"hasse/harness/internal/store"
)

// RunPrepared carries out a run in containers whose setup, such as its fault
// plan, the caller has adjusted. Benchmarks need faults that no seed draws.
func (r *Runner) RunPrepared(ctx context.Context, u *setup.Setup) (*store.Result, error) {
	engine, err := docker.Connect(ctx)
	if err != nil {
		return nil, err
	}
	defer engine.Close()
	dir, err := createFolder(&u.Settings)
	if err != nil {
		return nil, err
	}
	return (&job{Runner: r, Setup: u, engine: engine, dir: dir}).run(ctx, "")
}
