package show

import (
	"strconv"
	"strings"
	"testing"

	"hasse/internal/verdict"
)

func TestLongEvidenceKeepsBothEndsAndCountsTheRest(t *testing.T) {
	for size, want := range map[int]struct {
		rows    int
		leftOut string
	}{3: {3, ""}, 41: {41, ""}, 42: {41, "… 2 more"}, 500: {41, "… 460 more"}} {
		ops := make([]verdict.Op, size)
		for i := range ops {
			ops[i].Text = strconv.Itoa(i)
		}
		rows := Evidence(ops)
		if len(rows) != want.rows || rows[0].Text != "0" || rows[len(rows)-1].Text != ops[size-1].Text {
			t.Errorf("%d operations give %v", size, rows)
		}
		if middle := rows[len(rows)/2].Text; !strings.HasPrefix(middle, want.leftOut) || want.leftOut == "" && middle != ops[size/2].Text {
			t.Errorf("the middle of %d operations is %q", size, middle)
		}
	}
}
