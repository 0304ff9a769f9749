package checker_test

import (
	"testing"

	"hasse/internal/verdict"
)

func TestAgreement(t *testing.T) {
	const (
		both     = "0 invoke propose #{1} :node n1 | 1 invoke propose #{2} :node n2"
		first    = "| 0 ok propose #{1}"
		second   = "| 1 ok propose #{1 2}"
		stuck    = "| 1 info propose nil :stuck true"
		down, up = verdict.DownwardValidity, verdict.UpwardValidity
		cmp, fin = verdict.Comparability, verdict.Termination
	)
	spec := verdict.Spec{Model: verdict.Agreement, Run: true, Nodes: []string{"n1", "n2"}}
	if r := judge(t, spec, both+first+second+end); r.Verdict != valid || len(r.Properties) != 6 {
		t.Errorf("a good run: %+v", r)
	}
	play(t, spec, []scenario{
		{"own input lost", both + "| 0 ok propose #{2}", down, invalid, "n1 decided {2}, which lacks {1}", []int{1}},
		{"invented", both + "| 0 ok propose #{1 9}", up, invalid, "nobody had proposed {9}", nil},
		{"from the future", "0 invoke propose #{1} | 0 ok propose #{1 2} | 1 invoke propose #{2}", up, invalid, "{2}", nil},
		{"from a failed proposal", both + "| 0 ok propose #{1 2} | 1 fail propose", up, invalid, "{2}", nil},
		{"from an open proposal", both + "| 0 ok propose #{1 2}", up, valid, "", nil},
		{"from another instance", "0 invoke propose #{1} :key 1 | 1 invoke propose #{2} :key 2 | 0 ok propose #{1 2}", up, invalid, "in instance 1", nil},
		{"incomparable", both + first + "| 1 ok propose #{2}", cmp, invalid, "n1 decided {1} and n2 decided {2}", []int{1, 2}},
		{"instances apart", "0 invoke propose #{1} :key 1 | 1 invoke propose #{2} :key 2" + first + "| 1 ok propose #{2}", cmp, valid, "", nil},
		{"max", "0 invoke propose 3 | 1 invoke propose 5 | 0 ok propose 6", up, invalid, "6", nil},
		{"zero is bottom", "0 invoke propose 0 | 0 ok propose nil", down, valid, "", nil},
		{"values under other names", "0 invoke propose nil :in 1 | 0 ok propose nil :out 2", up, unknown, "no operation has a value", nil},
		{"maps join", "0 invoke propose {:a 1} | 1 invoke propose {:b [x]} | 0 ok propose {:a 1 :b [x] :c 0}", up, valid, "", nil},
		{"maps cross", "0 invoke propose {:a 1} | 1 invoke propose {:b [x]} | 0 ok propose {:a 1} | 1 ok propose {:b [x]}", cmp, invalid, "", nil},
		{"another shape", "0 invoke propose #{1} | 0 ok propose 7", down, invalid, "", nil},
		{"nothing decided", both + stuck + end, cmp, unknown, "nothing was decided", nil},
		{"stuck", both + stuck + end, fin, invalid, "n2 never decided", []int{2}},
		{"stuck, then answered", both + first + stuck + "| 2 invoke propose #{2} :node n2 | 2 ok propose #{1 2}" + end, fin, valid, "", nil},
		{"stuck but crashed", both + first + stuck + "| nemesis info crash {:nodes [n2]}" + end, fin, valid, "", nil},
		{"not given time", both + first + end, fin, unknown, "n2 did not decide", nil},
		{"cut short", both + first + second, fin, unknown, "cut short", nil},
		{"nothing proposed", "0 invoke propose 1 :node n1 | 0 fail propose" + end, fin, unknown, "nothing was proposed", nil},
	})
}
