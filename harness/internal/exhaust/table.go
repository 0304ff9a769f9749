package exhaust

// stepTable finds each step that has been computed. The search spends most of its time here.
type stepTable struct {
	slots []stepSlot // open addressing
	count int
}

type stepSlot struct {
	key uint64 // 0 is empty
	transition
}

func (t *stepTable) slot(key uint64) *stepSlot {
	for i := key * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		if s := &t.slots[i&uint64(len(t.slots)-1)]; s.key == key || s.key == 0 {
			return s
		}
	}
}

func (t *stepTable) add(s stepSlot) {
	if t.count++; 2*t.count > len(t.slots) {
		old := t.slots
		t.slots = make([]stepSlot, 2*len(old))
		for _, s := range old {
			if s.key != 0 {
				*t.slot(s.key) = s
			}
		}
	}
	*t.slot(s.key) = s
}
