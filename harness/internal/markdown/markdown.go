// Package markdown quotes foreign text, so that a page in GitHub's Markdown
// shows it as it is: no link, image, tag or mention of a user comes of it.
package markdown

import (
	"strings"

	"hasse/harness/internal/page"
)

// The most characters in each form. An issue's body takes 65,536.
const (
	maxSpan  = 300
	maxBlock = 12_000
)

// Code returns text as code on one line, which may also stand in a table.
func Code(text string) string {
	text = strings.NewReplacer("\n", " ", "|", `\|`).Replace(page.Clip(text, maxSpan))
	ticks := fence(text, 1)
	if text == "" || len(ticks) > 1 {
		text = " " + text + " "
	}
	return ticks + text + ticks
}

// Block returns text as a block of code, with a line's end after it.
func Block(text string) string {
	text = strings.TrimRight(page.Clip(text, maxBlock), "\n")
	ticks := fence(text, 3)
	return ticks + "text\n" + text + "\n" + ticks + "\n"
}

// fence returns more backticks than the text has in a row.
func fence(text string, least int) string {
	ticks := strings.Repeat("`", least)
	for strings.Contains(text, ticks) {
		ticks += "`"
	}
	return ticks
}
