// Package redis describes a Redis primary with replicas, and a Sentinel beside
// each server. It knows only the public API of package nodes.
package redis

import (
	"context"
	"fmt"
	"net"
	"strings"

	"hasse/nodes"
)

const (
	serverPort, sentinelPort = "6379", "26379"
	// group is the name by which the Sentinels know the primary.
	group = "hasse"
)

// start runs both processes, and ends if either does. They rewrite their
// configurations after a failover, so those are written only on an empty disk.
const start = `set -e
for name in server sentinel; do
	if [ ! -e $name.conf ]; then printf %s "$1" >$name.new; mv $name.new $name.conf; fi
	shift
done
("$0" ./sentinel.conf --sentinel || true; echo the Sentinel has ended; kill $$) &
exec "$0" ./server.conf`

// System returns the cluster, whose first node starts as the primary.
func System() nodes.System {
	return nodes.System{
		Name: "redis", Program: "redis-server", Ready: ready,
		Command: func(n nodes.Node) []string {
			return []string{"sh", "-c", start, n.Program, serverConfig(n), sentinelConfig(n)}
		},
		Set: func(n nodes.Node) (nodes.Set, error) { return connect(n), nil },
	}
}

// serverConfig syncs each write to disk, so that what is lost is lost by replication.
func serverConfig(n nodes.Node) string {
	config := "port " + serverPort + "\nprotected-mode no\nsave \"\"\nappendonly yes\nappendfsync always\nrepl-diskless-sync-delay 0\n"
	if n.Index > 0 {
		config += "replicaof " + n.Addresses[0] + " " + serverPort + "\n"
	}
	return config
}

// sentinelConfig names the replicas and the other Sentinels, as a Sentinel does
// when it saves its state. Finding them would take it ten seconds.
func sentinelConfig(n nodes.Node) string {
	var b strings.Builder
	id := func(i int) string { return fmt.Sprintf("%040d", i+1) }
	set := func(option string, values ...string) {
		fmt.Fprintln(&b, "sentinel", option, group, strings.Join(values, " "))
	}
	fmt.Fprintf(&b, "port %s\nprotected-mode no\nsentinel myid %s\n", sentinelPort, id(n.Index))
	set("monitor", n.Addresses[0], serverPort, fmt.Sprint(len(n.Addresses)/2+1))
	set("down-after-milliseconds", "1000")
	set("failover-timeout", "2000")
	set("parallel-syncs", fmt.Sprint(len(n.Addresses)))
	for i, address := range n.Addresses {
		if i > 0 {
			set("known-replica", address, serverPort)
		}
		if i != n.Index {
			set("known-sentinel", address, sentinelPort, id(i))
		}
	}
	return b.String()
}

// ready returns nil if the node's server is the primary that its Sentinel names,
// or is in step with it.
func ready(ctx context.Context, n nodes.Node) error {
	c := connect(n)
	defer c.Close()
	primary, err := c.primary(ctx)
	if err != nil {
		return err
	}
	self := n.Addresses[n.Index]
	info, err := c.servers[self].InfoMap(ctx, "replication").Result()
	if err != nil {
		return err
	}
	state := info["Replication"]
	if primary == self && state["role"] == "master" || state["master_host"] == primary && state["master_link_status"] == "up" {
		return nil
	}
	return fmt.Errorf("its Sentinel names %s as the primary, but its server is a %s with no link to it", net.JoinHostPort(primary, serverPort), state["role"])
}
