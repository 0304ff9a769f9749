// Package lasync has the synchronous algorithms of Zheng, Hu and Garg, section
// 3: the Classifier, LA_α, LA_β and LA_γ. They tolerate any f < n crashes, and
// need lock-step rounds, each ended by a Tick. It does no I/O and does not know
// which lattice it agrees on.
package lasync

import "hasse/internal/machine"

// label is a threshold on heights. Labels are fractions, kept exact as a
// multiple of 2^−scale.
type label struct {
	units int64
	scale int
}

type class uint8

const (
	decided class = iota
	master
	slave
)

// classifier is the paper's Figure 1, from line 2: v has been sent, and
// received is the round's messages.
func classifier(v machine.Value, k label, received []machine.Message) (machine.Value, class) {
	w, allComparable := v, true
	for _, m := range received {
		if u := m.Value; m.Tag == k.units {
			allComparable = allComparable && (v.Leq(u) || u.Leq(v))
			w = w.Join(u)
		}
	}
	switch {
	case allComparable:
		return v, decided
	// Height counts from the bottom element. The paper's Definition 1 gives
	// inputs height 0, which breaks its Lemma 1 and leaves processes undecided.
	case w.Height()<<k.scale > k.units:
		return w, master
	}
	return v, slave
}
