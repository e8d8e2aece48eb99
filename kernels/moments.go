package kernels

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/sums"
)

// ChunkLanes is how many lanes are summed together, by one fixed tree, before
// chunks are merged in order. A batch that is cut at multiples of it gives the
// same bits as a whole one.
const ChunkLanes = sums.ChunkLanes

// Moments summarises each output over some lanes. The zero value has no lanes.
type Moments struct {
	Count   int64
	Mean    []float64
	Squares []float64 // sums of squared distances from the mean

	// Sums is what [Batch.Gradients] reads, and is empty for other batches. A device gives it with some chunks only,
	// for all lanes since the last such chunk: at least with each in which the batch, or a part of a joined batch, ends.
	Sums []int64
}

// Merge adds the lanes of next, which has as many outputs as m (Chan, Golub and LeVeque 1979).
func (m *Moments) Merge(next Moments) {
	if m.Count == 0 {
		*m = Moments{next.Count, slices.Clone(next.Mean), slices.Clone(next.Squares), slices.Clone(next.Sums)}
		return
	}
	m.Sums = sums.AddIntegers(m.Sums, next.Sums)
	share := float64(next.Count) / float64(m.Count+next.Count)
	for i := range min(len(m.Mean), len(next.Mean)) {
		// The conversions keep Go from fusing, which it does on some processors only.
		gap := next.Mean[i] - m.Mean[i]
		step := float64(gap * share)
		m.Mean[i] += step
		m.Squares[i] += next.Squares[i] + float64(float64(gap*step)*float64(m.Count))
	}
	m.Count += next.Count
}

// StdErr returns the standard error of the mean of an output, or 0 with fewer than two lanes.
func (m Moments) StdErr(output int) float64 {
	if m.Count < 2 {
		return 0
	}
	return math.Sqrt(m.Squares[output] / float64(m.Count-1) / float64(m.Count))
}
