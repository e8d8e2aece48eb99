package kernels

import (
	"math"
	"slices"
)

// ChunkLanes is how many lanes are summed together, by one fixed tree, before
// chunks are merged in order. A batch that is cut at multiples of it gives the
// same bits as a whole one.
const ChunkLanes = 1024

// treeWidth is the number of partial sums of a chunk: lane i is added to sum
// i%treeWidth, and then the upper half of the sums to the lower until one is left.
const treeWidth = 256

// Moments summarises each output over some lanes. The zero value has no lanes.
type Moments struct {
	Count   int64
	Mean    []float64
	Squares []float64 // sums of squared distances from the mean
}

// Merge adds the lanes of next, which has as many outputs as m (Chan, Golub and LeVeque 1979).
func (m *Moments) Merge(next Moments) {
	if m.Count == 0 {
		*m = Moments{next.Count, slices.Clone(next.Mean), slices.Clone(next.Squares)}
		return
	}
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

// tree sums one output over a chunk. It works on distances from the chunk's
// first value, so that a large mean does not cancel the variance.
type tree struct {
	origin        float64
	sums, squares [treeWidth]float64
}

// addLanes adds the lanes from position first of the chunk on; they do not wrap around the tree.
func addLanes[F float32 | float64](t *tree, first int, values []F) {
	if first == 0 {
		*t = tree{origin: float64(values[0])}
	}
	sums, squares := t.sums[first%treeWidth:][:len(values)], t.squares[first%treeWidth:][:len(values)]
	for i, x := range values {
		d := float64(x) - t.origin
		sums[i] += d
		squares[i] += float64(d * d)
	}
}

func (t *tree) moments(count int) (mean, squares float64) {
	for half := treeWidth / 2; half > 0; half /= 2 {
		for i := range half {
			t.sums[i] += t.sums[i+half]
			t.squares[i] += t.squares[i+half]
		}
	}
	return chunkMoments(count, t.origin, t.sums[0], t.squares[0])
}

// chunkMoments turns the sums of count distances from origin, and of their squares, into moments.
func chunkMoments(count int, origin, sum, sumOfSquares float64) (mean, squares float64) {
	offset := sum / float64(count)
	return canonical(origin + offset), canonical(max(sumOfSquares-float64(sum*offset), 0))
}

// canonical replaces every NaN by the same one: processors disagree on their bits.
func canonical(x float64) float64 {
	if math.IsNaN(x) {
		return math.NaN()
	}
	return x
}
