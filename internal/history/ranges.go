package history

import (
	"bytes"
	"errors"
	"slices"

	"hasse/internal/intset"
)

const rangesName = "ranges"

// ownRanges reads a set that is spelled as AppendJSON spells one, without building
// its lists. It leaves any other text, and every error, to object.
func (d *Decoder) ownRanges() (Value, bool) {
	const start = `{"` + rangesName + `":[`
	text := d.text[d.at:]
	if !bytes.HasPrefix(text, []byte(start)) || d.depth+3 > MaxNesting {
		return Value{}, false
	}
	d.ranges = d.ranges[:0]
	at := len(start)
	number := func(before, after byte) (n int64, ok bool) {
		if at >= len(text) || text[at] != before {
			return 0, false
		}
		n, length := SmallInt(text[at+1:])
		at += 1 + length
		return n, length > 0 && at+2 < len(text) && text[at] == after
	}
	for more := true; more; at += 2 {
		lo, loOK := number('[', ',')
		hi, hiOK := number(',', ']')
		if !loOK || !hiOK || lo > hi {
			return Value{}, false
		}
		d.ranges = append(d.ranges, intset.Range{Lo: lo, Hi: hi})
		if more = text[at+1] == ','; !more && (text[at+1] != ']' || text[at+2] != '}') {
			return Value{}, false
		}
	}
	d.at += at + 1
	// Neighbouring reads often return the same set.
	if !slices.Equal(d.lastSet.rare().set.Ranges(), d.ranges) {
		d.lastSet = Set(intset.FromRanges(slices.Clone(d.ranges)))
	}
	return d.lastSet, true
}

// Ranges returns the set that a map stands for, if its one field is "ranges" and holds a list of lists.
func (v Value) Ranges() (set Value, isSet bool, err error) {
	fields := v.Fields()
	if len(fields) != 1 || BareName(fields[0].Name) != rangesName || fields[0].Value.kind != KindList ||
		slices.ContainsFunc(fields[0].Value.Items(), func(item Value) bool { return item.kind != KindList }) {
		return v, false, nil
	}
	pairs := fields[0].Value.Items()
	ranges := make([]intset.Range, len(pairs))
	for i, pair := range pairs {
		ends := pair.Items()
		if len(ends) != 2 || ends[0].kind != KindInt || ends[1].kind != KindInt || ends[0].n > ends[1].n {
			return Value{}, true, errRanges
		}
		ranges[i] = intset.Range{Lo: ends[0].n, Hi: ends[1].n}
	}
	return Set(intset.FromRanges(ranges)), true, nil
}

var errRanges = errors.New(`"ranges" must be a list of [low, high] pairs of 64-bit integers, with low at most high`)
