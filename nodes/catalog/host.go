package catalog

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/nodes/internal/server"
)

// port is where built-in nodes listen in their containers.
const port = 7100

// InContainers describes a built-in cluster as a system under test.
func InContainers(c *machine.Cluster) sut.System {
	config, _ := json.Marshal(c.Config) // plain data
	dial := func(n *sut.Node) func(context.Context) (net.Conn, error) {
		return func(ctx context.Context) (net.Conn, error) { return n.Dial(ctx, port) }
	}
	return sut.System{
		Command: func(n *sut.Node) []string {
			peers := make([]string, len(n.Addresses))
			for i, address := range n.Addresses {
				peers[i] = net.JoinHostPort(address, strconv.Itoa(port))
			}
			return append(n.Hasse[:len(n.Hasse):len(n.Hasse)], "node", "--harness", string(config), "--id", strconv.Itoa(n.Index+1),
				"--peers", strings.Join(peers, ","), "--listen", fmt.Sprintf(":%d", port), "--data", n.DataDir)
		},
		Attach: func(n *sut.Node, _ io.Writer, stdout io.Reader) {
			err := server.ReadLearned(stdout, c.Bottom, func(l machine.Learned) {
				n.Observe(history.Event{F: history.Learn, Value: l.Value.Describe(), Rounds: l.Rounds})
			})
			if err != nil {
				n.Observe(history.Event{F: history.Malformed, Error: "its report of a learned value: " + err.Error()})
			}
		},
		Ready: func(ctx context.Context, n *sut.Node) error {
			conn, err := dial(n)(ctx)
			if err != nil {
				return err
			}
			return conn.Close()
		},
		Client: func(n *sut.Node) (sut.Client, error) { return server.NewClient(dial(n)), nil },
	}
}
