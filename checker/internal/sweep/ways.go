package sweep

import "hasse/internal/limit"

// way is one way in which the history so far can be linearized.
type way struct {
	sum            int64  // of the updates that have taken effect
	reads, updates uint64 // the seats of the open operations that have taken effect
	spent          *spending
	trail          *trail
	// hasty says that an update took effect that could have waited, and that
	// no read has gained from it yet. The way on which it waits is as good.
	hasty bool
}

func (w *way) total() int64 { return w.sum + w.spent.sum }

// trail is an order, from its end. A step is an operation or the use of spares.
type trail struct {
	before *trail
	spent  *spending
	op     int32
}

// ways is a set of ways, less those that another outdoes.
type ways struct {
	meter *limit.Meter
	exact bool
	list  []entry
	last  map[likeness]int // index in list, plus 1
}

type likeness struct{ sum, spent int64 }

type entry struct {
	way
	previous int // of the same likeness, plus 1
	outdone  bool
}

func (ws *ways) reset() {
	// Clearing costs as much as the map was ever large.
	if ws.last == nil || len(ws.list) > 256 {
		ws.last = map[likeness]int{}
	}
	clear(ws.last)
	ws.list = ws.list[:0]
}

// add does nothing once the meter has stopped.
func (ws *ways) add(w way) {
	like := likeness{sum: w.sum}
	if !ws.exact {
		like.spent = w.spent.sum
	}
	last := ws.last[like]
	for i := last; i > 0; i = ws.list[i-1].previous {
		switch old := &ws.list[i-1]; {
		case !ws.meter.Step():
			return
		case old.outdone:
		case ws.outdoes(&old.way, &w):
			return
		case ws.outdoes(&w, &old.way):
			old.outdone = true
		}
	}
	ws.list = append(ws.list, entry{way: w, previous: last})
	ws.last[like] = len(ws.list)
}

// outdoes compares ways of one likeness. The better one has served the same
// reads or more, with no more updates and spares. The updates that it has left
// sum to 0, and spares never expire, so it can catch up at any time. A frugal
// search compares only the number of spares, which can lose a linearization.
func (ws *ways) outdoes(a, b *way) bool {
	return b.reads&^a.reads == 0 && a.updates&^b.updates == 0 && a.spent.count <= b.spent.count && (!ws.exact || a.spent.within(b.spent))
}

func (ws *ways) appendTo(list []way) []way {
	for i := range ws.list {
		if !ws.list[i].outdone {
			list = append(list, ws.list[i].way)
		}
	}
	return list
}
