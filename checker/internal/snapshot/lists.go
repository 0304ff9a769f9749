package snapshot

// lists is some ordered lists of the numbers below a size, each number in one
// list at most. Removals can be undone, the last one first.
type lists struct {
	size       int32
	next, prev []int32 // list k is a ring through size+k
}

const none = -1

func newLists(size, count int) lists {
	l := lists{size: int32(size), next: make([]int32, size+count), prev: make([]int32, size+count)}
	for i := range l.next {
		l.next[i], l.prev[i] = int32(i), int32(i)
	}
	return l
}

func (l *lists) push(list int, i int32) {
	head := l.size + int32(list)
	l.prev[i], l.next[i] = l.prev[head], head
	l.restore(i)
}

func (l *lists) first(list int) int32 { return l.after(l.size + int32(list)) }

func (l *lists) after(i int32) int32 {
	if l.next[i] >= l.size {
		return none
	}
	return l.next[i]
}

// remove does nothing to a number that is in no list, and neither does restore.
func (l *lists) remove(i int32) { l.next[l.prev[i]], l.prev[l.next[i]] = l.next[i], l.prev[i] }

func (l *lists) restore(i int32) { l.next[l.prev[i]], l.prev[l.next[i]] = i, i }
