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

func (q *queue[T]) less(i, j int) bool {
	a, b := &q.items[i], &q.items[j]
	return a.key < b.key || a.key == b.key && a.order < b.order
}

func (q *queue[T]) push(key int64, value T) {
	q.count++
	q.items = append(q.items, queued[T]{key, q.count, value})
	for i := len(q.items) - 1; i > 0 && q.less(i, (i-1)/2); i = (i - 1) / 2 {
		q.items[i], q.items[(i-1)/2] = q.items[(i-1)/2], q.items[i]
	}
}

// pop removes the item with the least key. The queue must not be empty.
func (q *queue[T]) pop() (int64, T) {
	top, last := q.items[0], len(q.items)-1
	q.items[0], q.items[last] = q.items[last], queued[T]{}
	q.items = q.items[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && q.less(child+1, child) {
			child++
		}
		if !q.less(child, i) {
			break
		}
		q.items[i], q.items[child] = q.items[child], q.items[i]
	}
	return top.key, top.value
}
