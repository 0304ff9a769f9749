package catalog

import (
	"context"

	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/nodes/internal/server"
)

// Puppet is the harness's hold on a node that takes one step at a time.
type Puppet interface {
	Step(*machine.Input, *machine.Output) error
	Transmit(*machine.Message) error
	Receive(*machine.Output) error
	PowerCut() error
	Close() error
}

// PuppetCommand returns the program that runs a built-in node as a puppet.
func PuppetCommand(c *machine.Cluster, n *sut.Node) []string {
	return append(InContainers(c).Command(n), "--puppet")
}

// ConnectPuppet takes hold of such a node. It fails until the node listens.
func ConnectPuppet(ctx context.Context, c *machine.Cluster, n *sut.Node) (Puppet, error) {
	conn, err := n.Dial(ctx, port)
	if err != nil {
		return nil, err
	}
	return server.NewPuppeteer(conn, c)
}
