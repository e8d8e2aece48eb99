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

// Chunks holds the moments of chunks that follow each other.
type Chunks struct {
	values  []float64 // of each chunk, the means and then the squares
	sums    []int64   // of those that have some, one after the other
	lengths []int     // by chunk, of its sums
}

// Add appends the next chunk.
func (c *Chunks) Add(chunk kernels.Moments) {
	c.values = append(append(c.values, chunk.Mean...), chunk.Squares...)
	c.sums, c.lengths = append(c.sums, chunk.Sums...), append(c.lengths, len(chunk.Sums))
}

// Divisible reports whether the later chunks make sense without the earlier ones, which they do not if they have sums.
func (c *Chunks) Divisible() bool { return len(c.sums) == 0 }

// Each passes on the chunks, which have so many lanes in all, but for the first skipped.
func (c *Chunks) Each(lanes, skipped int64, each func(kernels.Moments)) {
	values, sums, outputs := c.values, c.sums, len(c.values)/max(2*len(c.lengths), 1)
	for i, length := range c.lengths {
		if first := int64(i) * kernels.ChunkLanes; first >= skipped {
			chunk := kernels.Moments{Count: min(kernels.ChunkLanes, lanes-first), Mean: values[:outputs], Squares: values[outputs : 2*outputs]}
			if length > 0 {
				chunk.Sums = sums[:length]
			}
			each(chunk)
		}
		values, sums = values[2*outputs:], sums[length:]
	}
}

// Range holds the moments of some lanes until those before them are delivered.
type Range struct {
	Chunks
	from, to int64
}

// Queue puts finished ranges back in order. They begin at multiples of a chunk.
type Queue struct {
	each func(kernels.Moments)

	mu      sync.Mutex
	next    int64
	waiting map[int64]*Range
	spare   []*Range
}

// NewQueue returns a queue that passes chunks to each.
func NewQueue(each func(kernels.Moments)) *Queue {
	return &Queue{each: each, waiting: map[int64]*Range{}}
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
	*r = Range{Chunks{r.values[:0], r.sums[:0], r.lengths[:0]}, from, to}
	return r
}

// Deliver takes a full range, and passes on all chunks that are now in order.
func (q *Queue) Deliver(r *Range) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting[r.from] = r
	for r = q.waiting[q.next]; r != nil; r = q.waiting[q.next] {
		delete(q.waiting, q.next)
		r.Each(r.to-r.from, 0, q.each)
		q.next = r.to
		q.spare = append(q.spare, r)
	}
}
