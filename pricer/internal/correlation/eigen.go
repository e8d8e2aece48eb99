package correlation

import "math"

func dot(a, b []float64) (sum float64) {
	for i := range min(len(a), len(b)) {
		sum += float64(a[i] * b[i])
	}
	return sum
}

// eigen returns the eigenvalues of a symmetric matrix, and their vectors as rows. It takes Jacobi's rotations from some orthonormal rows.
func (c Matrix) eigen(start Matrix) (values []float64, vectors Matrix) {
	const mostSweeps, negligible = 50, 1e-15
	n := len(c)
	half := build(n, func(i, j int) float64 { return dot(start[i], c[j]) })
	a := build(n, func(i, j int) float64 { return dot(half[max(i, j)], start[min(i, j)]) })
	vectors = build(n, func(i, j int) float64 { return start[i][j] })
	size := 0.0
	for i := range n {
		size = max(size, math.Abs(a[i][i]))
	}
	for sweep, turned := 0, true; sweep < mostSweeps && turned; sweep++ {
		turned = false
		for p := range n {
			for q := range p {
				if math.Abs(a[p][q]) > negligible*size {
					a.annul(p, q, vectors)
					turned = true
				}
			}
		}
	}
	for i := range n {
		values = append(values, a[i][i])
	}
	return values, vectors
}

// annul rotates two coordinates so that the entry between them is zero.
func (c Matrix) annul(p, q int, vectors Matrix) {
	theta := (c[q][q] - c[p][p]) / (2 * c[p][q])
	tan := math.Copysign(1, theta) / (math.Abs(theta) + math.Sqrt(float64(theta*theta)+1))
	cos := 1 / math.Sqrt(float64(tan*tan)+1)
	sin, shift := tan*cos, float64(tan*c[p][q])
	first, second := c[p][p]-shift, c[q][q]+shift
	for _, m := range []Matrix{c, vectors} {
		for k, x := range m[p] {
			y := m[q][k]
			m[p][k], m[q][k] = float64(cos*x)-float64(sin*y), float64(sin*x)+float64(cos*y)
		}
	}
	c[p][p], c[q][q], c[p][q], c[q][p] = first, second, 0, 0
	for k := range c {
		c[k][p], c[k][q] = c[p][k], c[q][k]
	}
}

// compose returns the matrix with these eigenvectors, and a function of each eigenvalue.
func compose(vectors Matrix, values []float64, f func(float64) float64) Matrix {
	n := len(values)
	columns := build(n, func(i, k int) float64 { return vectors[k][i] })
	scaled := build(n, func(i, k int) float64 { return f(values[k]) * vectors[k][i] })
	return build(n, func(i, j int) float64 { return dot(scaled[max(i, j)], columns[min(i, j)]) })
}
