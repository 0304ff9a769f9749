// Package intset is an immutable set of integers, stored as sorted ranges, so
// that the cost of a set follows the number of its gaps and not its size.
// It knows nothing of lattices or histories.
package intset

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"
)

// Range holds the integers from Lo to Hi, both included.
type Range struct{ Lo, Hi int64 }

// Set is a set of integers. The zero value is the empty set.
type Set struct {
	ranges []Range // ascending, with a gap between neighbours
}

// Of returns the set of the given integers.
func Of(elements ...int64) Set {
	ranges := make([]Range, len(elements))
	for i, e := range elements {
		ranges[i] = Range{e, e}
	}
	return FromRanges(ranges)
}

// FromRanges returns the union of the ranges, which may be unordered or
// overlap. A range with Lo > Hi is empty. The set takes over the slice.
func FromRanges(ranges []Range) Set {
	byLo := func(a, b Range) int { return cmp.Compare(a.Lo, b.Lo) }
	if !slices.IsSortedFunc(ranges, byLo) {
		slices.SortFunc(ranges, byLo)
	}
	merged := ranges[:0]
	for _, r := range ranges {
		if r.Lo <= r.Hi {
			merged = extend(merged, r)
		}
	}
	if len(merged) == 0 {
		return Set{}
	}
	if cap(merged) > 2*len(merged)+4 {
		merged = slices.Clone(merged)
	}
	return Set{merged}
}

// extend adds r, which starts no earlier than any range in ranges.
func extend(ranges []Range, r Range) []Range {
	if n := len(ranges); n > 0 {
		if last := &ranges[n-1]; last.Hi == math.MaxInt64 || r.Lo <= last.Hi+1 {
			last.Hi = max(last.Hi, r.Hi)
			return ranges
		}
	}
	return append(ranges, r)
}

// Ranges returns the set's ranges in order. The caller must not change them.
func (s Set) Ranges() []Range { return s.ranges }

// Empty reports whether the set has no element.
func (s Set) Empty() bool { return len(s.ranges) == 0 }

// Len returns the number of elements, or math.MaxInt64 if there are more.
func (s Set) Len() int64 {
	var n int64
	for _, r := range s.ranges {
		width := uint64(r.Hi) - uint64(r.Lo)
		if width >= uint64(math.MaxInt64-n) {
			return math.MaxInt64
		}
		n += int64(width) + 1
	}
	return n
}

// Has reports whether e is in the set.
func (s Set) Has(e int64) bool {
	i := sort.Search(len(s.ranges), func(i int) bool { return s.ranges[i].Hi >= e })
	return i < len(s.ranges) && s.ranges[i].Lo <= e
}

// Equal reports whether both sets have the same elements.
func (s Set) Equal(t Set) bool { return slices.Equal(s.ranges, t.ranges) }

// SubsetOf reports whether every element of s is in t.
func (s Set) SubsetOf(t Set) bool {
	j := 0
	for _, r := range s.ranges {
		for j < len(t.ranges) && t.ranges[j].Hi < r.Lo {
			j++
		}
		if j == len(t.ranges) || t.ranges[j].Lo > r.Lo || t.ranges[j].Hi < r.Hi {
			return false
		}
	}
	return true
}

// Union returns the elements that are in either set.
func (s Set) Union(t Set) Set {
	if t.SubsetOf(s) {
		return s
	}
	if s.SubsetOf(t) {
		return t
	}
	a, b := s.ranges, t.ranges
	out := make([]Range, 0, len(a)+len(b))
	for len(a) > 0 || len(b) > 0 {
		if len(b) == 0 || (len(a) > 0 && a[0].Lo <= b[0].Lo) {
			out, a = extend(out, a[0]), a[1:]
		} else {
			out, b = extend(out, b[0]), b[1:]
		}
	}
	return Set{out}
}

// Minus returns the elements of s that are not in t.
func (s Set) Minus(t Set) Set {
	var out []Range
	holes := t.ranges
	for _, r := range s.ranges {
		for len(holes) > 0 && holes[0].Hi < r.Lo {
			holes = holes[1:]
		}
		covered := false
		for _, h := range holes {
			if h.Lo > r.Hi {
				break
			}
			if h.Lo > r.Lo {
				out = append(out, Range{r.Lo, h.Lo - 1})
			}
			if covered = h.Hi >= r.Hi; covered {
				break
			}
			r.Lo = h.Hi + 1
		}
		if !covered {
			out = append(out, r)
		}
	}
	return Set{out}
}

// All yields the elements in ascending order.
func (s Set) All(yield func(int64) bool) {
	for _, r := range s.ranges {
		for e := r.Lo; ; e++ {
			if !yield(e) {
				return
			}
			if e == r.Hi {
				break
			}
		}
	}
}

// String writes the set for people, as in {0..41, 43}. It leaves out the
// middle of a set with many gaps.
func (s Set) String() string {
	const head, tail = 4, 4
	b := []byte{'{'}
	for i, r := range s.ranges {
		if i >= head && i < len(s.ranges)-tail {
			if i == head {
				b = append(b, ", …"...)
			}
			continue
		}
		if i > 0 {
			b = append(b, ", "...)
		}
		b = strconv.AppendInt(b, r.Lo, 10)
		switch r.Hi {
		case r.Lo:
		case r.Lo + 1:
			b = strconv.AppendInt(append(b, ", "...), r.Hi, 10)
		default:
			b = strconv.AppendInt(append(b, ".."...), r.Hi, 10)
		}
	}
	return string(append(b, '}'))
}
