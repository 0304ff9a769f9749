package checker_test

import (
	"testing"

	"hasse/internal/verdict"
)

func TestGSet(t *testing.T) {
	const add7, read = "0 invoke add 7 | 0 ok add 7", "| 1 invoke read | 1 ok read "
	play(t, verdict.Spec{Model: verdict.GSet}, []scenario{
		{"seen", add7 + read + "[7]", lin, valid, "", nil},
		{"reordered", "1 invoke read |" + add7 + "| 2 invoke add 8 | 1 ok read [8]", lin, invalid, "add 7 returned before add 8 began", []int{1, 2, 4}},
		{"missed", add7 + read + "[]", lin, invalid, "a read began after add 7 returned, and does not hold 7", []int{1, 3}},
		{"lost", "0 invoke add 7" + read + "[7]" + read + "[]", lin, invalid, "after another had returned 7", []int{1, 2, 4}},
		{"early", "1 invoke read | 1 ok read [7] |" + add7, lin, invalid, "returned before add 7 began", []int{1, 3}},
		{"invented", add7 + read + "[7 9]", lin, invalid, "holds 9, which nobody added", []int{3}},
		{"failed", "0 invoke add 7 | 0 fail add 7" + read + "[7]", lin, invalid, "every add of it failed", []int{1, 3}},
		{"forked", "0 invoke add a | 2 invoke add b | 3 invoke read" + read + "[a] | 3 ok read [b]", lin, invalid, `"b" without "a"`, []int{1, 2, 3, 4}},
		{"timed out, and late", "0 invoke add 7 | 0 info add 7" + read + "[]" + read + "[7]", lin, valid, "", nil},
		{"added again", "0 invoke add 7 | 0 info add 7" + read + "[7] |" + add7, lin, valid, "", nil},
		{"added again, and missed", "2 invoke add 7 |" + add7 + read + "[]" + read + "[7]", lin, invalid, "does not hold 7", []int{2, 4}},
		{"1 is not \"1\"", `0 invoke add 1 | 0 ok add 1` + read + `["1"]`, lin, invalid, "", nil},
		{"large integers", "0 invoke add 9007199254740993" + read + "[9007199254740992]", lin, invalid, "", nil},
		{"no read", add7, lin, unknown, "no read succeeded", nil},
		{"nothing", "0 invoke add 7", lin, unknown, "no operation succeeded", nil},
	})
}
