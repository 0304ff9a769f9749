// Package console shows progress: a live line on a terminal, and plain lines
// elsewhere. It does not know what is in progress.
package console

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/term"
)

// plainInterval is the time between two status lines in a log.
const plainInterval = 5 * time.Second

// Console is safe for concurrent use. A nil Console shows nothing.
type Console struct {
	out      io.Writer
	terminal *os.File

	mu     sync.Mutex
	status string
	shown  time.Time
}

// New returns a Console that writes to w.
func New(w io.Writer) *Console {
	c := &Console{out: w, shown: time.Now()}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		c.terminal = f
	}
	return c
}

// Printf writes a line that stays.
func (c *Console) Printf(format string, args ...any) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.redraw(Safe(fmt.Sprintf(format, args...)) + "\n")
}

// Status replaces the live line. An empty status removes it.
func (c *Console) Status(status string) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.terminal != nil {
		c.status = Safe(status)
		c.redraw("")
	} else if status != "" && time.Since(c.shown) >= plainInterval {
		c.shown = time.Now()
		fmt.Fprintln(c.out, Safe(status))
	}
}

func (c *Console) redraw(line string) {
	if c.terminal != nil {
		status := []rune(c.status)
		if width, _, err := term.GetSize(int(c.terminal.Fd())); err == nil && width > 0 {
			status = status[:min(len(status), width-1)]
		}
		line = "\r\x1b[K" + line + string(status)
	}
	fmt.Fprint(c.out, line)
}

// Safe escapes whatever a terminal would obey instead of showing, except for
// line ends and tabs.
func Safe(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// Quote returns s as one word of a POSIX shell command.
func Quote(s string) string {
	plain := func(r rune) bool {
		return r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_./,:=+@", r))
	}
	if s != "" && strings.TrimFunc(s, plain) == "" {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
