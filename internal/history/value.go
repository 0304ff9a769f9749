package history

import (
	"slices"
	"strconv"
	"strings"

	"hasse/internal/intset"
)

// Kind is the shape of a Value.
type Kind uint8

// The shapes of a Value.
const (
	KindNil     Kind = iota
	KindInt          // fits an int64
	KindString       // text
	KindLiteral      // any other scalar, as its JSON text: true, 1.5, a huge integer
	KindList         // in order; also a set whose elements are not all integers
	KindSet          // of integers
	KindMap          // fields, sorted by name
)

// Value is an immutable argument or result. The zero value is nil.
type Value struct {
	kind Kind
	n    int64
	body *body
}

type body struct {
	text   string
	items  []Value
	set    intset.Set
	fields []Field
}

// Field is one entry of a map.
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
func List(items ...Value) Value { return Value{kind: KindList, body: &body{items: items}} }

// Set returns a set of integers.
func Set(s intset.Set) Value { return Value{kind: KindSet, body: &body{set: s}} }

// Map returns a map, which takes over fields.
func Map(fields ...Field) Value {
	slices.SortStableFunc(fields, func(a, b Field) int { return strings.Compare(a.Name, b.Name) })
	return Value{kind: KindMap, body: &body{fields: fields}}
}

var emptyBody body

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
func (v Value) Fields() []Field { return v.contents().fields }

// Field returns the named field of a map, or nil.
func (v Value) Field(name string) Value {
	for _, f := range v.Fields() {
		if f.Name == name {
			return f.Value
		}
	}
	return Value{}
}

// IntSet returns the value as a set, and whether it is a set or a list of integers.
func (v Value) IntSet() (intset.Set, bool) {
	if v.kind != KindList {
		return v.contents().set, v.kind == KindSet
	}
	ranges := make([]intset.Range, len(v.Items()))
	for i, item := range v.Items() {
		if item.kind != KindInt {
			return intset.Set{}, false
		}
		ranges[i] = intset.Range{Lo: item.n, Hi: item.n}
	}
	return intset.FromRanges(ranges), true
}

// Equal reports whether both values have the same shape and contents.
func (v Value) Equal(w Value) bool {
	if v.kind != w.kind || v.n != w.n {
		return false
	}
	a, b := v.contents(), w.contents()
	return a == b || a.text == b.text && a.set.Equal(b.set) &&
		slices.EqualFunc(a.items, b.items, Value.Equal) &&
		slices.EqualFunc(a.fields, b.fields, func(f, g Field) bool { return f.Name == g.Name && f.Value.Equal(g.Value) })
}

// String writes the value for people. Text is quoted, so it is safe to print
// on a terminal, and long collections are cut.
func (v Value) String() string {
	const most = 12
	var parts []string
	switch v.kind {
	case KindNil:
		return "nil"
	case KindInt:
		return strconv.FormatInt(v.n, 10)
	case KindString:
		return strconv.Quote(v.Text())
	case KindLiteral:
		return v.Text()
	case KindSet:
		return v.body.set.String()
	case KindList:
		for _, item := range v.Items()[:min(len(v.Items()), most)] {
			parts = append(parts, item.String())
		}
		if len(v.Items()) > most {
			parts = append(parts, "…")
		}
		return "[" + strings.Join(parts, ", ") + "]"
	default:
		for _, f := range v.Fields() {
			name := strconv.Quote(f.Name)
			parts = append(parts, name[1:len(name)-1]+": "+f.Value.String())
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
}
