// Package gset judges histories of a grow-only set. It knows nothing of the
// systems that produce them.
package gset

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/verdict"
)

// The indices of the operations in the log's Funcs.
const (
	fAdd = iota
	fRead
)

// Elements that are not integers are stored as the integers from aliasLo up,
// so that every set is a list of ranges. A history that has such elements and
// also uses those integers is refused.
const (
	aliasLo = -0x5a5a_5a5a_0000_0000
	aliasHi = aliasLo + 1<<31
)

// History is the operations on one set.
type History struct {
	Log *oplog.Log
	// Base is what the set held before the operations in Log, if earlier ones are forgotten.
	Base intset.Set

	aliases    map[string]int64 // by JSON text
	named      []history.Value  // by alias, from aliasLo
	usesAlias  bool             // an integer of the history lies among the aliases
	listsTwice bool             // a read lists an element more than once
	adds       []add            // that did not fail, by element and then by call; see index

	lastMap, lastSet history.Value // neighbouring reads often return the same
}

type add struct {
	element int64
	op      int32
}

// New returns an empty history, and the recorder that fills it.
func New() (*History, *oplog.Recorder) {
	h := &History{}
	r := oplog.NewRecorder([]oplog.Func{
		fAdd:  {Name: "add", Alias: "broadcast", In: h.element},
		fRead: {Name: "read", Out: h.set, Telling: true},
	})
	h.Log = r.Log
	return h, r
}

// On returns the history of a log that was derived from this one's.
func (h *History) On(log *oplog.Log) *History {
	if log == h.Log {
		return h
	}
	return &History{Log: log, named: h.named}
}

// Start returns the adds that give a set its initial value.
func Start(v history.Value) ([]oplog.Update, error) {
	const most = 1 << 20
	elements := v.Items()
	if set, _ := v.IntSet(); v.Kind() == history.KindSet && set.Len() <= most {
		elements = nil
		for e := range set.All {
			elements = append(elements, history.Int(e))
		}
	} else if v.Kind() != history.KindList {
		return nil, fmt.Errorf("%s is not a set of up to %d elements", v, most)
	}
	adds := make([]oplog.Update, len(elements))
	for i, e := range elements {
		adds[i] = oplog.Update{F: "add", In: e}
	}
	return adds, nil
}

func (h *History) element(v history.Value) (history.Value, error) {
	if n, ok := v.Int(); ok {
		h.usesAlias = h.usesAlias || n >= aliasLo && n <= aliasHi
		return v, h.clash()
	}
	if v.IsNil() {
		return v, errors.New("nil is not an element")
	}
	text := string(v.AppendJSON(nil))
	alias, known := h.aliases[text]
	if !known {
		if h.aliases == nil {
			h.aliases = map[string]int64{}
		}
		alias = aliasLo + int64(len(h.named))
		h.aliases[text], h.named = alias, append(h.named, v)
	}
	return history.Int(alias), h.clash()
}

func (h *History) set(v history.Value) (history.Value, error) {
	if v.Kind() == history.KindMap { // JSON's reader has made a set of ranges already, and EDN's has not
		if !v.Equal(h.lastMap) {
			set, _, err := v.Ranges()
			if err != nil {
				return v, err
			}
			h.lastMap, h.lastSet = v, set
		}
		v = h.lastSet
	}
	switch v.Kind() {
	case history.KindNil: // as Clojure and Go write an empty one
		return history.Set(intset.Set{}), nil
	case history.KindSet:
		set, _ := v.IntSet()
		for _, r := range set.Ranges() {
			if r.Lo > aliasHi {
				break
			}
			h.usesAlias = h.usesAlias || r.Hi >= aliasLo
		}
		return v, h.clash()
	case history.KindList:
		var ranges []intset.Range
		for _, item := range v.Items() {
			item, err := h.element(item)
			if err != nil {
				return v, err
			}
			n, _ := item.Int()
			if last := len(ranges) - 1; last >= 0 && n >= ranges[last].Lo && (n <= ranges[last].Hi || n-1 == ranges[last].Hi) {
				ranges[last].Hi = max(ranges[last].Hi, n)
			} else {
				ranges = append(ranges, intset.Range{Lo: n, Hi: n})
			}
		}
		set := intset.FromRanges(ranges)
		if set.Len() < int64(len(v.Items())) && !h.listsTwice {
			h.listsTwice = true
			h.Log.Notes = append(h.Log.Notes, fmt.Sprintf("A read lists %s more than once. Reads are judged as sets, so that is no violation.", repeated(v.Items())))
		}
		return history.Set(set), nil
	}
	return v, fmt.Errorf("%s is not a set", v)
}

// repeated returns the first of the elements that is also an earlier one.
func repeated(elements []history.Value) string {
	listed := map[string]bool{}
	for _, e := range elements {
		text := string(e.AppendJSON(nil))
		if listed[text] {
			return e.String()
		}
		listed[text] = true
	}
	return ""
}

func (h *History) clash() error {
	if h.usesAlias && len(h.named) > 0 {
		return errors.New("a set cannot mix integers near -6.5e18 with elements that are not integers")
	}
	return nil
}

func (h *History) added(op *oplog.Op) int64 {
	e, _ := h.Log.Value(op.In).Int()
	return e
}

func (h *History) seen(op *oplog.Op) intset.Set {
	set, _ := h.Log.Value(op.Out).IntSet()
	return set
}

// index returns the adds that did not fail. The log must be complete.
func (h *History) index() []add {
	if h.adds != nil {
		return h.adds
	}
	count := 0
	for i := range h.Log.Ops {
		if h.Log.Ops[i].F == fAdd {
			count++
		}
	}
	h.adds = make([]add, 0, count)
	for i := range h.Log.Ops {
		if op := &h.Log.Ops[i]; op.F == fAdd && op.Type != history.Fail {
			h.adds = append(h.adds, add{h.added(op), int32(i)})
		}
	}
	slices.SortFunc(h.adds, func(a, b add) int {
		if a.element != b.element {
			return cmp.Compare(a.element, b.element)
		}
		return int(a.op - b.op)
	})
	return h.adds
}

// first returns the index of the earliest add of e that did not fail, or -1.
func (h *History) first(e int64) int32 {
	adds := h.index()
	i, found := slices.BinarySearchFunc(adds, e, func(a add, e int64) int { return cmp.Compare(a.element, e) })
	if !found {
		return -1
	}
	return adds[i].op
}

// FirstAdd returns the earliest add of e that did not fail, or nil.
func (h *History) FirstAdd(e int64) *oplog.Op {
	if i := h.first(e); i >= 0 {
		return &h.Log.Ops[i]
	}
	return nil
}

// Acknowledged yields each add that ended ok, with its element.
func (h *History) Acknowledged(yield func(int64, *oplog.Op) bool) {
	for i := range h.Log.Ops {
		if op := &h.Log.Ops[i]; op.F == fAdd && op.Type == history.OK && !yield(h.added(op), op) {
			return
		}
	}
}

// QuoteAdds returns the first few adds of e as evidence, however they ended.
func (h *History) QuoteAdds(e int64) []verdict.Op {
	var quoted []verdict.Op
	for i := range h.Log.Ops {
		if op := &h.Log.Ops[i]; op.F == fAdd && op.In != 0 && h.added(op) == e && len(quoted) < 3 {
			quoted = append(quoted, h.quote(op))
		}
	}
	return quoted
}

func (h *History) quote(op *oplog.Op) verdict.Op {
	q := h.Log.Quote(op)
	if len(h.named) > 0 {
		shown := q
		shown.Input, shown.Output = h.names(q.Input, printable), h.names(q.Output, printable)
		q.Text = oplog.Text(&shown, op.F == fRead)
	}
	return q
}

func (h *History) quoteStep(op *model.Op) verdict.Op {
	if op.ID < 0 {
		return model.Summary(op, "earlier operations leave "+h.names(op.In, printable).String())
	}
	return h.quote(&h.Log.Ops[op.ID])
}
