package adjoint

import (
	"errors"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// The derivatives by a table's elements are multiplied by a scale and summed as integers, which
// gives the same bits in any order. A lane's size is the sum of the absolute values that it adds.
// A histogram of the sizes first tells what scale to take, and then proves that no sum has overflowed.

// Bin i counts the lanes whose size is below 2^(i - unitBin). The first also has those that add nothing, and the last NaN.
const (
	bins    = 192
	unitBin = 96
)

// Powers of two for a scaled size.
const (
	aimedSize    = 32 // of the pilot's largest lane
	smallestSize = 16 // of a run's largest lane, if the scale is guessed
	largestSize  = 50
	largestTotal = 62
)

// guessedScale suits sizes of about 64. It is taken if no lane of the pilot adds anything.
const guessedScale = 1 << (aimedSize - 6)

func binOf(g *ir.Graph, size ir.Ref) ir.Ref {
	power := g.Op(ir.Mul, g.Op(ir.Log, size), g.Float(math.Log2E))
	return g.Op(ir.Min, g.Op(ir.Add, power, g.Float(unitBin+1)), g.Float(bins-1))
}

func topBin(histogram []int64) int {
	top := len(histogram) - 1
	for top > 0 && histogram[top] == 0 {
		top--
	}
	return top
}

// Scale returns the scale for lanes like those of a histogram, and whether enough of them are near the largest to trust it.
func Scale(histogram []int64) (scale float64, sure bool) {
	const (
		near, enough = 6, 8
		margin       = 8 // for lanes that are rarer and larger
	)
	top, large := topBin(histogram[:bins-1]), int64(0)
	if top == 0 {
		return guessedScale, false
	}
	for _, count := range histogram[max(top-near, 1) : top+1] {
		large += count
	}
	if large < enough {
		top += margin
	}
	return math.Ldexp(1, min(aimedSize+unitBin-top, 127)), large >= enough
}

// Means returns the mean derivatives from the sums of so many lanes.
func Means(sums, histogram []int64, scale float64, lanes int64) ([]float64, error) {
	counted, total, top := int64(0), 0.0, topBin(histogram)
	for bin, count := range histogram {
		counted += count
		total += math.Ldexp(float64(count), bin-unitBin)
	}
	switch largest := math.Ldexp(scale, top-unitBin); {
	case counted != lanes || lanes == 0:
		return nil, fmt.Errorf("its sums are over %d lanes, must be over all %d and at least one", counted, lanes)
	case top == bins-1:
		return nil, errors.New("a lane's derivative is not finite, or is beyond 2^94")
	case largest > 1<<largestSize || total*scale > 1<<largestTotal || scale == guessedScale && top > 0 && largest < 1<<smallestSize:
		return nil, errors.New("the lanes' derivatives differ too much in size to be summed")
	}
	means, unit := make([]float64, len(sums)), 1/scale/float64(lanes)
	for i, sum := range sums {
		means[i] = float64(sum) * unit
	}
	return means, nil
}
