// Package sums defines how the lanes' values come in from the host and go back
// to it, whole or summed. Every back end follows it, and so gives the same bits.
package sums

import (
	"fmt"
	"math"

	"golang.org/x/exp/constraints"
)

// A chunk is summed by one fixed tree: lane i is added to partial sum
// i%TreeWidth, and then the upper half of the sums to the lower until one is left.
const (
	ChunkLanes = 1024
	TreeWidth  = 256
)

const maxOutputs = 4096

// Check refuses lanes with too many outputs to sum.
func Check(outputs int) error {
	if outputs > maxOutputs {
		return fmt.Errorf("a lane has %d outputs, the limit for moments is %d", outputs, maxOutputs)
	}
	return nil
}

// Tree sums one output over a chunk. It works on distances from the chunk's
// first value, so that a large mean does not cancel the variance.
type Tree struct {
	origin        float64
	sums, squares [TreeWidth]float64
}

// Add adds the lanes from position first of the chunk on; they do not wrap around the tree.
func Add[F constraints.Float](t *Tree, first int, values []F) {
	if first == 0 {
		*t = Tree{origin: float64(values[0])}
	}
	sums, squares := t.sums[first%TreeWidth:][:len(values)], t.squares[first%TreeWidth:][:len(values)]
	for i, x := range values {
		d := float64(x) - t.origin
		sums[i] += d
		squares[i] += float64(d * d)
	}
}

// Moments ends a chunk of count lanes.
func (t *Tree) Moments(count int) (mean, squares float64) {
	for half := TreeWidth / 2; half > 0; half /= 2 {
		for i := range half {
			t.sums[i] += t.sums[i+half]
			t.squares[i] += t.squares[i+half]
		}
	}
	return Moments(count, t.origin, t.sums[0], t.squares[0])
}

// Chunk returns the mean of a chunk's values, and the sum of their squared distances from it.
func Chunk(values []float64) (mean, squares float64) {
	var t Tree
	for first := 0; first < len(values); first += TreeWidth {
		Add(&t, first, values[first:min(first+TreeWidth, len(values))])
	}
	return t.Moments(len(values))
}

// Moments turns the sums of count distances from origin, and of their squares,
// into the mean and the sum of squared distances from it.
func Moments(count int, origin, sum, sumOfSquares float64) (mean, squares float64) {
	offset := sum / float64(count)
	return canonical(origin + offset), canonical(max(sumOfSquares-float64(sum*offset), 0))
}

// Gather fills a column from every stride-th value of src.
func Gather[F constraints.Float](column []F, src []float64, stride int) {
	for i := range column {
		column[i] = F(src[i*stride])
	}
}

// Scatter writes a column to every stride-th value of dst.
func Scatter[F constraints.Float](dst []float64, stride int, column []F) {
	for i, x := range column {
		dst[i*stride] = canonical(float64(x))
	}
}

// canonical replaces every NaN by the same one: processors disagree on their bits.
func canonical(x float64) float64 {
	if math.IsNaN(x) {
		return math.NaN()
	}
	return x
}
