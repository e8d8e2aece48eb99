package cpu

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/kernels"
)

const (
	// smallestShare is the fewest lanes worth a goroutine when outputs are not reduced.
	smallestShare = 16
	// shareCost is the operations that a share should hold, about 50 microseconds'
	// worth: enough to hide the taking of it, too little to leave a core idle at the end.
	shareCost = 1 << 20
)

// sharing hands out the lanes of a batch from a shared counter.
type sharing struct {
	lanes, size int64
	workers     int
	next        atomic.Int64
}

// newSharing cuts lanes of the given cost into shares that are multiples of unit.
func newSharing(lanes, cost, unit int64, threads int) *sharing {
	size := max(shareCost/max(cost, 1), min(kernels.ChunkLanes, lanes/int64(threads)), 1)
	size = (size + unit - 1) / unit * unit
	return &sharing{lanes: lanes, size: size, workers: int(max(min(int64(threads), (lanes+size-1)/size), 1))}
}

func (s *sharing) take() (from, to int64, ok bool) {
	from = s.next.Add(s.size) - s.size
	return from, min(from+s.size, s.lanes), from < s.lanes
}

// run calls work on each worker's goroutine; the first error stops the others.
func (s *sharing) run(ctx context.Context, work func(context.Context) error) error {
	if s.workers == 1 {
		return work(ctx)
	}
	group, ctx := errgroup.WithContext(ctx)
	for range s.workers {
		group.Go(func() error { return work(ctx) })
	}
	return group.Wait()
}

// share holds the moments of a range of lanes until those before it are delivered.
type share struct {
	from, to int64
	values   []float64 // of each chunk, the means and then the squares
}

func (s *share) add(chunk kernels.Moments) {
	s.values = append(append(s.values, chunk.Mean...), chunk.Squares...)
}

// queue puts finished shares back in order.
type queue struct {
	outputs int
	each    func(kernels.Moments)

	mu      sync.Mutex
	next    int64
	waiting map[int64]*share
	spare   []*share
}

func newQueue(outputs int, each func(kernels.Moments)) *queue {
	return &queue{outputs: outputs, each: each, waiting: map[int64]*share{}}
}

func (q *queue) newShare(from, to int64) *share {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.spare) == 0 {
		return &share{from: from, to: to}
	}
	s := q.spare[len(q.spare)-1]
	q.spare = q.spare[:len(q.spare)-1]
	s.from, s.to, s.values = from, to, s.values[:0]
	return s
}

func (q *queue) deliver(s *share) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting[s.from] = s
	for s = q.waiting[q.next]; s != nil; s = q.waiting[q.next] {
		delete(q.waiting, q.next)
		for values := s.values; q.next < s.to; values = values[2*q.outputs:] {
			count := min(kernels.ChunkLanes, s.to-q.next)
			q.each(kernels.Moments{Count: count, Mean: values[:q.outputs], Squares: values[q.outputs : 2*q.outputs]})
			q.next += count
		}
		q.spare = append(q.spare, s)
	}
}
