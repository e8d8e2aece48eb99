// Package correlation checks, repairs and factors correlation matrices.
//
// Its linear algebra is written out, where gonum would serve, because its results feed a simulation and must
// have the same bits on every processor. Equal eigenvalues are common here, and rounding would choose their vectors.
package correlation

import (
	"fmt"
	"math"
	"slices"
)

// Matrix is a square matrix, row by row.
type Matrix [][]float64

// Identity returns the matrix of n independent motions.
func Identity(n int) Matrix {
	return build(n, func(i, j int) float64 {
		if i == j {
			return 1
		}
		return 0
	})
}

func build(n int, entry func(i, j int) float64) Matrix {
	m := make(Matrix, n)
	for i := range m {
		m[i] = make([]float64, n)
		for j := range n {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

// rounding is how far a matrix from a spreadsheet may be from symmetric, and its diagonal from 1.
const rounding = 1e-9

// Check returns a symmetric copy of a matrix with a row for each name. Its error names the first entry that no correlation matrix has.
func Check(c Matrix, names []string) (Matrix, error) {
	n := len(names)
	if len(c) != n {
		return nil, fmt.Errorf("correlation has %d rows, must have %d, one for each asset", len(c), n)
	}
	for i, row := range c {
		if len(row) != n {
			return nil, fmt.Errorf("correlation: row %d (%s) has %d entries, must have %d", i+1, names[i], len(row), n)
		}
		for j, x := range row {
			var rule string
			switch {
			case i == j && !(math.Abs(x-1) <= rounding):
				rule = "be 1"
			case !(math.Abs(x) <= 1+rounding):
				rule = "be in [-1, 1]"
			case j < i && math.Abs(x-c[j][i]) > rounding:
				rule = fmt.Sprintf("equal the %v of row %d, column %d", c[j][i], j+1, i+1)
			default:
				continue
			}
			return nil, fmt.Errorf("correlation: row %d, column %d (%s with %s) is %v, must %s", i+1, j+1, names[i], names[j], x, rule)
		}
	}
	return c.tidied(), nil
}

// tidied returns the lower triangle mirrored, within [-1, 1], and with a diagonal of ones.
func (c Matrix) tidied() Matrix {
	return build(len(c), func(i, j int) float64 {
		if i == j {
			return 1
		}
		return min(max(c[max(i, j)][min(i, j)], -1), 1)
	})
}

// Least returns the smallest eigenvalue. A correlation matrix has none below zero.
func (c Matrix) Least() float64 {
	values, _ := c.eigen(Identity(len(c)))
	return slices.Min(values)
}

// Valid reports whether the matrix is positive semidefinite, but for rounding.
func (c Matrix) Valid() bool { return c.Least() > -rounding }

// Nearest returns the correlation matrix that is nearest in the Frobenius norm, by Higham's (2002) alternating projections.
func (c Matrix) Nearest() Matrix {
	const mostRounds, enough = 500, 1e-12
	n := len(c)
	// Only the diagonal of what is projected changes from round to round, so the last eigenvectors are a good start.
	shifted, vectors := build(n, func(i, j int) float64 { return c[i][j] }), Identity(n)
	var values []float64
	var positive Matrix
	for round, gap := 0, 1.0; round < mostRounds && gap > enough; round++ {
		values, vectors = shifted.eigen(vectors)
		positive, gap = compose(vectors, values, func(x float64) float64 { return max(x, 0) }), 0
		for i := range n {
			shifted[i][i] += 1 - positive[i][i]
			gap = max(gap, math.Abs(1-positive[i][i]))
		}
	}
	return build(n, func(i, j int) float64 { return positive[i][j] / math.Sqrt(positive[i][i]*positive[j][j]) }).tidied()
}

// LargestChange returns the place at which two matrices differ most, above the diagonal.
func LargestChange(from, to Matrix) (row, column int) {
	for i := range from {
		for j := i + 1; j < len(from); j++ {
			if math.Abs(to[i][j]-from[i][j]) > math.Abs(to[row][column]-from[row][column]) {
				row, column = i, j
			}
		}
	}
	return row, column
}

// Shrunk returns the matrix with a share taken off every correlation.
func (c Matrix) Shrunk(share float64) Matrix {
	return build(len(c), func(i, j int) float64 { return (1 - share) * c[i][j] }).tidied()
}
