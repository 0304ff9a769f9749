// Package etcd describes an etcd cluster, with its default timeouts and
// durability. It knows only the public API of package nodes.
package etcd

import (
	"context"
	"fmt"
	"strings"

	"hasse/nodes"
)

const clientPort, peerPort = "2379", "2380"

// System returns the cluster. Serializable reads are answered by one member alone.
func System(serializable bool) nodes.System {
	return nodes.System{
		Name: "etcd", Program: "etcd", Command: command, Ready: ready,
		Register: func(n nodes.Node) (nodes.Register, error) { return connect(n, serializable) },
	}
}

func command(n nodes.Node) []string {
	url := func(host, port string) string { return "http://" + host + ":" + port }
	name := func(i int) string { return fmt.Sprintf("n%d", i+1) }
	members := make([]string, len(n.Addresses))
	for i, address := range n.Addresses {
		members[i] = name(i) + "=" + url(address, peerPort)
	}
	self := n.Addresses[n.Index]
	return []string{
		n.Program, "--name", name(n.Index), "--data-dir", n.DataDir + "/etcd", "--initial-cluster", strings.Join(members, ","),
		"--listen-peer-urls", url(self, peerPort), "--initial-advertise-peer-urls", url(self, peerPort),
		"--listen-client-urls", url("127.0.0.1", clientPort), "--advertise-client-urls", url("127.0.0.1", clientPort),
	}
}

// ready asks for a linearizable read, which takes a leader.
func ready(ctx context.Context, n nodes.Node) error {
	c, err := connect(n, false)
	if err != nil {
		return err
	}
	defer c.Close()
	_, _, err = c.Read(ctx, 0)
	return err
}
