package correlation

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// random returns the correlations of n unit vectors in so many dimensions.
func random(rng *rand.Rand, n, rank int) Matrix {
	rows := make(Matrix, n)
	for i := range rows {
		for range rank {
			rows[i] = append(rows[i], rng.NormFloat64())
		}
		normalised(rows[i])
	}
	return product(rows).tidied()
}

func product(factor Matrix) Matrix {
	return build(len(factor), func(i, j int) float64 { return dot(factor[i], factor[j]) })
}

func expectEqual(t *testing.T, what string, got, want Matrix, tolerance float64) {
	t.Helper()
	for i := range want {
		for j := range want {
			if !(math.Abs(got[i][j]-want[i][j]) <= tolerance) {
				t.Fatalf("%s of size %d: entry %d, %d is %v, want %v", what, len(want), i, j, got[i][j], want[i][j])
			}
		}
	}
}

func TestFactorsGiveTheMatrixBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 3, 7, 64} {
		for _, rank := range []int{1, n/2 + 1, 2 * n} {
			c, sizes := random(rng, n, rank), make([]float64, n)
			for i := range sizes {
				sizes[i] = math.Pow(10, -3*rng.Float64())
			}
			if !c.Valid() {
				t.Errorf("%d vectors of rank %d have the eigenvalue %v", n, rank, c.Least())
			}
			expectEqual(t, "Cholesky", product(c.Cholesky()), c, 1e-7)
			expectEqual(t, "components", product(c.Components(sizes)), c, 1e-7)
		}
	}
}

func TestTheLargestComponentComesFirst(t *testing.T) {
	// The eigenvalues are 1.6 and 0.4.
	factor := Matrix{{1, 0.6}, {0.6, 1}}.Components([]float64{1, 1})
	if got := factor[0][0] * factor[1][0]; !(math.Abs(got-0.8) < 1e-15) {
		t.Errorf("the first component has the covariance %v, want 0.8", got)
	}
}

func TestNearest(t *testing.T) {
	// The example of Higham (2002).
	const a, b = 0.76068985, 0.15729811
	c := Matrix{{1, 1, 0}, {1, 1, 1}, {0, 1, 1}}
	expectEqual(t, "nearest", c.Nearest(), Matrix{{1, a, b}, {a, 1, a}, {b, a, 1}}, 1e-8)
	if i, j := LargestChange(c, c.Nearest()); c.Valid() || j != i+1 {
		t.Errorf("the largest change is at %d, %d", i, j)
	}
	rng := rand.New(rand.NewPCG(3, 4))
	valid := random(rng, 30, 10)
	rounded := build(30, func(i, j int) float64 { return math.Round(10*valid[i][j]) / 10 })
	repaired := rounded.Nearest()
	distance := func(to Matrix) (squares float64) {
		for _, row := range build(30, func(i, j int) float64 { return to[i][j] - rounded[i][j] }) {
			squares += dot(row, row)
		}
		return squares
	}
	if rounded.Valid() || !repaired.Valid() || distance(repaired) >= distance(valid) {
		t.Errorf("the repair has the eigenvalue %v and the distance %v; the original has %v", repaired.Least(), distance(repaired), distance(valid))
	}
	expectEqual(t, "Cholesky of a repair", product(repaired.Cholesky()), repaired, 1e-5)
}

func TestABumpChangesOneCorrelation(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		n := 2 + rng.IntN(6)
		c, i, j := random(rng, n, n+1), rng.IntN(n), rng.IntN(n-1)
		if j >= i {
			j++
		}
		b, factor := NewBumper(c), c.Cholesky()
		h := b.Room(i, j) * (1.98*rng.Float64() - 0.99)
		factor[j] = b.Row(factor, i, j, h)
		c[i][j], c[j][i] = c[i][j]+h, c[j][i]+h
		expectEqual(t, "bumped", product(factor), c, 1e-9)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, c := range map[string]Matrix{
		"has 1 rows, must have 2":                         {{1, 0}},
		"row 2 (B) has 1 entries":                         {{1, 0}, {0}},
		"row 1, column 2 (A with B) is 1.2, must be in":   {{1, 1.2}, {1.2, 1}},
		"row 1, column 2 (A with B) is NaN":               {{1, math.NaN()}, {0, 1}},
		"row 2, column 1 (B with A) is 0.4, must equal t": {{1, 0.5}, {0.4, 1}},
		"row 2, column 2 (B with B) is 0.9, must be 1":    {{1, 0.5}, {0.5, 0.9}},
	} {
		if _, err := Check(c, []string{"A", "B"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
