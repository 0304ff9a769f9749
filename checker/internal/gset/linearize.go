package gset

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"hasse/checker/internal/model"
	"hasse/internal/history"
	"hasse/internal/limit"
)

// Linearizability judges the history in O(N log N). Some read must have succeeded.
//
// The sets that were read must form a chain, whose links we call levels. An
// element belongs to the first level that holds it. So all its ok adds come
// after the reads of lower levels, and one of its adds comes before the reads
// of its own: the earliest can always be that one. This ranks the operations,
// and the history is linearizable exactly if none returned before one of a
// lower rank was called.
func (h *History) Linearizability() (model.Finding, error) {
	levels := h.levels()
	r, flaw := h.rank(levels)
	var order []int32
	if flaw == nil {
		order, flaw = h.arrange(r, levels)
	}
	if flaw != nil && !h.Base.Empty() {
		return model.Finding{}, limit.Exceeded("the proof needs operations that were forgotten")
	} else if flaw != nil {
		return h.prove(flaw), nil
	}
	spec := Spec()
	spec.Init = State{read: h.Base}
	f := model.Valid(order, spec.Sample(h.Log, order, h.quoteStep))
	f.Property = h.reveal(f.Property)
	return f, nil
}

// level is a set that was read.
type level struct {
	size int32 // or the most that this holds, which is more than can have been added
	read int32 // the first to return it
}

// levels returns the distinct sets that were read, smallest first.
func (h *History) levels() []level {
	levels := make([]level, 0, h.Log.Distinct())
	listed := make([]bool, h.Log.Distinct()+1)
	for i := range h.Log.Ops {
		if op := &h.Log.Ops[i]; op.F == fRead && op.Type == history.OK && !listed[op.Out.Index()] {
			listed[op.Out.Index()] = true
			levels = append(levels, level{int32(min(h.seen(op).Len(), math.MaxInt32)), int32(i)})
		}
	}
	slices.SortFunc(levels, func(a, b level) int { return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(a.read, b.read)) })
	return levels
}

// ranking says where each operation belongs. Adds of level k have rank 2k and
// reads 2k+1. Elements that were never read are one level above the top.
type ranking struct {
	rank    []int32 // by operation; -1 for repeats and those that need no place
	repeats []repeat
}

// repeat is an ok add that is not the earliest of its element. It may come at
// any time after the reads of lower levels.
type repeat struct {
	op, rank int32
	moment   int32 // the earliest position at which it can take effect
}

// findNear returns the index of the first add of e or of a larger element. That is
// mostly near the last one found.
func findNear(adds []add, last int, e int64) int {
	const near = 256
	from, to := max(last-near, 0), min(last+near, len(adds))
	if from == to || adds[from].element >= e || adds[to-1].element < e {
		from, to = 0, len(adds)
	}
	return from + sort.Search(to-from, func(i int) bool { return adds[from+i].element >= e })
}

func (h *History) rank(levels []level) (ranking, *flaw) {
	ops, adds := h.Log.Ops, h.index()
	if top := levels[len(levels)-1]; int64(top.size) > int64(len(adds))+h.Base.Len() {
		return ranking{}, h.phantom(top.read)
	}
	levelOfAdd := make([]int32, len(adds)) // from 1; 0 if its element was never read
	levelOf := make([]int32, h.Log.Distinct()+1)
	below, at := h.Base, 0
	for k, l := range levels {
		set := h.seen(&ops[l.read])
		if k == 0 && !below.SubsetOf(set) {
			return ranking{}, &flaw{}
		} else if !below.SubsetOf(set) {
			return ranking{}, h.incomparable(levels[k-1].read, l.read)
		}
		for _, r := range set.Minus(below).Ranges() {
			at = findNear(adds, at, r.Lo)
			for ; at < len(adds) && adds[at].element <= r.Hi; at++ {
				levelOfAdd[at] = int32(k) + 1
			}
		}
		levelOf[ops[l.read].Out.Index()], below = int32(k), set
	}

	r := ranking{rank: make([]int32, len(ops))}
	for i := range ops {
		r.rank[i] = -1
		if op := &ops[i]; op.F == fRead && op.Type == history.OK {
			r.rank[i] = 2*levelOf[op.Out.Index()] + 1
		}
	}
	explained := int32(h.Base.Len())
	for i, a := range adds {
		wasRead, rank := levelOfAdd[i] > 0, 2*(levelOfAdd[i]-1)
		switch ok := ops[a.op].Type == history.OK; {
		case h.Base.Has(a.element):
			if ok {
				r.repeats = append(r.repeats, repeat{op: a.op})
			}
		case wasRead && (i == 0 || adds[i-1].element != a.element):
			r.rank[a.op] = rank
			explained++
		case wasRead && ok:
			r.repeats = append(r.repeats, repeat{op: a.op, rank: rank})
		case ok:
			r.rank[a.op] = 2 * int32(len(levels))
		}
	}
	if top := levels[len(levels)-1]; explained < top.size {
		return ranking{}, h.phantom(top.read)
	}
	return r, nil
}

// arrange lists the operations by rank, each at the earliest possible moment.
func (h *History) arrange(r ranking, levels []level) ([]int32, *flaw) {
	ops := h.Log.Ops
	ranked := sortByRank(r.rank, 2*len(levels)+1)
	// blocker[k] is the operation that was called last among those below rank k.
	blocker := make([]int32, 2*len(levels)+1)
	last, next := int32(-1), int32(0)
	for _, i := range ranked {
		for ; next <= r.rank[i]; next++ {
			blocker[next] = last
		}
		if b := blocker[r.rank[i]]; b >= 0 && ops[b].Call > ops[i].Deadline() {
			return nil, h.inversion(i, b, levels[r.rank[b]/2].read)
		}
		last = max(last, i)
	}
	if len(r.repeats) == 0 {
		return ranked, nil
	}
	for j := range r.repeats {
		rep := &r.repeats[j]
		b := blocker[rep.rank]
		if b >= 0 && ops[b].Call > ops[rep.op].Return {
			return nil, h.inversion(rep.op, b, levels[r.rank[b]/2].read)
		}
		rep.moment = ops[max(b, rep.op)].Call
	}
	slices.SortFunc(r.repeats, func(a, b repeat) int { return cmp.Or(cmp.Compare(a.moment, b.moment), cmp.Compare(a.op, b.op)) })
	order := make([]int32, 0, len(ranked)+len(r.repeats))
	for _, i := range ranked {
		for ; len(r.repeats) > 0 && r.repeats[0].moment < ops[i].Call; r.repeats = r.repeats[1:] {
			order = append(order, r.repeats[0].op)
		}
		order = append(order, i)
	}
	for _, rep := range r.repeats {
		order = append(order, rep.op)
	}
	return order, nil
}

// sortByRank returns the indices whose rank is not negative, by rank and then by index.
func sortByRank(rank []int32, ranks int) []int32 {
	start := make([]int32, ranks+1)
	for _, k := range rank {
		if k >= 0 {
			start[k+1]++
		}
	}
	for k := range ranks {
		start[k+1] += start[k]
	}
	sorted := make([]int32, start[ranks])
	for i, k := range rank {
		if k >= 0 {
			sorted[start[k]] = int32(i)
			start[k]++
		}
	}
	return sorted
}
