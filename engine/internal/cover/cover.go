// Package cover counts how many intervals cover the most covered point of a line.
package cover

import "math/rand/v2"

// Counter is a treap of the points at which the count changes. It never shrinks. The zero Counter has no intervals.
type Counter struct{ root *node }

type node struct {
	left, right *node
	at          int64
	priority    uint32
	change      int32
	// sum is that of the subtree's changes, and most the greatest that it gets to on the way from left to right.
	sum, most int32
}

// Add adds n intervals from from up to but not including to, in logarithmic time. A negative n takes them away again.
func (c *Counter) Add(from, to int64, n int32) {
	c.root = c.root.insert(from, n).insert(to, -n)
}

// Most is the greatest number of intervals that share a point.
func (c *Counter) Most() int {
	_, most := c.root.totals()
	return int(most)
}

func (n *node) totals() (sum, most int32) {
	if n == nil {
		return 0, 0
	}
	return n.sum, n.most
}

// insert returns the subtree's new root.
func (n *node) insert(at int64, change int32) *node {
	switch {
	case n == nil:
		n = &node{at: at, change: change, priority: rand.Uint32()}
	case at == n.at:
		n.change += change
	case at < n.at:
		n.left = n.left.insert(at, change)
		if top := n.left; top.priority > n.priority {
			n.left = top.right
			top.right = n.recount()
			n = top
		}
	default:
		n.right = n.right.insert(at, change)
		if top := n.right; top.priority > n.priority {
			n.right = top.left
			top.left = n.recount()
			n = top
		}
	}
	return n.recount()
}

func (n *node) recount() *node {
	leftSum, leftMost := n.left.totals()
	rightSum, rightMost := n.right.totals()
	here := leftSum + n.change
	n.sum = here + rightSum
	n.most = max(leftMost, here+rightMost)
	return n
}
