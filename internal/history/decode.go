package history

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hasse/internal/intset"
)

// MaxNesting is how deep collections may lie in each other.
const MaxNesting = 100

// LongList is the length at which a parser counts the rest of a list before it
// reads on. The list is then allocated once, and at its size.
const LongList = 4096

// The errors of a Decoder that say nothing of one value.
var (
	ErrSyntax  = errors.New("the text is not valid JSON")
	ErrNesting = fmt.Errorf("an event is nested deeper than the limit of %d", MaxNesting)
)

// UnmarshalJSON implements json.Unmarshaler.
func (v *Value) UnmarshalJSON(data []byte) (err error) {
	d := Decoder{text: data}
	if *v, err = d.Value(); err == nil {
		if d.peek(); d.at < len(data) {
			err = ErrSyntax
		}
	}
	return err
}

// Decoder reads JSON in one pass. Its values keep no reference to the text.
type Decoder struct {
	Words *Words // may be nil

	text     []byte
	at       int
	depth    int
	skipping bool    // values are checked, and not built
	items    []Value // of the lists that are open
	unquoted []byte
	ranges   []intset.Range
	lastSet  Value
}

// Reset starts on a new text.
func (d *Decoder) Reset(text []byte) { d.text, d.at, d.depth, d.items = text, 0, 0, d.items[:0] }

// Offset returns the number of bytes read.
func (d *Decoder) Offset() int { return d.at }

// peek passes white space, and returns the next byte, or 0 at the end.
func (d *Decoder) peek() byte {
	for ; d.at < len(d.text); d.at++ {
		if c := d.text[d.at]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// Skip passes over a value.
func (d *Decoder) Skip() error {
	was := d.skipping
	d.skipping = true
	_, err := d.Value()
	d.skipping = was
	return err
}

// Value reads a value.
func (d *Decoder) Value() (Value, error) {
	switch d.peek() {
	case '"':
		text, err := d.quoted()
		if err != nil || d.skipping {
			return Value{}, err
		} else if d.Words == nil {
			return String(string(text)), nil
		}
		return d.Words.String(text), nil
	case '[':
		return d.list()
	case '{':
		return d.object()
	case 'n':
		return Value{}, d.expect("null")
	case 't':
		return literalTrue, d.expect("true")
	case 'f':
		return literalFalse, d.expect("false")
	}
	return d.number()
}

var literalTrue, literalFalse = Literal("true"), Literal("false")

func (d *Decoder) expect(word string) error {
	if end := d.at + len(word); end <= len(d.text) && string(d.text[d.at:end]) == word {
		d.at = end
		return nil
	}
	return ErrSyntax
}

// accept passes the next byte if it is one of the given.
func (d *Decoder) accept(oneOf string) bool {
	if d.at == len(d.text) || strings.IndexByte(oneOf, d.text[d.at]) < 0 {
		return false
	}
	d.at++
	return true
}

func (d *Decoder) digits() bool {
	start := d.at
	for d.at < len(d.text) && d.text[d.at]-'0' <= 9 {
		d.at++
	}
	return d.at > start
}

func (d *Decoder) number() (Value, error) {
	start := d.at
	n, length := SmallInt(d.text[start:])
	if end := start + length; length > 0 && (end == len(d.text) || d.text[end] != '.' && d.text[end]|' ' != 'e') {
		d.at = end
		return Int(n), nil
	}
	d.accept("-")
	valid := (d.accept("0") || d.digits()) && (!d.accept(".") || d.digits())
	if valid && d.accept("eE") {
		d.accept("+-")
		valid = d.digits()
	}
	if !valid {
		return Value{}, ErrSyntax
	} else if d.skipping {
		return Value{}, nil
	}
	return Number(string(d.text[start:d.at]))
}

// quoted reads a string. The bytes are valid until the next one is read.
func (d *Decoder) quoted() ([]byte, error) {
	text, start, escaped := d.text, d.at+1, false
	for i := start; i < len(text); {
		switch c := text[i]; {
		case c == '"':
			if d.at = i + 1; !escaped {
				return text[start:i], nil
			}
			d.unquoted = append(d.unquoted, text[start:i]...)
			return d.unquoted, nil
		case c < ' ':
			return nil, ErrSyntax
		case c != '\\':
			i++
		default:
			r, length := escapeAt(text[i:])
			if length == 0 {
				return nil, ErrSyntax
			} else if !escaped {
				d.unquoted, escaped = d.unquoted[:0], true
			}
			d.unquoted = AppendRune(append(d.unquoted, text[start:i]...), r)
			i += length
			start = i
		}
	}
	return nil, ErrSyntax
}

func escapeAt(text []byte) (r rune, length int) {
	if len(text) > 1 {
		if k := strings.IndexByte(`"\/bfnrt`, text[1]); k >= 0 {
			return rune("\"\\/\b\f\n\r\t"[k]), 2
		}
	}
	return UnicodeEscape(text)
}

// open enters a collection, and reports whether it has an item.
func (d *Decoder) open(closer byte) (bool, error) {
	if d.at++; d.depth == MaxNesting {
		return false, ErrNesting
	} else if d.peek() == closer {
		d.at++
		return false, nil
	}
	d.depth++
	return true, nil
}

// next passes what follows an item, and reports whether that is another.
func (d *Decoder) next(closer byte) (bool, error) {
	switch d.peek() {
	case ',':
		d.at++
		return true, nil
	case closer:
		d.at++
		d.depth--
		return false, nil
	}
	return false, ErrSyntax
}

func (d *Decoder) list() (Value, error) {
	base := len(d.items)
	more, err := d.open(']')
	for ; more && len(d.items)-base < LongList; more, err = d.next(']') {
		item, err := d.Value()
		if err != nil {
			return Value{}, err
		} else if !d.skipping {
			d.items = append(d.items, item)
		}
	}
	first := d.items[base:]
	d.items = d.items[:base]
	if !more {
		return List(slices.Clone(first)...), err
	}
	at, depth, count := d.at, d.depth, len(first)
	for ; more; more, err = d.next(']') {
		if err := d.Skip(); err != nil {
			return Value{}, err
		}
		count++
	}
	if err != nil {
		return Value{}, err
	}
	items := make([]Value, count)
	d.at, d.depth = at, depth
	for i := copy(items, first); i < count && err == nil; i++ {
		if items[i], err = d.Value(); err == nil {
			_, err = d.next(']')
		}
	}
	return List(items...), err
}

// Members reads an object. It calls each with the name of every member, and each
// must then read or skip the value, after which the name is no longer valid.
func (d *Decoder) Members(each func(name []byte) error) error {
	if d.peek() != '{' {
		return ErrSyntax
	}
	more, err := d.open('}')
	for ; more; more, err = d.next('}') {
		if d.peek() != '"' {
			return ErrSyntax
		}
		name, err := d.quoted()
		if err != nil || d.peek() != ':' {
			return ErrSyntax
		}
		d.at++
		if err := each(name); err != nil {
			return err
		}
	}
	return err
}

func (d *Decoder) object() (Value, error) {
	if set, ok := d.ownRanges(); ok {
		return set, nil
	}
	var fields []Field
	escaped := false // the first name has an escape
	start := d.at
	err := d.Members(func(name []byte) (err error) {
		if d.skipping {
			return d.Skip()
		} else if fields == nil {
			escaped = slices.Contains(d.text[start:d.at], '\\')
		}
		f := Field{Name: string(name)}
		if strings.HasPrefix(f.Name, ednName) {
			f.Name = NameOf(String(f.Name))
		}
		f.Value, err = d.Value()
		fields = append(fields, f)
		return err
	})
	if err != nil {
		return Value{}, err
	}
	m, err := UniqueMap(fields...)
	if err == nil && !escaped {
		m, _, err = m.Ranges()
	}
	return m, err
}
