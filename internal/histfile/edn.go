package histfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hasse/internal/history"
)

// ednSyntax parses EDN as Clojure prints it.
type ednSyntax struct {
	rest     []byte
	words    *history.Words
	skipping bool            // only the structure is checked, and no value is built
	open     []history.Value // the items of the collections that are open

	// The last collection that was an event's value. Neighbouring reads often return the same.
	lastText  []byte
	lastValue history.Value
}

func (*ednSyntax) isEDN() bool { return true }

func invalidEDN(format string, args ...any) error {
	return fmt.Errorf("the event is not valid EDN: "+format, args...)
}

const oddMap = "a map has a key without a value"

func (p *ednSyntax) parse(text []byte, b *builder) (int, error) {
	p.rest, p.words, p.open = text, &b.words, p.open[:0]
	if p.rest[0] == '#' {
		p.rest = p.rest[1:]
		if tag := p.token(); len(tag) > 0 && tag[0] == '_' {
			return 0, errors.New("an event is commented out with #_; delete it, or use ;")
		}
	}
	if !p.skipSpace() {
		return 0, errCut
	} else if p.rest[0] != '{' {
		return 0, fmt.Errorf("expected an event, found %s", excerpt(text))
	}
	for p.rest = p.rest[1:]; ; {
		if more, err := p.next('}', 1); !more {
			return len(text) - len(p.rest), err
		} else if err := p.field(b); err != nil {
			return 0, err
		}
	}
}

// name reads the name of a field, or else what stands in its place.
func (p *ednSyntax) name() (name []byte, other history.Value, err error) {
	if p.rest[0] == ':' {
		return p.token()[1:], other, nil
	}
	if other, err = p.value(1); other.Kind() == history.KindString {
		name = append([]byte{}, other.Text()...)
	}
	return name, other, err
}

// field reads one field of an event.
func (p *ednSyntax) field(b *builder) error {
	name, other, err := p.name()
	if err != nil {
		return err
	}
	if more, err := p.next('}', 1); err != nil {
		return err
	} else if !more {
		return invalidEDN(oddMap)
	} else if name == nil {
		return fmt.Errorf("the event has %s where the name of a field belongs", other)
	}
	f, start := fieldNamed(name), p.rest
	if f == 0 {
		b.pass(name)
		return p.skip(1)
	}
	if f == fieldValue && len(p.lastText) > 0 && bytes.HasPrefix(start, p.lastText) && len(start) > len(p.lastText) {
		p.rest = start[len(p.lastText):]
		return b.set(f, p.lastValue)
	}
	v, err := p.value(1)
	if err == nil && f == fieldValue && (start[0] == '{' || start[0] == '[' || v.IsSet() && start[1] == '{') {
		p.lastText, p.lastValue = append(p.lastText[:0], start[:len(start)-len(p.rest)]...), v
	}
	if err != nil && (f == fieldValue || f == fieldError) {
		// Errors and faults hold whatever Java can print, and decide no verdict.
		if f == fieldValue {
			b.badValue = err
		}
		p.rest, p.open, v = start, p.open[:0], history.Value{}
		err = p.skip(1)
	}
	if err != nil {
		return err
	} else if len(p.rest) == 0 {
		return errCut // perhaps in the middle of that value
	}
	return b.set(f, v)
}

// skipSpace reports whether anything follows the white space and comments.
func (p *ednSyntax) skipSpace() bool {
	for rest := p.rest; len(rest) > 0; {
		switch rest[0] {
		case ' ', '\t', '\r', '\n', ',':
			rest = rest[1:]
		case ';':
			_, rest, _ = bytes.Cut(rest, []byte{'\n'})
		default:
			p.rest = rest
			return true
		}
	}
	p.rest = nil
	return false
}

var endsToken = [256]bool{
	' ': true, '\t': true, '\r': true, '\n': true, ',': true, ';': true, '"': true, '(': true, ')': true, '[': true, ']': true, '{': true, '}': true,
}

func (p *ednSyntax) token() []byte {
	for i, c := range p.rest {
		if endsToken[c] {
			token := p.rest[:i]
			p.rest = p.rest[i:]
			return token
		}
	}
	token := p.rest
	p.rest = nil
	return token
}

// next moves to the next item of a collection, or past its end if it has no more.
func (p *ednSyntax) next(closer byte, depth int) (bool, error) {
	for p.skipSpace() {
		if p.rest[0] == closer {
			p.rest = p.rest[1:]
			return false, nil
		} else if p.rest[0] != '#' || !bytes.HasPrefix(p.rest, []byte("#_")) {
			return true, nil
		} else if err := p.discard(depth); err != nil {
			return false, err
		}
	}
	return false, errCut
}

// discard passes over #_ and its value.
func (p *ednSyntax) discard(depth int) error {
	p.rest = p.rest[2:]
	return p.skip(depth + 1)
}

func (p *ednSyntax) skip(depth int) error {
	was := p.skipping
	p.skipping = true
	_, err := p.value(depth)
	p.skipping = was
	return err
}

func (p *ednSyntax) value(depth int) (history.Value, error) {
	if depth > history.MaxNesting {
		return history.Value{}, history.ErrNesting
	} else if !p.skipSpace() {
		return history.Value{}, errCut
	}
	switch c := p.rest[0]; c {
	case '[', '(':
		items, err := p.items(depth)
		return history.List(items...), err
	case '{':
		return p.mapIn("", depth)
	case ']', ')', '}':
		return history.Value{}, invalidEDN("unexpected %q", c)
	case '"':
		return p.quoted()
	case '#':
		return p.dispatch(depth)
	case '\\':
		return p.character()
	}
	if n, length := history.SmallInt(p.rest); length > 0 && length < len(p.rest) && endsToken[p.rest[length]] {
		p.rest = p.rest[length:]
		return history.Int(n), nil
	}
	return p.atom(p.token())
}

// items reads a collection, from its opening bracket.
func (p *ednSyntax) items(depth int) ([]history.Value, error) {
	closer, base := closerOf(p.rest[0]), len(p.open)
	p.rest = p.rest[1:]
	more, err := p.next(closer, depth)
	for ; more && len(p.open)-base < history.LongList; more, err = p.next(closer, depth) {
		item, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		} else if !p.skipping {
			p.open = append(p.open, item)
		}
	}
	first := p.open[base:]
	p.open = p.open[:base]
	if !more {
		return slices.Clone(first), err
	}
	rest, count := p.rest, len(first)
	for ; more; more, err = p.next(closer, depth) {
		if err := p.skip(depth + 1); err != nil {
			return nil, err
		}
		count++
	}
	if err != nil {
		return nil, err
	}
	items := make([]history.Value, count)
	p.rest = rest
	for i := copy(items, first); i < count && err == nil; i++ {
		if items[i], err = p.value(depth + 1); err == nil {
			_, err = p.next(closer, depth)
		}
	}
	return items, err
}

// mapIn reads a map. Clojure prints {:a/b 1} as #:a{:b 1}, which has the namespace "a".
func (p *ednSyntax) mapIn(namespace string, depth int) (history.Value, error) {
	items, err := p.items(depth)
	if err != nil {
		return history.Value{}, err
	} else if len(items)%2 != 0 {
		return history.Value{}, invalidEDN(oddMap)
	}
	fields := make([]history.Field, len(items)/2)
	for i := range fields {
		fields[i] = history.Field{Name: history.NameOf(qualify(items[2*i], namespace)), Value: items[2*i+1]}
	}
	return history.UniqueMap(fields...)
}

func qualify(key history.Value, namespace string) history.Value {
	if namespace == "" || key.Kind() != history.KindString {
		return key
	}
	name, unqualified := strings.CutPrefix(key.Text(), "_/")
	if !unqualified && !strings.Contains(name, "/") {
		name = namespace + "/" + name
	}
	switch {
	case key.Equal(key.AsKeyword()):
		return history.String(name).AsKeyword()
	case key.Equal(key.AsSymbol()):
		return history.String(name).AsSymbol()
	}
	return key
}

// dispatch reads a form that starts with #.
func (p *ednSyntax) dispatch(depth int) (history.Value, error) {
	start := p.rest
	if bytes.HasPrefix(start, []byte("#_")) {
		if err := p.discard(depth); err != nil {
			return history.Value{}, err
		}
		return p.value(depth + 1)
	}
	p.rest = p.rest[1:]
	switch tag := p.token(); {
	case len(tag) > 0 && (tag[0] == '#' || tag[0] == '\''): // ##Inf, #'var
		return history.Opaque("#" + string(tag)), nil
	case len(p.rest) == 0:
		return history.Value{}, errCut
	case len(tag) == 0 && p.rest[0] == '{':
		items, err := p.items(depth)
		return history.SetOf(items...), err
	case len(tag) == 0 && p.rest[0] == '"': // a regular expression, which has escapes of its own
		err := p.skip(depth)
		return history.Opaque(string(start[:len(start)-len(p.rest)])), err
	case len(tag) > 1 && tag[0] == ':' && p.skipSpace() && p.rest[0] == '{':
		return p.mapIn(string(tag[1:]), depth)
	case len(tag) > 0 && tag[0] == '<': // #<Object text>, from old versions of Clojure
		end := bytes.IndexByte(start, '>')
		if end < 0 || bytes.IndexByte(start[:end], '\n') >= 0 {
			return history.Value{}, invalidEDN("#< has no >")
		}
		p.rest = start[end+1:]
		return history.Opaque(string(start[:end+1])), nil
	default:
		v, err := p.value(depth + 1)
		if err != nil || p.skipping {
			return v, err
		}
		return history.Tagged(string(tag), v), nil
	}
}
