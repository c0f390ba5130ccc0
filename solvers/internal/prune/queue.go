package prune

import "cmp"

// priced is a group with the predicted change in cost for each unit of its weight.
type priced struct {
	group int
	price float64
}

func byPrice(x, y priced) int { return cmp.Or(cmp.Compare(x.price, y.price), x.group-y.group) }

// priceQueue is a binary heap, with the lowest price first.
type priceQueue []priced

func (q priceQueue) order() {
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.sink(i)
	}
}

func (q priceQueue) sink(i int) {
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) && byPrice(q[child+1], q[child]) < 0 {
			child++
		}
		if byPrice(q[child], q[i]) >= 0 {
			return
		}
		q[i], q[child] = q[child], q[i]
	}
}

func (q *priceQueue) pop() priced {
	heap := *q
	first := heap[0]
	heap[0], *q = heap[len(heap)-1], heap[:len(heap)-1]
	q.sink(0)
	return first
}

// first returns up to count groups in order. It uses the queue up.
func (q priceQueue) first(count int) (groups []int) {
	for len(q) > 0 && len(groups) < count {
		groups = append(groups, q.pop().group)
	}
	return groups
}

// cheapest removes the first group that is still first at its current price.
func (q *priceQueue) cheapest(price func(group int) float64) priced {
	for heap := *q; ; {
		first := heap[0].group
		heap[0].price = price(first)
		if heap.sink(0); heap[0].group == first {
			return q.pop()
		}
	}
}
