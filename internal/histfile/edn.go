package histfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"hasse/internal/history"
)

// ednSyntax parses EDN as Clojure prints it. Keywords, symbols and characters
// become strings, as they do when Jepsen writes JSON, and tags are dropped.
type ednSyntax struct {
	rest  []byte
	words *builder
}

func (*ednSyntax) isEDN() bool { return true }

func (p *ednSyntax) parse(record []byte, b *builder) error {
	p.rest, p.words = record, b
	if p.rest[0] == '#' {
		p.rest = p.rest[1:]
		if tag := p.token(); len(tag) > 0 && tag[0] == '_' {
			return errors.New("an event is commented out with #_; delete it, or use ;")
		}
	}
	if !p.skipSpace() {
		return errCut
	} else if p.rest[0] != '{' {
		return fmt.Errorf("expected an event, found %s", excerpt(record))
	}
	items, err := p.pairs(0)
	for i := 0; err == nil && i < len(items); i += 2 {
		if items[i].Kind() != history.KindString {
			return fmt.Errorf("the event has %s where the name of a field belongs", items[i])
		}
		err = b.set(fieldNamed([]byte(items[i].Text())), items[i+1])
	}
	return err
}

// skipSpace reports whether anything follows the white space and comments.
func (p *ednSyntax) skipSpace() bool {
	for len(p.rest) > 0 {
		switch p.rest[0] {
		case ' ', '\t', '\r', '\n', ',':
			p.rest = p.rest[1:]
		case ';':
			_, p.rest, _ = bytes.Cut(p.rest, []byte{'\n'})
		default:
			return true
		}
	}
	return false
}

func (p *ednSyntax) token() []byte {
	n := bytes.IndexAny(p.rest, " \t\r\n,;\"()[]{}")
	if n < 0 {
		n = len(p.rest)
	}
	token := p.rest[:n]
	p.rest = p.rest[n:]
	return token
}

func (p *ednSyntax) value(depth int) (history.Value, error) {
	if depth > MaxNesting {
		return history.Value{}, errNesting
	} else if !p.skipSpace() {
		return history.Value{}, errCut
	}
	switch c := p.rest[0]; c {
	case '[', '(':
		items, err := p.items(depth)
		return history.List(items...), err
	case '{':
		items, err := p.pairs(depth)
		fields := make([]history.Field, len(items)/2)
		for i := range fields {
			fields[i] = history.Field{Name: text(items[2*i]), Value: items[2*i+1]}
		}
		return history.Map(fields...), err
	case ']', ')', '}':
		return history.Value{}, fmt.Errorf("the event is not valid EDN: unexpected %q", c)
	case '"':
		return p.quoted()
	case '#':
		return p.dispatch(depth)
	case '\\':
		if len(p.rest) < 2 {
			return history.Value{}, errCut
		}
		first := p.rest[1:2] // may be a bracket
		p.rest = p.rest[2:]
		return history.String(string(first) + string(p.token())), nil
	}
	return p.atom(p.token())
}

// items reads a collection, from its opening bracket.
func (p *ednSyntax) items(depth int) ([]history.Value, error) {
	closer := closerOf(p.rest[0])
	p.rest = p.rest[1:]
	var items []history.Value
	for p.skipSpace() {
		if p.rest[0] == closer {
			p.rest = p.rest[1:]
			return items, nil
		}
		var discard bool
		p.rest, discard = bytes.CutPrefix(p.rest, []byte("#_"))
		item, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		} else if !discard {
			items = append(items, item)
		}
	}
	return nil, errCut
}

func (p *ednSyntax) pairs(depth int) ([]history.Value, error) {
	items, err := p.items(depth)
	if len(items)%2 != 0 {
		return nil, errors.New("the event is not valid EDN: a map has a key without a value")
	}
	return items, err
}

// dispatch reads a form that starts with #.
func (p *ednSyntax) dispatch(depth int) (history.Value, error) {
	p.rest = p.rest[1:]
	if bytes.HasPrefix(p.rest, []byte{'{'}) {
		items, err := p.items(depth)
		if set, ok := history.List(items...).IntSet(); ok {
			return history.Set(set), err
		}
		slices.SortFunc(items, compareElements)
		return history.List(items...), err
	}
	if tag := p.token(); len(tag) > 0 && (tag[0] == '#' || tag[0] == '\'') { // ##Inf, #'var
		return history.String(string(tag[1:])), nil
	}
	return p.value(depth + 1)
}

// compareElements orders the elements of a set, so that equal sets are equal lists.
func compareElements(a, b history.Value) int {
	if order := strings.Compare(a.Text(), b.Text()); order != 0 {
		return order
	}
	return bytes.Compare(a.AppendJSON(nil), b.AppendJSON(nil))
}

func (p *ednSyntax) atom(token []byte) (history.Value, error) {
	switch string(token) {
	case "nil":
		return history.Value{}, nil
	case "true", "false":
		return history.Literal(string(token)), nil
	}
	digits := bytes.TrimLeft(token, "+-")
	isNumber := len(digits) > 0 && digits[0] >= '0' && digits[0] <= '9'
	// Ratios and the addresses in #object[…] are kept as text.
	if !isNumber || bytes.ContainsAny(token, "/x") {
		return p.words.word(bytes.TrimPrefix(token, []byte{':'})), nil
	}
	v, err := history.Number(string(bytes.TrimRight(token, "NM")))
	if err != nil && len(bytes.TrimSpace(p.rest)) == 0 {
		err = errCut
	}
	return v, err
}

func (p *ednSyntax) quoted() (history.Value, error) {
	var s []byte
	for rest := p.rest[1:]; ; {
		i := bytes.IndexAny(rest, `"\`)
		if i < 0 || rest[i] == '\\' && i+1 == len(rest) {
			return history.Value{}, errCut
		}
		if s = append(s, rest[:i]...); rest[i] == '"' {
			p.rest = rest[i+1:]
			return history.String(string(s)), nil
		}
		var units []uint16
		for rest = rest[i:]; len(rest) >= 6 && string(rest[:2]) == `\u`; rest = rest[6:] {
			unit, err := strconv.ParseUint(string(rest[2:6]), 16, 16)
			if err != nil {
				return history.Value{}, fmt.Errorf("the event is not valid EDN: bad escape %q", rest[:6])
			}
			units = append(units, uint16(unit))
		}
		if units != nil {
			s = append(s, string(utf16.Decode(units))...)
		} else if k := strings.IndexByte(`ntrbf"\`, rest[1]); k >= 0 {
			s, rest = append(s, "\n\t\r\b\f\"\\"[k]), rest[2:]
		} else {
			s, rest = append(s, rest[:2]...), rest[2:] // as in a regular expression
		}
	}
}
