package histfile

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"hasse/internal/history"
)

func TestALongFileKeepsItsOrderAndItsFirstError(t *testing.T) {
	const events = 7*batchSize + 3
	var file strings.Builder
	for i := range events {
		fmt.Fprintf(&file, `{"type":"invoke","process":%d,"f":"add","value":{"ranges":[[0,%d]]}}`+"\n", i, i/2)
	}
	refused := errors.New("refused")
	for _, refuseAt := range []int{1, batchSize, batchSize + 1, 2 * batchSize, events, events + 1} {
		seen := 0
		_, err := Read(strings.NewReader(file.String()+"damage\n"), "file", Options{}, func(e *history.Event) error {
			if set, _ := e.Value.IntSet(); e.Line != seen+1 || set.Len() != int64(seen/2+1) {
				t.Errorf("event %d is %+v", seen, e)
			}
			if seen++; seen == refuseAt {
				return refused
			}
			return nil
		})
		if seen != min(refuseAt, events) || err == nil || errors.Is(err, refused) != (refuseAt <= events) {
			t.Errorf("refusing event %d: saw %d, and got %v", refuseAt, seen, err)
		}
	}
}
