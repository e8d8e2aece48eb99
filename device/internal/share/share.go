// Package share deals the lanes of a batch out to a device's workers, and puts
// their results back in order.
package share

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/pathwise/pathwise/kernels"
)

// maxOutputs bounds the outputs of a whole batch, at 8 GB.
const maxOutputs = 1 << 30

// Outputs returns room for so many lanes of so many outputs.
func Outputs(lanes int64, width int) ([]float64, error) {
	if width > 0 && lanes > maxOutputs/int64(width) {
		return nil, fmt.Errorf("%d lanes have %d outputs each, the limit is %d in all", lanes, width, maxOutputs)
	}
	return make([]float64, lanes*int64(width)), nil
}

// Counter hands out ranges of lanes, in order.
type Counter struct {
	Lanes int64
	next  atomic.Int64
}

// Take returns the next size lanes, or as many as are left.
func (c *Counter) Take(size int64) (from, to int64, ok bool) {
	from = c.next.Add(size) - size
	return from, min(from+size, c.Lanes), from < c.Lanes
}

// Range holds the moments of some lanes until those before them are delivered.
type Range struct {
	from, to int64
	values   []float64 // of each chunk, the means and then the squares
}

// Add appends the next chunk.
func (r *Range) Add(chunk kernels.Moments) {
	r.values = append(append(r.values, chunk.Mean...), chunk.Squares...)
}

// Queue puts finished ranges back in order. They begin at multiples of a chunk.
type Queue struct {
	outputs int
	each    func(kernels.Moments)

	mu      sync.Mutex
	next    int64
	waiting map[int64]*Range
	spare   []*Range
}

// NewQueue returns a queue that passes chunks with so many outputs to each.
func NewQueue(outputs int, each func(kernels.Moments)) *Queue {
	return &Queue{outputs: outputs, each: each, waiting: map[int64]*Range{}}
}

// Begin returns an empty range.
func (q *Queue) Begin(from, to int64) *Range {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.spare) == 0 {
		return &Range{from: from, to: to}
	}
	r := q.spare[len(q.spare)-1]
	q.spare = q.spare[:len(q.spare)-1]
	r.from, r.to, r.values = from, to, r.values[:0]
	return r
}

// Deliver takes a full range, and passes on all chunks that are now in order.
func (q *Queue) Deliver(r *Range) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting[r.from] = r
	for r = q.waiting[q.next]; r != nil; r = q.waiting[q.next] {
		delete(q.waiting, q.next)
		for values := r.values; q.next < r.to; values = values[2*q.outputs:] {
			count := min(kernels.ChunkLanes, r.to-q.next)
			q.each(kernels.Moments{Count: count, Mean: values[:q.outputs], Squares: values[q.outputs : 2*q.outputs]})
			q.next += count
		}
		q.spare = append(q.spare, r)
	}
}
