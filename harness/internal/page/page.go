// Package page is the frame and the look that all of Hasse's HTML pages share.
// A page is one file that loads nothing. It does not know what a page says.
package page

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"hasse/internal/console"
)

//go:embed frame.html style.css
var frame embed.FS

// maxText is the most characters of one piece of foreign text on a page.
const maxText = 2000

// Render fills the frame with the templates "title" and "body", which the
// files ending in .html define.
func Render[T any](files fs.FS, content T) ([]byte, error) {
	t, err := template.New("frame.html").Funcs(template.FuncMap{
		"text": func(s string) string { return Clip(s, maxText) }, "count": Count[int64], "number": Count[int],
		"duration": Duration, "plural": Plural, "split": strings.Split,
	}).ParseFS(frame, "*")
	if err == nil {
		t, err = t.ParseFS(files, "*.html")
	}
	if err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err = t.Execute(&b, content)
	return b.Bytes(), err
}

// Clip cuts text to so many characters, and makes the invisible ones visible.
func Clip(s string, most int) string {
	for i := range s {
		if most--; most < 0 {
			return console.Safe(s[:i]) + "…"
		}
	}
	return console.Safe(s)
}

// Count writes a number with commas between its thousands.
func Count[T int | int64](n T) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural writes a count of things, such as "1 run" or "1,200 runs".
func Plural(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return Count(n) + " " + thing + "s"
}

// Duration writes a time to three digits, or to the second if it is long.
func Duration(d time.Duration) string {
	unit := time.Nanosecond
	for d/unit >= 1000 && unit < time.Second {
		unit *= 10
	}
	if d >= time.Minute {
		unit = time.Second
	}
	text := d.Round(unit).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	return text
}
