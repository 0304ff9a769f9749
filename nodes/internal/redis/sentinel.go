package redis

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"

	goredis "github.com/redis/go-redis/v9"

	"hasse/nodes"
)

// A hasty Sentinel gives up on a primary after this many milliseconds.
const downAfter, hasty = "down-after-milliseconds", "1000"

// sentinels configures the Sentinels of one run. None is hasty before it has
// heard from the primary: one that starts first dials again only after a second,
// and would begin a failover just as the load does.
type sentinels struct {
	faults bool
	// hastened says that a Sentinel which starts now does so on a wiped disk, in
	// the middle of the run, and must be like the others.
	hastened atomic.Bool
}

// config names the replicas and the other Sentinels, as a Sentinel does when it
// saves its state. Finding them would take it ten seconds.
func (s *sentinels) config(n nodes.Node) string {
	var b strings.Builder
	id := func(i int) string { return fmt.Sprintf("%040d", i+1) }
	set := func(option string, values ...string) {
		fmt.Fprintln(&b, "sentinel", option, group, strings.Join(values, " "))
	}
	fmt.Fprintf(&b, "port %s\nprotected-mode no\nsentinel myid %s\n", sentinelPort, id(n.Index))
	set("monitor", n.Addresses[0], serverPort, fmt.Sprint(len(n.Addresses)/2+1))
	if s.hastened.Load() {
		set(downAfter, hasty)
	}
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

// hasten returns nil once the Sentinel is as hasty as the run needs.
func (s *sentinels) hasten(ctx context.Context, sentinel *goredis.SentinelClient) error {
	primary, err := sentinel.Master(ctx, group).Result()
	if err != nil || !s.faults || primary[downAfter] == hasty {
		return err
	}
	if waited := primary["last-ping-sent"]; waited != "0" {
		return fmt.Errorf("its Sentinel has waited %.20s ms for the primary's answer", waited)
	}
	s.hastened.Store(true)
	return sentinel.Set(ctx, group, downAfter, hasty).Err()
}
