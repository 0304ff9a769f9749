package model

import (
	"slices"
	"sort"

	"hasse/internal/limit"
)

// Shrink returns a part of items that still fails, from which no single item
// can go. It removes long runs first, and early ones before late ones. When the
// budget runs out, it returns what it has.
func Shrink[T any](meter *limit.Meter, items []T, fails func([]T) bool) []T {
	for run := (len(items) + 1) / 2; run > 0; run /= 2 {
		for i := 0; i < len(items) && meter.Check() == nil; {
			rest := slices.Concat(items[:i], items[min(i+run, len(items)):])
			if len(rest) > 0 && fails(rest) {
				items = rest
			} else {
				i += run
			}
		}
	}
	return items
}

// Around returns a short run of items around the given index that fails, or all of them.
func Around[T any](items []T, i int, fails func([]T) bool) []T {
	for n := 4; n < max(i, len(items)-i); n *= 4 {
		if run := items[max(i-n, 0):min(i+n, len(items))]; fails(run) {
			return run
		}
	}
	return items
}

// Tail returns a short end of items that fails, or all of them.
func Tail[T any](items []T, fails func([]T) bool) []T { return Around(items, len(items), fails) }

// CalledBy returns how many of ops, which are in order of call, were called by the position.
func CalledBy(ops []Op, position int32) int {
	return sort.Search(len(ops), func(i int) bool { return ops[i].Call > position })
}

// Cut returns a few of ops that still fail, given that those called by end do.
// It looks first at those called near the suspect position. The cut is sound if
// needs(i) lists every update whose effect operation i may have seen: a cut
// holds all that its operations need, so a linearization of the history would
// be one of the cut.
func Cut(meter *limit.Meter, ops []Op, suspect, end int32, needs func(i int) []int, fails func([]Op) bool) []Op {
	needed := map[int][]int{}
	held := make([]bool, len(ops))
	closure := func(seeds []int) []Op {
		var members []int
		for queue := slices.Clone(seeds); len(queue) > 0; queue = queue[1:] {
			i := queue[0]
			if held[i] {
				continue
			}
			if _, known := needed[i]; !known {
				needed[i] = needs(i)
			}
			held[i], members, queue = true, append(members, i), append(queue, needed[i]...)
		}
		slices.Sort(members)
		cut := make([]Op, len(members))
		for j, i := range members {
			cut[j], held[i] = ops[i], false
		}
		return cut
	}
	seeds := make([]int, CalledBy(ops, end))
	for i := range seeds {
		seeds[i] = i
	}
	seedsFail := func(seeds []int) bool { return fails(closure(seeds)) }
	return closure(Shrink(meter, Around(seeds, CalledBy(ops, suspect), seedsFail), seedsFail))
}
