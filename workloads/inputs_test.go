package workloads

import (
	"testing"

	"hasse/internal/intset"
)

func TestInputsAreDistinctEqualNestedAndLowAndKeepToTheHeight(t *testing.T) {
	const n, height = 5, 5
	shapes := map[string]bool{}
	for instance := range int64(200) {
		var join intset.Set
		var total int64
		equal, nested := true, true
		values := inputs{1, n, height, "set"}.draw(instance)
		for _, v := range values {
			set, _ := v.IntSet()
			if set.Empty() {
				t.Fatalf("instance %d has the bottom as an input", instance)
			}
			join, total, equal = join.Union(set), total+set.Len(), equal && v.Equal(values[0])
			for _, w := range values {
				other, _ := w.IntSet()
				nested = nested && (set.SubsetOf(other) || other.SubsetOf(set))
			}
		}
		if join.Len() > height {
			t.Fatalf("instance %d joins to %s", instance, join)
		}
		for shape, seen := range map[string]bool{"equal": equal, "nested": nested && !equal, "distinct": join.Len() == total, "low": !nested && join.Len() == 2} {
			if seen {
				shapes[shape] = true
			}
		}
	}
	if len(shapes) != 4 {
		t.Errorf("the only shapes are %v", shapes)
	}
}
