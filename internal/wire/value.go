package wire

import (
	"encoding/binary"

	"hasse/internal/history"
	"hasse/internal/intset"
)

const maxDepth = 16

// AppendSet appends a set as the gaps and widths of its ranges.
func AppendSet(b []byte, s intset.Set) []byte {
	b = AppendNat(b, len(s.Ranges()))
	var last int64
	for _, r := range s.Ranges() {
		// These differences may wrap around; the sums in Set wrap back.
		b = binary.AppendUvarint(binary.AppendVarint(b, r.Lo-last), uint64(r.Hi-r.Lo))
		last = r.Hi
	}
	return b
}

// Set reads what AppendSet wrote.
func (r *Reader) Set() intset.Set {
	ranges := make([]intset.Range, r.Count())
	var last int64
	for i := range ranges {
		lo := last + r.Int()
		if last = lo + int64(r.Uint()); last < lo {
			r.Reject()
		}
		ranges[i] = intset.Range{Lo: lo, Hi: last}
	}
	return intset.FromRanges(ranges)
}

// AppendValue appends an argument or result.
func AppendValue(b []byte, v history.Value) []byte {
	b = AppendNat(b, v.Kind())
	switch v.Kind() {
	case history.KindInt:
		n, _ := v.Int()
		b = binary.AppendVarint(b, n)
	case history.KindString, history.KindLiteral:
		b = AppendText(b, v.Text())
	case history.KindSet:
		s, _ := v.IntSet()
		b = AppendSet(b, s)
	case history.KindList:
		b = AppendNat(b, len(v.Items()))
		for _, item := range v.Items() {
			b = AppendValue(b, item)
		}
	case history.KindMap:
		b = AppendNat(b, len(v.Fields()))
		for _, f := range v.Fields() {
			b = AppendValue(AppendText(b, f.Name), f.Value)
		}
	}
	return b
}

// Value reads what AppendValue wrote.
func (r *Reader) Value() history.Value { return r.value(0) }

func (r *Reader) value(depth int) history.Value {
	if depth > maxDepth {
		r.Reject()
	}
	switch history.Kind(r.Nat(int64(history.KindMap))) {
	case history.KindInt:
		return history.Int(r.Int())
	case history.KindString:
		return history.String(r.Text())
	case history.KindLiteral:
		return history.Literal(r.Text())
	case history.KindSet:
		return history.Set(r.Set())
	case history.KindList:
		items := make([]history.Value, r.Count())
		for i := range items {
			items[i] = r.value(depth + 1)
		}
		return history.List(items...)
	case history.KindMap:
		fields := make([]history.Field, r.Count())
		for i := range fields {
			fields[i] = history.Field{Name: r.Text(), Value: r.value(depth + 1)}
		}
		return history.Map(fields...)
	}
	return history.Value{}
}
