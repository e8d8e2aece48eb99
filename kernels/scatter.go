package kernels

import (
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// runScattering does the runs in words, and stops after each that has scatters to add them to the workspace's sums.
func (j *Job) runScattering(w *workspace, words []uint64, lanes int) {
	for end := 0; len(words) > 0; {
		routine := &j.plan.Routines[words[end]]
		if end += 1 + len(routine.Row); len(routine.Scatters) == 0 && end < len(words) {
			continue
		}
		j.code.Run(&w.Frame, words[:end], lanes)
		words, end = words[end:], 0
		if j.batch.Precision == Single {
			scatter[float32](w, routine.Scatters, lanes)
		} else {
			scatter[uint64](w, routine.Scatters, lanes)
		}
	}
}

func scatter[T float32 | uint64](w *workspace, scatters []lower.Scatter, lanes int) {
	for _, s := range scatters {
		addAt(w.sumsByTable[s.Sum], block.View[T](&w.Frame, w.Slot(s.Index), lanes), block.View[T](&w.Frame, w.Slot(s.Value), lanes))
	}
}

//go:noinline
func addAt[T float32 | uint64](sums []int64, indices, values []T) {
	values = values[:len(indices)]
	for i, index := range indices {
		sums[uint32(index)] += int64(values[i])
	}
}
