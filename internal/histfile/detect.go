package histfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
)

const ednSpace = `(?:[\s,]|;.*\n)*`

var (
	jsonStart = regexp.MustCompile(`^(?:\[\s*)?\{\s*(?:"|$)|^\[\s*\]?\s*$`)
	ednStart  = regexp.MustCompile(`^(?:[\[(]` + ednSpace + `)?(?:#[\w./-]+\s*)?\{` + ednSpace + `(?::|$)|^[\[(]` + ednSpace + `[\])]?` + ednSpace + `$`)
	// eventPiece matches what is left of a damaged event, which must not pass for log text.
	eventPiece = regexp.MustCompile(`(?i)["':]type["']?[\s:]+["':]+(?:invoke|ok|fail|info)\b|\s:(?:invoke|ok|fail)\s|^[\[{]\s*["':{]`)
)

// findStart skips the text above the first event and returns the format, which
// must be the wanted one, if any. It returns "" for a file with nothing in it.
func (in *input) findStart(want string) (string, error) {
	const lookahead = 8 << 10
	skipped, first := 0, 0
	for {
		c, ok := in.skipSpace()
		if !ok && skipped > 0 {
			return "", in.fail(0, errors.New("found no event: this is not JSON Lines, a JSON array, Jepsen EDN or a Jepsen log"))
		} else if !ok {
			return "", nil
		}
		head := in.peek(lookahead)
		line, _, _ := bytes.Cut(head, []byte{'\n'})
		format := detect(head, line)
		switch {
		case c == ';':
		case format != "" && (want != Log || format == Log):
			if syntaxOf(format) != syntaxOf(cmp.Or(want, format)) {
				return "", in.fail(in.line, fmt.Errorf("the format is %s, not %s", format, want))
			}
			if skipped > 0 {
				in.warn(first, fmt.Sprintf("skipped %d line(s) of text above the first event", skipped))
			}
			return format, nil
		case bytes.IndexByte(line, 0) >= 0:
			return "", in.fail(in.line, errors.New("this is binary data, not a history"))
		case want != Log && eventPiece.Match(line):
			return "", in.fail(in.line, fmt.Errorf("%s looks like an event, but is not valid JSON, EDN or a Jepsen log line", excerpt(line)))
		default:
			skipped, first = skipped+1, cmp.Or(first, in.line)
		}
		if err := in.skipLine(); err != nil {
			return "", err
		}
	}
}

// detect returns the format of the event that starts head, or "".
func detect(head, line []byte) string {
	switch {
	case jsonStart.Match(head) && head[0] == '[':
		return JSON
	case jsonStart.Match(head):
		return JSONLines
	case ednStart.Match(head):
		return EDN
	}
	if _, ok := splitLogLine(line); ok {
		return Log
	}
	return ""
}

func syntaxOf(format string) string {
	if format == JSONLines {
		return JSON
	}
	return format
}
