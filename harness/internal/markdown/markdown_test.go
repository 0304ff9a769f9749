package markdown

import "testing"

func TestForeignTextCannotLeaveItsQuotes(t *testing.T) {
	for got, want := range map[string]string{
		Code("gla-alpha"):            "`gla-alpha`",
		Code(""):                     "`  `",
		Code("`a` | @b\n# <c>\x1b"):  "`` `a` \\| @b # <c>\\x1b ``",
		Block("a\n"):                 "```text\na\n```\n",
		Block("````\r\n![](x)\n```"): "`````text\n````\\r\n![](x)\n```\n`````\n",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
