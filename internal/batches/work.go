package batches

import (
	"sync"
	"sync/atomic"

	"github.com/pathwise/pathwise/device"
)

// Work calls do for every job, from as many goroutines as a device is worth: a small trade cannot
// keep one busy. Their number grows when the device finds its cards. It returns when all jobs are done.
func Work[Job any](d device.Device, jobs <-chan Job, do func(Job)) {
	var group sync.WaitGroup
	var others atomic.Int64
	// Goroutines that last keep their stacks, which a new one would grow again for each job.
	var worker func()
	worker = func() {
		for job := range jobs {
			if n := others.Load(); n+1 < int64(d.Concurrency()) && others.CompareAndSwap(n, n+1) {
				group.Go(worker)
			}
			do(job)
		}
	}
	worker()
	group.Wait()
}
