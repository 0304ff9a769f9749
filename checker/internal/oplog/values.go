package oplog

import (
	"hash/maphash"

	"hasse/internal/history"
)

// Ref stands for a value in a Log. Equal values have equal Refs, and the zero
// Ref is nil. An odd Ref holds a small integer; an even one indexes a table.
type Ref int32

// values stores each distinct value once.
type values struct {
	table  []history.Value
	packed packedSets
	// places has, for each value after the first few, its index in table, or
	// the complement of its place in packed.
	places []int32
	byHash map[uint32]Ref
	seed   maphash.Seed
	// Neighbouring events often carry the same value.
	last    history.Value
	lastRef Ref
}

// few is how many values are stored as they are, for a short history's speed.
const few = 1 << 12

// Intern returns the Ref of v.
func (vs *values) Intern(v history.Value) Ref {
	if n, ok := v.Int(); ok && n >= -1<<30 && n < 1<<30 {
		return Ref(n<<1 | 1)
	}
	if v.IsNil() {
		return 0
	}
	if vs.last.Equal(v) {
		return vs.lastRef
	}
	if vs.byHash == nil {
		vs.byHash, vs.seed = map[uint32]Ref{}, maphash.MakeSeed()
	}
	for h := uint32(vs.hash(v)); ; h++ {
		ref, taken := vs.byHash[h]
		if !taken {
			vs.store(v)
			ref = Ref(vs.Distinct() << 1)
			vs.byHash[h] = ref
		} else if !vs.Value(ref).Equal(v) {
			continue
		}
		vs.last, vs.lastRef = v, ref
		return ref
	}
}

func (vs *values) store(v history.Value) {
	if len(vs.table) >= few {
		if place, ok := vs.packed.add(v); ok {
			vs.places = append(vs.places, ^place)
			return
		}
		vs.places = append(vs.places, int32(len(vs.table)))
	}
	vs.table = append(vs.table, v)
}

// Value returns the value that r stands for.
func (vs *values) Value(r Ref) history.Value {
	switch {
	case r&1 == 1:
		return history.Int(int64(r >> 1))
	case r == 0:
		return history.Value{}
	case r.Index() <= few:
		return vs.table[r.Index()-1]
	}
	place := vs.places[r.Index()-few-1]
	if place < 0 {
		return vs.packed.at(^place)
	}
	return vs.table[place]
}

// Index numbers the stored values from 1 to Distinct. It is 0 for nil, and
// means nothing for an integer.
func (r Ref) Index() int { return int(r >> 1) }

// Distinct returns the number of stored values.
func (vs *values) Distinct() int { return min(len(vs.table), few) + len(vs.places) }

func (vs *values) hash(v history.Value) uint64 {
	h := uint64(v.Kind())
	mix := func(x uint64) {
		h = (h ^ x) * 0x9e3779b97f4a7c15
		h ^= h >> 29
	}
	switch v.Kind() {
	case history.KindInt:
		n, _ := v.Int()
		mix(uint64(n))
	case history.KindString, history.KindLiteral:
		mix(maphash.String(vs.seed, v.Text()))
	case history.KindSet:
		set, _ := v.IntSet()
		for _, r := range set.Ranges() {
			mix(uint64(r.Lo))
			mix(uint64(r.Hi))
		}
	}
	for _, item := range v.Items() {
		mix(vs.hash(item))
	}
	for _, f := range v.Fields() {
		mix(maphash.String(vs.seed, f.Name))
		mix(vs.hash(f.Value))
	}
	return h
}
