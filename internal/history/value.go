package history

import (
	"cmp"
	"slices"
	"strings"

	"hasse/internal/intset"
)

// Kind is the shape of a Value.
type Kind uint8

// The shapes of a Value.
const (
	KindNil     Kind = iota
	KindInt          // fits an int64
	KindString       // text; also EDN's keywords, symbols and characters
	KindLiteral      // any other scalar, as its text: true, 1.5, a huge integer, a tagged value
	KindList         // in order; also a set whose elements are not all integers
	KindSet          // of integers
	KindMap          // fields, sorted by name
)

// Value is an immutable argument or result. The zero value is nil.
type Value struct {
	kind Kind
	form form
	n    int64
	body *body
}

// body is small, since an input can hold millions of strings and lists.
type body struct {
	text  string
	items []Value
	rare  *rare
}

type rare struct {
	set    intset.Set
	fields []Field
}

// Field is one entry of a map. Its Name is its key, if that is text, and
// otherwise what NameOf gives.
type Field struct {
	Name  string
	Value Value
}

// Int returns an integer value.
func Int(n int64) Value { return Value{kind: KindInt, n: n} }

// String returns a text value.
func String(s string) Value { return Value{kind: KindString, body: &body{text: s}} }

// Literal returns the scalar that the given JSON text denotes.
func Literal(json string) Value { return Value{kind: KindLiteral, body: &body{text: json}} }

// List returns a list, which takes over items.
func List(items ...Value) Value {
	if len(items) == 0 {
		return Value{kind: KindList}
	}
	return Value{kind: KindList, body: &body{items: items}}
}

// Set returns a set of integers.
func Set(s intset.Set) Value {
	if s.Empty() {
		return Value{kind: KindSet}
	}
	return Value{kind: KindSet, body: rareBody(rare{set: s})}
}

// Map returns a map, which takes over fields.
func Map(fields ...Field) Value {
	if len(fields) == 0 {
		return Value{kind: KindMap}
	}
	slices.SortStableFunc(fields, func(a, b Field) int { return strings.Compare(a.Name, b.Name) })
	return Value{kind: KindMap, body: rareBody(rare{fields: fields})}
}

// rareBody makes both parts in one allocation.
func rareBody(r rare) *body {
	both := &struct {
		body body
		rare rare
	}{rare: r}
	both.body.rare = &both.rare
	return &both.body
}

var (
	emptyBody body
	emptyRare rare
)

func (v Value) rare() *rare {
	if r := v.contents().rare; r != nil {
		return r
	}
	return &emptyRare
}

func (v Value) contents() *body {
	if v.body == nil {
		return &emptyBody
	}
	return v.body
}

// Kind returns the value's shape.
func (v Value) Kind() Kind { return v.kind }

// IsNil reports whether the value is nil.
func (v Value) IsNil() bool { return v.kind == KindNil }

// Int returns the integer, and whether the value is one.
func (v Value) Int() (int64, bool) { return v.n, v.kind == KindInt }

// Text returns the text of a string or a literal, and otherwise "".
func (v Value) Text() string { return v.contents().text }

// Items returns the items of a list, and otherwise nil.
func (v Value) Items() []Value { return v.contents().items }

// Fields returns the fields of a map, and otherwise nil.
func (v Value) Fields() []Field { return v.rare().fields }

// Field returns the named field of a map, or nil.
func (v Value) Field(name string) Value {
	fields := v.Fields()
	if len(fields) <= 8 {
		for i := range fields {
			if fields[i].Name == name {
				return fields[i].Value
			}
		}
		return Value{}
	}
	if i, found := slices.BinarySearchFunc(fields, name, func(f Field, name string) int { return strings.Compare(f.Name, name) }); found {
		return fields[i].Value
	}
	return Value{}
}

// IsSet reports whether the value is a set, of integers or not. The order of its items then means nothing.
func (v Value) IsSet() bool { return v.kind == KindSet || v.form == formSet }

// IntSet returns the value as a set, and whether it is a set or a list of integers.
func (v Value) IntSet() (intset.Set, bool) {
	if v.kind != KindList {
		return v.rare().set, v.kind == KindSet
	}
	items, runs := v.Items(), 0
	startsRun := func(i int) bool { return i == 0 || items[i].n < items[i-1].n || uint64(items[i].n-items[i-1].n) > 1 }
	for i := range items {
		if items[i].kind != KindInt {
			return intset.Set{}, false
		} else if startsRun(i) {
			runs++
		}
	}
	ranges := make([]intset.Range, 0, runs)
	for i, item := range items {
		if startsRun(i) {
			ranges = append(ranges, intset.Range{Lo: item.n})
		}
		ranges[len(ranges)-1].Hi = item.n
	}
	return intset.FromRanges(ranges), true
}

// Equal reports whether both values have the same shape and contents.
func (v Value) Equal(w Value) bool {
	return v.kind == w.kind && v.form == w.form && v.n == w.n && (v.body == w.body || compareContents(v, w) == 0)
}

// compare is a total order, in which exactly the equal values tie.
func compare(v, w Value) int {
	if order := cmp.Or(cmp.Compare(v.kind, w.kind), cmp.Compare(v.form, w.form), cmp.Compare(v.n, w.n)); order != 0 || v.body == w.body {
		return order
	}
	return compareContents(v, w)
}

func compareContents(v, w Value) int {
	switch v.kind {
	case KindList:
		return slices.CompareFunc(v.Items(), w.Items(), compare)
	case KindSet:
		return slices.CompareFunc(v.rare().set.Ranges(), w.rare().set.Ranges(), func(a, b intset.Range) int {
			return cmp.Or(cmp.Compare(a.Lo, b.Lo), cmp.Compare(a.Hi, b.Hi))
		})
	case KindMap:
		return slices.CompareFunc(v.Fields(), w.Fields(), func(f, g Field) int {
			return cmp.Or(strings.Compare(f.Name, g.Name), compare(f.Value, g.Value))
		})
	}
	return strings.Compare(v.Text(), w.Text())
}
