package estimate

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/regression"
)

// column is what one contract pays on each path of a pilot run.
type column []float64

// fromFirst returns the mean distance from the first value, which a large mean cannot cancel.
func (c column) fromFirst() (mean float64) {
	for _, x := range c {
		mean += x - c[0]
	}
	return mean / float64(len(c))
}

func (c column) mean() float64 { return c[0] + c.fromFirst() }

func (c column) centred() column {
	mean, distances := c.fromFirst(), make(column, len(c))
	for i, x := range c {
		distances[i] = x - c[0] - mean
	}
	return distances
}

func (c column) minus(weight float64, other column) column {
	left := make(column, len(c))
	for i, x := range c {
		left[i] = x - float64(weight*other[i])
	}
	return left
}

func (c column) plus(constant float64) column {
	sums := make(column, len(c))
	for i, x := range c {
		sums[i] = x + constant
	}
	return sums
}

// payers returns about how many paths make up the mean of the payoff's size: (Σ|x|)²/Σx².
func (c column) payers() float64 {
	largest, sum, squares := max(slices.Max(c), -slices.Min(c)), 0.0, 0.0
	if largest == 0 {
		return 0
	}
	for _, x := range c {
		x = math.Abs(x) / largest
		sum, squares = sum+x, squares+float64(x*x)
	}
	return sum * sum / squares
}

func (c column) at(paths []int) (some column) {
	for _, i := range paths {
		some = append(some, c[i])
	}
	return some
}

// powers returns the sums of the squares and of the fourth powers of the distances from the mean.
func (c column) powers() (squares, fourths float64) {
	for _, d := range c.centred() {
		square := float64(d * d)
		squares, fourths = squares+square, fourths+float64(square*square)
	}
	return squares, fourths
}

// spread returns the standard deviation and the range.
func (c column) spread() (deviation, extent float64) {
	squares, _ := c.powers()
	return math.Sqrt(squares / float64(len(c)-1)), slices.Max(c) - slices.Min(c)
}

// carriers returns how many paths carry the variance, as [engine.Tail] has it.
func (c column) carriers() float64 {
	squares, fourths := c.powers()
	if fourths == 0 {
		return 0
	}
	return squares * squares / fourths
}

// regressColumns returns the regression of one column on others and a constant.
func regressColumns(regressors []column, observed column) *regression.Fit {
	var all []column
	for _, c := range regressors {
		all = append(all, c.centred())
	}
	all = append(all, observed.centred())
	fit, row := regression.New(len(regressors)), make([]float64, len(all))
	for path := range observed {
		for i, c := range all {
			row[i] = c[path]
		}
		fit.Add(row)
	}
	return fit
}
