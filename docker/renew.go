package docker

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"hasse/docker/internal/agent"
	"hasse/internal/sut"
)

// Renew readies a cluster for another run, on so many of its first containers: it ends
// their programs, empties their disks and heals their network. The cluster must have
// been launched with plain nodes and some supervision.
func (c *Cluster) Renew(ctx context.Context, nodes int, supervise sut.Supervision) error {
	if nodes > len(c.all) {
		return fmt.Errorf("the cluster has %d containers, not %d", len(c.all), nodes)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), setupTimeout)
	defer cancel()
	c.spec.Supervise = supervise
	var group errgroup.Group
	for _, container := range c.all {
		group.Go(func() error {
			_ = container.Kill(ctx) // it may run nothing
			if err := container.Wipe(ctx); err != nil {
				return err
			}
			_, err := container.call(ctx, agent.Request{Op: agent.OpSettle, Home: c.home(container.guest)})
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := c.Partition(ctx, nil); err != nil {
		return err
	} else if c.skews != nil { // it was impaired
		if err := c.Impair(ctx, sut.Impairment{}); err != nil {
			return err
		}
	}
	c.spec.Nodes, c.containers, c.skews = nodes, c.all[:nodes], nil
	return nil
}
