package redis

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"hasse/nodes"
)

const setKey = "set"

// client asks its node's Sentinel for the primary before each operation.
type client struct {
	sentinel *goredis.SentinelClient
	servers  map[string]*goredis.Client // by IP address
}

func connect(n nodes.Node) *client {
	logging.Disable() // the library would print each refused connection, which the history has
	options := func(host, port string) *goredis.Options {
		return &goredis.Options{
			Addr: net.JoinHostPort(host, port), Dialer: n.Dial,
			MaxRetries: -1, DialerRetries: 1, // no second command, no second dial
			ContextTimeoutEnabled: true, ReadTimeout: -1, WriteTimeout: -1, // the harness's timeout is the only one
			Protocol: 2, DisableIdentity: true, PoolSize: 256,
		}
	}
	c := &client{sentinel: goredis.NewSentinelClient(options(n.Addresses[n.Index], sentinelPort)), servers: map[string]*goredis.Client{}}
	for _, address := range n.Addresses {
		c.servers[address] = goredis.NewClient(options(address, serverPort))
	}
	return c
}

func (c *client) Close() error {
	err := c.sentinel.Close()
	for _, server := range c.servers {
		err = errors.Join(err, server.Close())
	}
	return err
}

// primary returns an address in servers. If it cannot, no command has been sent.
func (c *client) primary(ctx context.Context) (string, error) {
	address, err := c.sentinel.GetMasterAddrByName(ctx, group).Result()
	if err != nil {
		return "", fmt.Errorf("%w: asking the Sentinel: %w", nodes.ErrFailed, err)
	}
	if len(address) != 2 || c.servers[address[0]] == nil {
		return "", fmt.Errorf("%w: the Sentinel names %q as the primary", nodes.ErrMalformed, address)
	}
	return address[0], nil
}

func (c *client) Add(ctx context.Context, element int64) error {
	primary, err := c.primary(ctx)
	if err != nil {
		return err
	}
	return classify(c.servers[primary].SAdd(ctx, setKey, element).Err())
}

func (c *client) Elements(ctx context.Context) ([]int64, error) {
	primary, err := c.primary(ctx)
	if err != nil {
		return nil, err
	}
	members, err := c.servers[primary].SMembers(ctx, setKey).Result()
	if err != nil {
		return nil, classify(err)
	}
	elements := make([]int64, len(members))
	for i, member := range members {
		if elements[i], err = strconv.ParseInt(member, 10, 64); err != nil {
			return nil, fmt.Errorf("%w: the set holds %.80q, and only integers were added", nodes.ErrMalformed, member)
		}
	}
	return elements, nil
}

// classify marks the errors with which a server refuses to run a command.
func classify(err error) error {
	refusals := []string{"READONLY", "LOADING", "MASTERDOWN", "NOREPLICAS", "MISCONF", "OOM"}
	if slices.ContainsFunc(refusals, func(code string) bool { return goredis.HasErrorPrefix(err, code) }) {
		return fmt.Errorf("%w: %w", nodes.ErrFailed, err)
	}
	return err
}
