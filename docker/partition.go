package docker

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sync/errgroup"

	"hasse/docker/internal/agent"
)

// probeAttempts allows for probes that a busy machine delays or drops.
const probeAttempts = 10

var errSilent = errors.New("packets do not get through")

// Partition makes the kernel drop all packets on the cut links, each a sender
// and a receiver, and on no others. It then sends probes over every link to
// verify that. It must not be called concurrently.
func (c *Cluster) Partition(ctx context.Context, cuts [][2]int) error {
	senders := func(to int, cut bool) (addresses []netip.Addr) {
		for from, container := range c.containers {
			if from != to && slices.Contains(cuts, [2]int{from, to}) == cut {
				addresses = append(addresses, container.address)
			}
		}
		return addresses
	}
	err := c.each(func(i int, container *Container) error {
		_, err := container.call(ctx, agent.Request{Op: agent.OpCut, Addresses: senders(i, true)})
		return err
	})
	if err != nil {
		return err
	}
	for range probeAttempts {
		if err = c.probe(ctx, senders); !errors.Is(err, errSilent) {
			break
		}
	}
	return err
}

func (c *Cluster) probe(ctx context.Context, senders func(to int, cut bool) []netip.Addr) error {
	c.nonce++
	err := c.each(func(i int, container *Container) error {
		others := append(senders(i, true), senders(i, false)...)
		_, err := container.call(ctx, agent.Request{Op: agent.OpPing, Nonce: c.nonce, Addresses: others})
		return err
	})
	if err != nil {
		return err
	}
	return c.each(func(i int, container *Container) error {
		open := senders(i, false)
		heard, err := container.call(ctx, agent.Request{Op: agent.OpHeard, Nonce: c.nonce, Addresses: open})
		if err != nil {
			return err
		}
		for from, peer := range c.containers {
			switch got, want := slices.Contains(heard.Addresses, peer.address), slices.Contains(open, peer.address); {
			case got && !want:
				return fmt.Errorf("packets from %s still reach %s", c.name(from), c.name(i))
			case want && !got:
				return fmt.Errorf("%w from %s to %s", errSilent, c.name(from), c.name(i))
			}
		}
		return nil
	})
}

func (c *Cluster) each(do func(int, *Container) error) error {
	var group errgroup.Group
	for i, container := range c.containers {
		group.Go(func() error { return do(i, container) })
	}
	return group.Wait()
}
