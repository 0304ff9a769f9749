package catalog

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strconv"

	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/nodes/internal/server"
)

const loopback = "127.0.0.1"

// Serve runs one node of a built-in system until ctx ends. It logs to stderr.
func Serve(ctx context.Context, s settings.Node, stdout, stderr io.Writer) error {
	if !s.Observed {
		if err := standalone(&s); err != nil {
			return err
		}
	}
	cluster, err := Build(s.Config)
	if err != nil {
		return err
	}
	// One loop does a node's work. A second processor would only spin and be woken.
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(300) // its heap is a few megabytes, and would be collected many times a second
	o := server.Options{Cluster: cluster, Self: s.ID - 1, Peers: s.Peers, Dir: s.Dir, Log: slog.New(slog.NewTextHandler(stderr, nil))}
	if s.Observed {
		o.Observer = stdout
	}
	if o.Listener, err = net.Listen("tcp", s.Listen); err != nil {
		return settings.Usagef("cannot listen: %w", err)
	}
	if s.Puppet {
		return server.ServePuppet(ctx, o)
	}
	return server.Serve(ctx, o)
}

// standalone fills in the defaults of a node that a person starts.
func standalone(s *settings.Node) error {
	c := &s.Config
	info, err := Lookup(cmp.Or(c.System, Systems()[0].Name))
	if err != nil {
		return err
	}
	if info.Synchronous {
		return settings.Usagef("%s needs lock-step rounds, which only `hasse run` provides", info.Name)
	}
	if len(s.Peers) == 0 {
		s.Peers = []string{net.JoinHostPort(loopback, strconv.Itoa(port))}
	}
	if s.ID = cmp.Or(s.ID, 1); s.ID > len(s.Peers) {
		return settings.Usagef("--id is %d, but --peers names only %d nodes", s.ID, len(s.Peers))
	}
	for i, address := range s.Peers {
		_, port, err := net.SplitHostPort(address)
		if err != nil {
			return settings.Usagef("--peers needs addresses such as 127.0.0.1:7101, not %q", address)
		}
		if i == s.ID-1 {
			s.Listen = cmp.Or(s.Listen, net.JoinHostPort(loopback, port))
		}
	}
	s.Dir = cmp.Or(s.Dir, filepath.Join("hasse-data", machine.Name(s.ID-1)))
	c.System, c.Object, c.N, c.F = info.Name, cmp.Or(c.Object, info.Workloads[0]), len(s.Peers), (len(s.Peers)-1)/2
	if c.Object == "agreement" {
		c.Lattice = cmp.Or(c.Lattice, "set")
	} else if c.Lattice != "" {
		return settings.Usagef("--lattice applies to agreement, not to %s", c.Object)
	}
	return nil
}
