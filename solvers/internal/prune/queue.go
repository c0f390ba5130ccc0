package prune

import "cmp"

// salient is a group with its saliency: the predicted change in cost, per unit of its
// weight, from dropping or adding it.
type salient struct {
	group    int
	saliency float64
}

func bySaliency(x, y salient) int {
	return cmp.Or(cmp.Compare(x.saliency, y.saliency), x.group-y.group)
}

// saliencyQueue is a binary heap, with the lowest saliency first.
type saliencyQueue []salient

func (q saliencyQueue) order() {
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.sink(i)
	}
}

func (q saliencyQueue) sink(i int) {
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) && bySaliency(q[child+1], q[child]) < 0 {
			child++
		}
		if bySaliency(q[child], q[i]) >= 0 {
			return
		}
		q[i], q[child] = q[child], q[i]
	}
}

func (q *saliencyQueue) pop() salient {
	heap := *q
	first := heap[0]
	heap[0], *q = heap[len(heap)-1], heap[:len(heap)-1]
	q.sink(0)
	return first
}

// first returns up to count groups in order. It uses the queue up.
func (q saliencyQueue) first(count int) (groups []int) {
	for len(q) > 0 && len(groups) < count {
		groups = append(groups, q.pop().group)
	}
	return groups
}

// cheapest removes the first group that is still first at its current saliency.
func (q *saliencyQueue) cheapest(saliency func(group int) float64) salient {
	for heap := *q; ; {
		first := heap[0].group
		heap[0].saliency = saliency(first)
		if heap.sink(0); heap[0].group == first {
			return q.pop()
		}
	}
}
