package learned

import (
	"hasse/checker/internal/lattice"
	"hasse/checker/internal/oplog"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// Len returns how many learned values are held.
func (v *Values) Len() int { return len(v.learns) }

// Clear forgets them all, after which no property means anything.
func (v *Values) Clear() { v.learns, v.store = nil, oplog.NewStore() }

// Sound reports whether the properties of safety hold so far.
func (v *Values) Sound() bool {
	if len(v.learns) == 0 {
		return true
	}
	return v.Stability().Verdict == verdict.Valid && v.Comparability().Verdict == verdict.Valid &&
		(v.set == nil || v.Validity().Verdict == verdict.Valid)
}

// Settle forgets sound values that lie below the last of every running node. What
// those learn next is above that, and so is comparable with all that is forgotten.
func (v *Values) Settle(running []string) {
	last := map[string]learn{}
	for _, l := range v.learns {
		last[l.node] = l
	}
	var floor history.Value
	for i, node := range running {
		if value := v.store.Value(last[node].value); i == 0 || lattice.Leq(value, floor) {
			floor = value
		}
	}
	if len(v.learns) > 0 && lattice.Leq(v.floor, floor) {
		v.floor, v.floorAt = floor, v.learns[len(v.learns)-1].at
	} else {
		floor = history.Value{}
	}
	old, kept := v.store, v.learns[:0]
	v.store = oplog.NewStore()
	for _, l := range v.learns {
		value := old.Value(l.value)
		// An element outside Base may come from an add that will yet fail.
		if set, _ := value.Field("state").IntSet(); l == last[l.node] || !lattice.Leq(value, floor) || v.set != nil && !set.SubsetOf(v.set.Base) {
			l.value = v.store.Intern(value)
			kept = append(kept, l)
		}
	}
	v.learns = kept
}
