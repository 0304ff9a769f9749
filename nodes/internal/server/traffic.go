package server

import (
	"context"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

const trafficInterval = time.Second

// traffic counts what a node has sent to its peers.
type traffic struct{ messages, bytes atomic.Int64 }

// logTraffic writes the counts and the node's memory at intervals, so that a
// long run shows whether they stay flat.
func (h *host) logTraffic(ctx context.Context) {
	memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	ticker := time.NewTicker(trafficInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			metrics.Read(memory)
			h.Log.Info("traffic", "messages", h.sent.messages.Swap(0), "bytes", h.sent.bytes.Swap(0), "memory", memory[0].Value.Uint64())
		}
	}
}
