// Package histfile reads the files that hold histories: JSON Lines, JSON
// arrays, and Jepsen's EDN and log lines. It streams, and skips nothing in
// silence. It knows nothing of what the events mean.
package histfile

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"hasse/internal/history"
)

// The formats of a history file.
const (
	JSONLines = "jsonl"
	JSON      = "json" // one array; read by the same code as JSONLines
	EDN       = "edn"
	Log       = "log"
)

// Formats returns the names of the formats that Read takes.
func Formats() []string { return []string{JSONLines, JSON, EDN, Log} }

// MaxEventBytes limits one event, or one line of a log or of a CS-451 file.
const MaxEventBytes = 32 << 20

// Options says how to read a file.
type Options struct {
	Format string // one of Formats, or "" to detect it
	Size   int64  // of the file, if known
}

// SizeOf returns the size of a file, or 0.
func SizeOf(r io.Reader) int64 {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil {
			return info.Size()
		}
	}
	return 0
}

// Info is what was learned about a file.
type Info struct {
	Format   string   // "" if the file is empty
	Warnings []string // what was left out, such as a last line cut short
	// BeforeFinalReads says that a log stops before the final reads of its run,
	// so its last reads may have come before the nodes had time to converge.
	BeforeFinalReads bool
}

// Error is a fault in the input.
type Error struct {
	File string
	Line int // 0 if it concerns the whole file
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Read calls each for every event in r, which may be gzipped or UTF-16. The
// event is valid only during the call, and its Line is 0 if another starts on the
// same line. The calls come one at a time, but not all on the caller's goroutine.
// The name is for messages. Bad input gives an *Error; an error from each is returned as it is.
func Read(r io.Reader, name string, opts Options, each func(*history.Event) error) (Info, error) {
	if opts.Format != "" && !slices.Contains(Formats(), opts.Format) {
		return Info{}, fmt.Errorf("unknown format %q; the formats are %s", opts.Format, strings.Join(Formats(), ", "))
	}
	a := &ahead{each: each, source: &counted{Reader: r, size: opts.Size}}
	in, err := open(a.source, name)
	if err != nil {
		return Info{}, err
	}
	format, err := in.findStart(opts.Format)
	info := Info{Format: format}
	switch {
	case err != nil || format == "":
	case format == Log:
		err = readLog(in, &info, a.add)
	case format == EDN:
		err = readRecords(in, &ednSyntax{}, a.add)
	default:
		err = readRecords(in, &jsonSyntax{}, a.add)
	}
	info.Warnings = in.warnings
	return info, in.cause(cmp.Or(a.finish(), err))
}

// Lines calls each for every line of a text file, which is decoded and limited
// as Read does it. A line has its end, unless it is a last one without, and is
// valid only during the call. An error from each becomes an *Error.
func Lines(r io.Reader, name string, each func(number int, line []byte) error) error {
	in, err := open(r, name)
	if err != nil {
		return err
	}
	for {
		line, err := in.peekLine()
		if err != nil || len(line) == 0 {
			return in.cause(err)
		}
		if err := each(in.line, line); err != nil {
			return in.cause(in.fail(in.line, err))
		}
		in.consume(len(line))
	}
}

// Objects calls each for every object in a file of JSON objects that follow one
// another, which is decoded and limited as Read does it. An object is valid only
// during the call. An error from each becomes an *Error.
func Objects(r io.Reader, name string, each func(line int, object []byte) error) error {
	in, err := open(r, name)
	if err != nil {
		return err
	}
	for c, more := in.skipSpace(); more; c, more = in.skipSpace() {
		var object []byte
		if c != '{' {
			err = fmt.Errorf("expected a JSON object, found %s", excerpt(in.rest))
		} else if object, err = frame(in, false); err == nil {
			err = each(in.line, object)
		}
		if err != nil {
			return in.cause(in.fail(in.line, err))
		}
		in.consume(len(object))
	}
	return in.cause(nil)
}
