package journal_test

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"testing"

	"hasse/internal/journal"
	"hasse/internal/machine"
	"hasse/nodes/catalog"
)

func bottom(tb testing.TB) machine.Value {
	c, err := catalog.Build(machine.Config{System: "gla-alpha", Object: "gset", N: 3, F: 1})
	if err != nil {
		tb.Fatal(err)
	}
	return c.Bottom
}

func sample(tb testing.TB) []byte {
	var file bytes.Buffer
	w := journal.NewWriter(&file, 1<<20)
	for i, in := range []machine.Input{
		{Kind: machine.Call, Request: machine.Request{ID: 1, F: "read"}},
		{Kind: machine.Deliver, Message: machine.Message{From: 2, Kind: machine.Prop, Seq: 4, Round: 1, Value: bottom(tb)}},
	} {
		w.Add(&in)
		if err := w.Flush(int64(10*i), int64(i), int64(i+1)); err != nil {
			tb.Fatal(err)
		}
	}
	return file.Bytes()
}

func read(data []byte, bottom machine.Value) (batches []journal.Batch, err error) {
	r, err := journal.NewReader(bytes.NewReader(data), 0, 3, bottom)
	for err == nil {
		var b journal.Batch
		if b, err = r.Next(); err == nil {
			batches = append(batches, b)
		}
	}
	return batches, err
}

func TestAJournalThatIsCutKeepsItsWholeBatches(t *testing.T) {
	data := sample(t)
	whole, _ := read(data, bottom(t))
	if len(whole) != 2 || whole[0].Inputs[0].Request.F != "read" || whole[1].Time != 10 || whole[1].Inputs[0].Message.Seq != 4 {
		t.Fatalf("got %+v", whole)
	}
	for cut := range len(data) {
		if got, err := read(data[:cut], bottom(t)); !errors.Is(err, io.EOF) || len(got) > 1 || len(got) == 1 && !reflect.DeepEqual(got[0], whole[0]) {
			t.Errorf("cut at %d: %+v, %v", cut, got, err)
		}
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(sample(f))
	least := bottom(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		batches, _ := read(data, least)
		for _, b := range batches {
			for _, in := range b.Inputs {
				if in.Kind > machine.Tick || in.Message.From > 2 {
					t.Fatalf("got %+v", in)
				}
			}
		}
	})
}
