package histfile

import (
	"bytes"
	"errors"
	"fmt"

	"hasse/internal/history"
)

// syntax is a notation in which an event is one map.
type syntax interface {
	// parse hands the fields of the record to b. If the record is sound as far
	// as it goes, but incomplete, it returns errCut.
	parse(record []byte, b *builder) error
	isEDN() bool
}

var (
	errCut     = errors.New("the event is cut short")
	errNesting = fmt.Errorf("an event is nested deeper than the limit of %d", MaxNesting)
)

const cutWarning = "dropped the last event, which is cut short"

// readRecords reads maps that stand alone or inside one list.
func readRecords(in *input, s syntax, each func(*history.Event) error) error {
	var b builder
	var closer byte // of the enclosing list, until it is seen
	for started, closed := false, false; ; started = true {
		c, ok := in.skipSpace()
		switch {
		case !ok:
			if closer != 0 {
				in.warn(in.line, "the list of events is never closed, so the file may be cut short")
			}
			return nil
		case c == ';' && s.isEDN():
			if err := in.skipLine(); err != nil {
				return err
			}
		case closed:
			return in.fail(in.line, fmt.Errorf("found %s after the end of the list of events", excerpt(in.rest)))
		case c == ',':
			in.consume(1)
		case !started && (c == '[' || c == '('):
			closer = closerOf(c)
			in.consume(1)
		case c == closer && closer != 0:
			closer, closed = 0, true
			in.consume(1)
		case c == '{' || c == '#' && s.isEDN():
			if last, err := readRecord(in, s, &b, each); last || err != nil {
				return err
			}
		default:
			return in.fail(in.line, fmt.Errorf("expected an event, found %s", excerpt(in.rest)))
		}
	}
}

// readRecord reads one event, and reports whether it was a last one cut short.
func readRecord(in *input, s syntax, b *builder, each func(*history.Event) error) (last bool, err error) {
	record, framing := frame(in, s.isEDN())
	b.reset(in.line)
	if err = s.parse(record, b); framing != nil && (err == nil || errors.Is(err, errCut)) {
		// An event that lost its end swallows those after it. Then that is the cause.
		if err = framing; !continues(record, in.column) {
			err = errors.New("the event is not closed before the next one starts")
		} else if errors.Is(framing, errCut) {
			in.warn(in.line, cutWarning)
			return true, nil
		}
	}
	if err == nil {
		err = b.finish()
	}
	if err != nil {
		return false, in.fail(in.line, err)
	}
	in.consume(len(record))
	return false, each(&b.event)
}

// frame returns the input up to the bracket that closes its first, or with an
// error all that it went through.
func frame(in *input, edn bool) ([]byte, error) {
	depth, i := 0, 0
	var until byte // ends the string or comment that i is in
	for i <= MaxEventBytes {
		if i >= len(in.rest) && !in.more() {
			return in.rest, errCut
		}
		for text := in.rest; i < len(text); i++ {
			switch c := text[i]; {
			case c == '\\' && until != '\n':
				i++
			case until != 0:
				if c == until {
					until = 0
				}
			case c == '"':
				until = '"'
			case c == ';' && edn:
				until = '\n'
			case c == '{' || c == '[' || c == '(':
				if depth++; depth > MaxNesting {
					return text[:i], errNesting
				}
			case c == '}' || c == ']' || c == ')':
				if depth--; depth <= 0 {
					return text[:i+1], nil
				}
			}
		}
	}
	return in.rest, errTooLong
}

// continues reports whether all later lines of a record that starts in the
// given column are indented further, as the lines of one event are.
func continues(record []byte, column int) bool {
	_, later, _ := bytes.Cut(record, []byte{'\n'})
	for line := range bytes.Lines(later) {
		if text := bytes.TrimLeft(line, " \t\r\n"); len(text) > 0 && len(line)-len(text) <= column {
			return false
		}
	}
	return true
}

func closerOf(opener byte) byte {
	if opener == '(' {
		return ')'
	}
	return opener + 2 // ] and } in ASCII
}
