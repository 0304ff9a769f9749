// Package adapt turns a system described with the public API into what the
// harness runs. It knows no particular system.
package adapt

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"

	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/nodes"
	"hasse/nodes/internal/program"
)

// Workloads returns those for which the system has a client.
func Workloads(s *nodes.System) (names []string) {
	if s.Register != nil {
		names = append(names, "register")
	}
	if s.Set != nil {
		names = append(names, "gset")
	}
	if s.Counter != nil {
		names = append(names, "counter")
	}
	return names
}

// Open describes a run of the system under one of its Workloads.
func Open(s *nodes.System, workload string) (sut.System, error) {
	if s.Program == "" || s.Command == nil || s.Ready == nil {
		return sut.System{}, settings.Usagef("the system %s needs a Program, a Command and a Ready", s.Name)
	}
	found, err := program.Find(s.Program, s.Image)
	return sut.System{
		Program: found,
		Command: func(n *sut.Node) []string { return s.Command(public(n)) },
		Serving: func(ctx context.Context, n *sut.Node) error { return s.Ready(ctx, public(n)) },
		Client: func(n *sut.Node) (sut.Client, error) {
			switch workload {
			case "register":
				return connect(s.Register, n, invokeRegister)
			case "gset":
				return connect(s.Set, n, invokeSet)
			}
			return connect(s.Counter, n, invokeCounter)
		},
	}, err
}

func public(n *sut.Node) nodes.Node {
	return nodes.Node{
		Index: n.Index, Name: n.Name, Addresses: slices.Clone(n.Addresses), Program: n.Program, DataDir: n.DataDir,
		Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
			host, service, _ := net.SplitHostPort(address) // a failure leaves no port
			port, err := strconv.ParseUint(service, 10, 16)
			if err != nil || network != "tcp" && network != "tcp4" {
				return nil, fmt.Errorf("cannot dial %s %q: nodes are reached over tcp, at host:port", network, address)
			}
			if host == "" {
				return n.Dial(ctx, int(port))
			}
			for i, ip := range n.Addresses {
				if peer := n.Peer(i); host == ip || host == peer.Name {
					return peer.Dial(ctx, int(port))
				}
			}
			return nil, fmt.Errorf("cannot dial %q: it is no node of this run", address)
		},
	}
}
