package sweep

import (
	"cmp"
	"slices"
	"sort"

	"hasse/internal/limit"
)

// Spare is Count additions of Delta, not 0, each of which may take effect at
// any time after Call, or never.
type Spare struct {
	Call         int32
	ID           int32 // what an Answer calls each of them
	Delta, Count int64
}

// pool hands out spares. Those of one delta are interchangeable and form a
// bin, from which the earliest go first.
type pool struct {
	meter  *limit.Meter
	exact  bool
	spares []Spare
	size   int64   // the sum of their counts
	sizes  []int64 // of deltas, descending; size i has bin 2i, and its negative bin 2i+1

	terms
	stock   []int64 // by bin: how many have been invoked
	stocked int64   // in all bins
}

// terms say what may be spent at the moment.
type terms struct {
	invoked int   // spares
	most    int64 // on one way
}

// spending is how much a way has taken from each bin. Ways share it.
type spending struct {
	taken      []int64
	count, sum int64

	terms terms                 // under which more was worked out
	more  map[int64][]*spending // by what it adds to the sum
}

func newPool(spares []Spare, meter *limit.Meter, exact bool) *pool {
	p := &pool{meter: meter, exact: exact, spares: spares}
	for _, s := range spares {
		p.size, p.sizes = p.size+s.Count, append(p.sizes, max(s.Delta, -s.Delta))
	}
	slices.SortFunc(p.sizes, descending)
	p.sizes = slices.Compact(p.sizes)
	p.stock = make([]int64, 2*len(p.sizes))
	return p
}

func descending(a, b int64) int { return cmp.Compare(b, a) }

func (p *pool) bin(delta int64) int {
	i, _ := slices.BinarySearchFunc(p.sizes, max(delta, -delta), descending)
	if delta < 0 {
		return 2*i + 1
	}
	return 2 * i
}

func (p *pool) nothing() *spending { return &spending{taken: make([]int64, len(p.stock))} }

func (s *spending) within(t *spending) bool {
	for bin, n := range s.taken {
		if n > t.taken[bin] {
			return false
		}
	}
	return true
}

// open sets the terms for what is spent just before the position.
func (p *pool) open(position int32, most int64) {
	invoked := sort.Search(len(p.spares), func(i int) bool { return p.spares[i].Call >= position })
	sign := int64(cmp.Compare(invoked, p.invoked)) // a frugal search also goes back
	for _, s := range p.spares[min(p.invoked, invoked):max(p.invoked, invoked)] {
		p.stock[p.bin(s.Delta)] += sign * s.Count
		p.stocked += sign * s.Count
	}
	p.terms = terms{invoked, most}
}

func (p *pool) allows(s *spending) bool { return p.invoked > 0 && s.count < p.most }

// spend returns the spendings that add gap to the sum of s: all that matter
// for an exact search, and otherwise one that takes few spares.
func (p *pool) spend(s *spending, gap int64) []*spending {
	if s.more == nil || s.terms != p.terms {
		s.more, s.terms = map[int64][]*spending{}, p.terms
	}
	found, known := s.more[gap]
	if known {
		return found
	}
	c := change{pool: p, from: s, gap: gap, take: make([]int64, len(p.sizes)), patience: 10_000}
	c.up, c.down = make([]int64, len(p.sizes)+1), make([]int64, len(p.sizes)+1)
	for i, size := range slices.Backward(p.sizes) {
		c.up[i], c.down[i] = c.up[i+1]+size*c.left(2*i), c.down[i+1]+size*c.left(2*i+1)
	}
	most := p.most - s.count
	if p.exact {
		c.search(0, gap, most)
	}
	for n := int64(1); !p.exact && c.found == nil && c.patience > 0; n += 1 + n/4 {
		if c.search(0, gap, min(n, most)); n >= most {
			break
		}
	}
	s.more[gap] = c.found
	return c.found
}

// change is the search for spares that sum to a gap. It never takes both a
// delta and its negative.
type change struct {
	*pool
	from     *spending
	gap      int64
	up, down []int64 // by size: the most that it and all smaller ones can add or subtract
	take     []int64 // by size; negative for its negative bin
	patience int     // steps left to a frugal search
	found    []*spending
}

func (c *change) left(bin int) int64 { return c.stock[bin] - c.from.taken[bin] }

// search makes up the gap from at most so many spares of size i and smaller,
// and reports whether to go on.
func (c *change) search(i int, gap, most int64) bool {
	if c.patience--; !c.meter.Step() || !c.exact && c.patience < 0 {
		return false
	} else if gap > c.up[i] || gap < -c.down[i] {
		return true
	} else if i == len(c.sizes) {
		c.record()
		return c.exact
	}
	size := c.sizes[i]
	if max(gap, -gap)/size > most {
		return true
	}
	// Division rounds towards 0, which here can only widen the range.
	lo, hi := max((gap-c.up[i+1])/size, -c.left(2*i+1), -most), min((gap+c.down[i+1])/size, c.left(2*i), most)
	for n := lo; n <= hi; n++ {
		if c.take[i] = n; !c.search(i+1, gap-n*size, most-max(n, -n)) {
			return false
		}
	}
	return true
}

func (c *change) record() {
	s := &spending{taken: slices.Clone(c.from.taken), count: c.from.count, sum: c.from.sum + c.gap}
	for i, n := range c.take {
		s.taken[2*i] += max(n, 0)
		s.taken[2*i+1] += max(-n, 0)
		s.count += max(n, -n)
	}
	c.found = append(c.found, s)
}

// queues holds by bin the spares that have no place in an order yet.
type queues []struct {
	left   []Spare
	placed int64
}

func (p *pool) queues() queues {
	qs := make(queues, len(p.stock))
	for _, s := range p.spares {
		q := &qs[p.bin(s.Delta)]
		q.left = append(q.left, s)
	}
	return qs
}

// appendIDs appends the spares that a spending takes beyond the one before it.
func (qs queues) appendIDs(ids []int32, s *spending) []int32 {
	for bin, taken := range s.taken {
		for q := &qs[bin]; q.placed < taken; q.left = q.left[1:] {
			ids, q.placed = append(ids, q.left[0].ID), q.placed+q.left[0].Count
		}
	}
	return ids
}
