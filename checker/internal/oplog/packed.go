package oplog

import (
	"hasse/internal/history"
	"hasse/internal/wire"
)

const (
	pageBits = 18
	// mostRanges keeps a set well within a page, and quick to unpack.
	mostRanges = 1 << 10
)

// packedSets holds sets of integers in a tenth of their memory, and without pointers.
type packedSets struct{ pages [][]byte }

// add returns the place of v, unless that is no set or is too large.
func (p *packedSets) add(v history.Value) (place int32, ok bool) {
	if v.Kind() != history.KindSet {
		return 0, false
	}
	set, _ := v.IntSet()
	if len(set.Ranges()) > mostRanges || len(p.pages) == 1<<(31-pageBits) {
		return 0, false
	}
	if longest := 20 * (len(set.Ranges()) + 1); len(p.pages) == 0 || len(p.pages[len(p.pages)-1])+longest > 1<<pageBits {
		p.pages = append(p.pages, make([]byte, 0, 1<<pageBits))
	}
	last := len(p.pages) - 1
	place = int32(last<<pageBits | len(p.pages[last]))
	p.pages[last] = wire.AppendSet(p.pages[last], set)
	return place, true
}

func (p *packedSets) at(place int32) history.Value {
	return history.Set(wire.NewReader(p.pages[place>>pageBits][place&(1<<pageBits-1):]).Set())
}
