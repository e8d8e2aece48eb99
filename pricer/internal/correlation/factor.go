package correlation

import (
	"cmp"
	"math"
	"slices"
)

// A factor L of a correlation matrix has L L' = C. Row i holds the weights that make motion i from independent normals.

// Cholesky returns the triangular factor, whose rows end at the diagonal.
func (c Matrix) Cholesky() Matrix {
	// A smaller pivot may be rounding alone. Leaving it out changes a correlation by at most its root.
	const leastPivot = 1e-11
	factor := make(Matrix, len(c))
	for i := range c {
		row := make([]float64, i+1)
		for j, earlier := range factor[:i] {
			if earlier[j] > 0 {
				row[j] = (c[i][j] - dot(row[:j], earlier)) / earlier[j]
			}
		}
		if rest := 1 - dot(row, row); rest > leastPivot {
			row[i] = math.Sqrt(rest)
		}
		factor[i] = normalised(row)
	}
	return factor
}

// Components returns the factor whose columns are the principal components of motions with these positive sizes, the largest first.
func (c Matrix) Components(sizes []float64) Matrix {
	n := len(c)
	values, vectors := build(n, func(i, j int) float64 { return sizes[i] * sizes[j] * c[i][j] }).eigen(Identity(n))
	order := make([]int, n)
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	factor := build(n, func(i, k int) float64 { return vectors[order[k]][i] * math.Sqrt(max(values[order[k]], 0)) })
	for i, row := range factor {
		factor[i] = normalised(row)
	}
	return factor
}

func normalised(row []float64) []float64 {
	length := math.Sqrt(dot(row, row))
	for i := range row {
		row[i] /= length
	}
	return row
}

// Bumper changes one correlation of a positive definite matrix by changing one motion alone, so that all others keep their paths.
//
// Motion j is its regression on the others plus a residual. Let P be the inverse of the matrix. Adding h times the
// combination g = P_i - P_j P_ij/P_jj of the others changes its correlation with motion i alone, and the residual makes up its variance.
type Bumper struct{ inverse Matrix }

// NewBumper takes a positive definite matrix.
func NewBumper(c Matrix) Bumper {
	values, vectors := c.eigen(Identity(len(c)))
	return Bumper{compose(vectors, values, func(x float64) float64 { return 1 / x })}
}

// Room returns how far a correlation may change either way before the matrix is singular.
func (b Bumper) Room(i, j int) float64 {
	p := b.inverse
	return 1 / (math.Sqrt(p[i][i]*p[j][j]) + math.Abs(p[i][j]))
}

// Row returns row j of a factor once the correlation of the motions i and j has changed by h.
func (b Bumper) Row(factor Matrix, i, j int, h float64) []float64 {
	p := b.inverse
	g := func(k int) float64 { return p[k][i] - p[k][j]*p[i][j]/p[j][j] }
	residual := math.Sqrt(1 + float64(2*h*p[i][j]) - float64(h*h*g(i)*p[j][j])) // over what it was
	row := make([]float64, len(factor))
	copy(row, factor[j])
	for k, motion := range factor {
		weight := float64(h*g(k)) + (residual-1)*p[k][j]/p[j][j]
		for column, x := range motion {
			row[column] += float64(weight * x)
		}
	}
	return row
}
