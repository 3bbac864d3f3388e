package sim

// task is something to do at a simulated time.
type task struct {
	at, order int
	do        func()
}

// taskQueue is a heap of tasks, earliest first. Of two with one time, the one scheduled first comes first.
type taskQueue struct {
	items     []task
	scheduled int
}

func (q *taskQueue) Len() int      { return len(q.items) }
func (q *taskQueue) Swap(i, j int) { q.items[i], q.items[j] = q.items[j], q.items[i] }
func (q *taskQueue) Push(item any) { q.items = append(q.items, item.(task)) }

func (q *taskQueue) Less(i, j int) bool {
	x, y := q.items[i], q.items[j]
	return x.at < y.at || x.at == y.at && x.order < y.order
}

func (q *taskQueue) Pop() any {
	last := q.items[len(q.items)-1]
	q.items = q.items[:len(q.items)-1]
	return last
}
