package docker

import (
	"io"
	"testing"
	"time"

	"hasse/docker/internal/agent"
	"hasse/internal/sut"
)

func TestARenewedClusterKeepsNothingOfItsLastRun(t *testing.T) {
	ctx := t.Context()
	c := launch(t, connect(t), sut.Containers{Nodes: 3, Supervise: sut.Supervision{Disk: true}})
	last := c.Container(2)
	oldLog, err := last.Log(ctx)
	must(t, err)
	must(t, last.WriteFile(ctx, "old", []byte("x")))
	must(t, c.Impair(ctx, sut.Impairment{Loss: 0.5}))
	must(t, c.Partition(ctx, [][2]int{{1, 2}, {2, 0}}))

	must(t, c.Renew(ctx, 2, sut.Supervision{}))
	if got := len(c.Describe(0).Addresses); got != 2 {
		t.Errorf("a node has %d addresses", got)
	}
	must(t, c.Renew(ctx, 3, sut.Supervision{Clock: true}))
	must(t, c.calibrate(ctx))
	must(t, c.gauge(ctx, sut.Impairment{}, time.Second)) // which goes over both links that were cut
	if _, err = last.Log(ctx); err == nil {
		_, err = io.ReadAll(oldLog) // ends, now that there is another
	}
	must(t, err)
	if got := output(t, last, self(c, "list", agent.DataDir)); got != "" {
		t.Errorf("the disk holds %q", got)
	}
	if c.Renew(ctx, 4, sut.Supervision{}) == nil {
		t.Error("three containers serve four nodes")
	}
}
