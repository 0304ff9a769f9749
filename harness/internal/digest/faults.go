package digest

import (
	"slices"
	"strings"
	"time"

	"hasse/internal/history"
)

const maxFaults = 2000

// Faults is the faults that took effect, in the order of their start.
type Faults struct {
	List    []Fault
	LeftOut int // those that came after the list was full
	// Settled is when the nodes had had time to catch up after the last fault, or 0.
	Settled time.Duration
	open    []int
}

// Fault is the span of one fault.
type Fault struct {
	Kind, What string
	From, To   Moment
	Ended      bool // To is set
	key        history.Value
}

func (f *Faults) add(e *history.Event, now Moment) {
	switch {
	case e.F == history.Settled:
		f.Settled = now.Time
	case e.F == history.End || e.Error != "":
	case e.F == history.Heal && !e.Key.IsNil():
		f.end(now, func(open *Fault) bool { return open.key.Equal(e.Key) })
	case e.Key.IsNil():
		f.addJepsen(e, now)
	default:
		f.start(e, now, e.Value.Field("what").Text())
	}
}

// addJepsen goes by Jepsen's customs: its faults have no number, and it logs
// each action twice, before and after.
func (f *Faults) addJepsen(e *history.Event, now Moment) {
	ends := func(kind string) { f.end(now, func(open *Fault) bool { return open.Kind == kind }) }
	switch subject, stops := strings.CutPrefix(e.F, "stop"); {
	case e.F == history.Heal:
		f.end(now, func(*Fault) bool { return true })
	case e.F == "resume":
		ends("pause")
	case e.F == "start" && slices.ContainsFunc(f.List, func(old Fault) bool { return old.Kind == "kill" }):
		ends("kill")
	case stops:
		ends("start" + subject)
	case !slices.ContainsFunc(f.open, func(i int) bool { return f.List[i].Kind == e.F }):
		what := e.Value.Text()
		if what == "" && !e.Value.IsNil() {
			what = e.Value.String()
		}
		f.start(e, now, what)
	}
}

func (f *Faults) start(e *history.Event, now Moment, what string) {
	if len(f.List) == maxFaults {
		f.LeftOut++
		return
	}
	f.open = append(f.open, len(f.List))
	f.List = append(f.List, Fault{Kind: e.F, What: what, From: now, key: e.Key})
}

func (f *Faults) end(now Moment, match func(*Fault) bool) {
	f.open = slices.DeleteFunc(f.open, func(i int) bool {
		if fault := &f.List[i]; match(fault) {
			fault.To, fault.Ended = now, true
		}
		return f.List[i].Ended
	})
}
