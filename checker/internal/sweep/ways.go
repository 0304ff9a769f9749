package sweep

// way is one way in which the history so far can be linearized.
type way[S comparable] struct {
	state          S
	reads, updates uint64 // the seats of the open operations that have taken effect
	spent          *spending
	trail          *trail
	// hasty says that an update took effect that could have waited, and that
	// no read has gained from it yet. The way on which it waits is as good.
	hasty bool
}

// trail is an order, from its end. A step is an operation or the use of spares.
type trail struct {
	before *trail
	spent  *spending
	op     int32
}

// ways is a set of ways, less those that another outdoes: one with the same
// updates and state that has served the same reads or more, for no more spares.
type ways[S comparable] struct {
	exact bool
	list  []entry[S]
	last  map[likeness[S]]int // index in list, plus 1
}

type likeness[S comparable] struct {
	updates uint64
	sum     int64
	state   S
}

type entry[S comparable] struct {
	way[S]
	previous int // of the same likeness, plus 1
	outdone  bool
}

func (ws *ways[S]) reset() {
	// Clearing costs as much as the map was ever large.
	if ws.last == nil || len(ws.list) > 256 {
		ws.last = map[likeness[S]]int{}
	}
	clear(ws.last)
	ws.list = ws.list[:0]
}

func (ws *ways[S]) add(w way[S]) {
	like := likeness[S]{updates: w.updates, state: w.state}
	if !ws.exact {
		like.sum = w.spent.sum
	}
	last := ws.last[like]
	for i := last; i > 0; i = ws.list[i-1].previous {
		switch old := &ws.list[i-1]; {
		case old.outdone:
		case ws.outdoes(&old.way, &w):
			return
		case ws.outdoes(&w, &old.way):
			old.outdone = true
		}
	}
	ws.list = append(ws.list, entry[S]{way: w, previous: last})
	ws.last[like] = len(ws.list)
}

// outdoes compares ways of one likeness. Spares never expire, so a way that
// has them left can catch up at any time. A frugal search compares only their
// number, which can lose a linearization.
func (ws *ways[S]) outdoes(a, b *way[S]) bool {
	return b.reads&^a.reads == 0 && a.spent.count <= b.spent.count && (!ws.exact || a.spent.within(b.spent))
}

func (ws *ways[S]) appendTo(list []way[S]) []way[S] {
	for i := range ws.list {
		if !ws.list[i].outdone {
			list = append(list, ws.list[i].way)
		}
	}
	return list
}
