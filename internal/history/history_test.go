package history_test

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"

	"hasse/internal/history"
	"hasse/internal/intset"
)

// FuzzDecoder requires that the decoder takes what encoding/json takes, and that a value survives being written.
func FuzzDecoder(f *testing.F) {
	for _, text := range []string{
		`[0,-1,1.5e3,true,null,"a\n\u00e9"]`, "01", "-", "1.", "[1,]", `{"a":1,}`, "\"\t\"", "1 2", "1\x00", `"\ud800\u0041"`, "\"\xed\xa0\xbd\\ude00\xff\"",
		`{"ranges":[[1,2]]}`, `{"\u0072anges":[[1,2]]}`, `{"#":{"b":[]}}`, "12345678901234567890123",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var v, again history.Value
		err := v.UnmarshalJSON(data)
		if valid := json.Valid(data); err == nil && !valid || valid && errors.Is(err, history.ErrSyntax) {
			t.Fatalf("valid is %t, and the error %v", valid, err)
		}
		if err != nil || strings.Contains(string(data), "\"\xff") || len(v.AppendJSON(nil)) > 1000 {
			return // such a key is written with a mark, and a number may outgrow the limit
		}
		if err := again.UnmarshalJSON(v.AppendJSON(nil)); err != nil || !again.Equal(v) {
			t.Fatalf("wrote %s, and read %s, %v", v.AppendJSON(nil), again, err)
		}
	})
}

// A space keeps a set from the reader of Hasse's own spelling.
func FuzzRanges(f *testing.F) {
	for _, pairs := range []string{"[[1,2]]}", "[[-3,2],[4,4]]}", "[[5,6],[1,9]]}", "[[2,1]]}", "[]}", "[[1,2]", "[[1,2],]}", "[[1,2.0]]}", `[[1,2]],"a":1}`, "[[1,2,3]]}", "[[1,2]]} 1"} {
		f.Add(pairs)
	}
	f.Fuzz(func(t *testing.T, pairs string) {
		var quick, general history.Value
		quickErr, generalErr := quick.UnmarshalJSON([]byte(`{"ranges":`+pairs)), general.UnmarshalJSON([]byte(`{ "ranges":`+pairs))
		if (quickErr == nil) != (generalErr == nil) || quickErr == nil && !quick.Equal(general) {
			t.Errorf("%s is %s (%v), and with a space %s (%v)", pairs, quick, quickErr, general, generalErr)
		}
	})
}

func TestMarshalWritesWhatJepsensJSONHas(t *testing.T) {
	a := history.String("a").AsKeyword()
	v := history.Map(history.Field{Name: history.NameOf(a), Value: history.SetOf(a, history.Int(1))})
	if got, err := json.Marshal(v); err != nil || string(got) != `{"a":[1,"a"]}` {
		t.Errorf("got %s, %v", got, err)
	}
	if got := v.String(); got != "{:a #{1, :a}}" {
		t.Errorf("shown as %s", got)
	}
}

func TestFieldFindsEachName(t *testing.T) {
	v := history.Map(history.Field{Name: "c", Value: history.Int(2)}, history.Field{Name: "a", Value: history.Int(0)}, history.Field{Name: "b", Value: history.Int(1)})
	for i, name := range []string{"a", "b", "c"} {
		if !v.Field(name).Equal(history.Int(int64(i))) || !v.Field(name+"x").IsNil() {
			t.Errorf("the field %s is %s", name, v.Field(name))
		}
	}
}

func TestIntSetOfAList(t *testing.T) {
	elements := []int64{math.MaxInt64, math.MinInt64, math.MaxInt64, 1, 2, 2, 3, 5, 4, 9}
	var items []history.Value
	for _, n := range elements {
		items = append(items, history.Int(n))
	}
	if got, ok := history.List(items...).IntSet(); !ok || !got.Equal(intset.Of(elements...)) {
		t.Errorf("got %s", got)
	}
}

func TestStringIsShortHoweverValuesNest(t *testing.T) {
	v := history.String(strings.Repeat("\x1b", 1000))
	for range 9 {
		v = history.List(v, v, v, history.Map(history.Field{Name: strings.Repeat("k", 1000), Value: v}))
	}
	if got := v.String(); len(got) > 2000 || strings.Contains(got, "\x1b") {
		t.Errorf("shown in %d bytes: %.200q", len(got), got)
	}
}
