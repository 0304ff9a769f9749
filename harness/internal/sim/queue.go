package sim

// queue is a priority queue that gives out equal keys in the order they came.
// container/heap would allocate for each item, in the simulator's inner loop.
type queue[T any] struct {
	items []queued[T]
	count int64
}

type queued[T any] struct {
	key, order int64
	value      T
}

func (a *queued[T]) before(b *queued[T]) bool {
	return a.key < b.key || a.key == b.key && a.order < b.order
}

func (q *queue[T]) push(key int64, value T) {
	q.count++
	q.items = append(q.items, queued[T]{})
	items, i := q.items, len(q.items)-1
	for ; i > 0 && key < items[(i-1)/2].key; i = (i - 1) / 2 {
		items[i] = items[(i-1)/2]
	}
	items[i] = queued[T]{key, q.count, value}
}

// pop removes the item with the least key. The queue must not be empty.
func (q *queue[T]) pop() (int64, T) {
	items, last := q.items, len(q.items)-1
	top, i := items[0], 0
	for child := 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && items[child+1].before(&items[child]) {
			child++
		}
		if !items[child].before(&items[last]) {
			break
		}
		items[i] = items[child]
	}
	items[i] = items[last]
	items[last], q.items = queued[T]{}, items[:last]
	return top.key, top.value
}
