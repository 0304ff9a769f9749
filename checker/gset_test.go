package checker_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"hasse/checker"
	"hasse/internal/histfile"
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
		{"as ranges", add7 + read + "{:ranges [[7 7]]}", lin, valid, "", nil},
		{"too wide", add7 + read + "{:ranges [[7 8]]}", lin, invalid, "holds 8", nil},
		{"no read", add7, lin, unknown, "no read succeeded", nil},
		{"nothing", "0 invoke add 7", lin, unknown, "no operation succeeded", nil},
	})
}

func TestAnElementListedTwiceIsNoted(t *testing.T) {
	for list, want := range map[string]string{"[7 a]": "", "[7 a 7]": "lists 7 more than once", "[a 7 a]": `lists "a" more than once`} {
		r := judge(t, verdict.Spec{}, script(done("add", "7", "7"), done("add", "a", "a"), done("read", "nil", list), done("read", "nil", list)))
		if notes := strings.Join(r.Notes, ""); r.Verdict != valid || !strings.Contains(notes, want) || len(r.Notes) != min(len(want), 1) {
			t.Errorf("%s is %s, with the notes %q", list, r.Verdict, r.Notes)
		}
	}
}

func TestVerdictsAndDrawingsShowTheUsersElements(t *testing.T) {
	spec := verdict.Spec{Model: verdict.GSet}
	seen := done("add", "fig", "fig") + done("read", "nil", "[fig]")
	for _, history := range []string{script(strings.Repeat(seen, 30)), script(seen, done("read", "nil", "[]"))} {
		p := judge(t, spec, history).Properties[0]
		ops := slices.Concat(p.Evidence, p.Sample)
		for _, op := range ops {
			if values := op.Input.String() + op.Output.String(); !strings.Contains(values, `"fig"`) && !strings.Contains(values, "[]") {
				t.Errorf("%s has the values %s", op.Text, values)
			}
		}
		var page strings.Builder
		if err := checker.Visualize(&page, spec, ops, nil); err != nil {
			t.Fatal(err)
		}
		if want := `"StateDescription":"[\u0026#34;fig\u0026#34;]"`; !strings.Contains(page.String(), want) {
			t.Errorf("the page of a history that is %s lacks %s", p.Verdict, want)
		}
	}
}

func TestEachReadOfEDNRangesIsItsOwn(t *testing.T) {
	const event = "{:process 0 :type :invoke :f :%s :value %s}\n{:process 0 :type :ok :f :%[1]s :value %[3]s}\n"
	for last, want := range map[string]verdict.Verdict{"[[7 7]]": valid, "[[7 8]]": invalid} {
		text := fmt.Sprintf(event, "add", "7", "7")
		for _, ranges := range []string{"[[7 7]]", "[[7 7]]", last} {
			text += fmt.Sprintf(event, "read", "nil", "{:ranges "+ranges+"}")
		}
		c, _ := checker.New(verdict.Spec{Model: verdict.GSet}) // a known model
		if _, err := histfile.Read(strings.NewReader(text), "h.edn", histfile.Options{}, c.Add); err != nil {
			t.Fatal(err)
		}
		if r, err := c.Finish(t.Context(), verdict.Budget{}); err != nil || r.Verdict != want {
			t.Errorf("a last read of %s is %s, want %s; error %v", last, r.Verdict, want, err)
		}
	}
}
