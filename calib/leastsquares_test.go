package calib

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"
)

func TestLeastSquaresOnRosenbrock(t *testing.T) {
	// With x at most 1/2 the minimum moves from (1, 1) to (1/2, 1/4).
	for top, want := range map[float64]point{2: {0.75, 0.75}, 0.5: {1, 0.5625}} {
		rosenbrock := func(_ context.Context, points []point) (residuals [][]float64, _ error) {
			for _, p := range points {
				if distance(p, point{0.5, 0.5}) > 0.5 {
					t.Errorf("%v is outside the cube", p)
				}
				x, y := -2+(top+2)*p[0], -2+4*p[1]
				residuals = append(residuals, []float64{100 * (y - x*x), 1 - x})
			}
			return residuals, nil
		}
		l := leastSquares{objective: rosenbrock, iterations: 100, damping: 1e-2, tolerance: 1e-10, negligible: 1e-20, step: 1e-6, budget: 1000}
		for _, start := range []point{{0, 0}, {0.2, 0.75}, {1, 1}} {
			if end := must(l.minimize(t.Context(), []point{start}))[0]; !end.converged || !(distance(end.at, want) < 1e-5) {
				t.Errorf("from %v it ends at %v (%s), want %v", start, end.at, end.stop(), want)
			}
		}
	}
}

// At the least of a convex function in a cube, no slope points into the cube.
func TestStepIsOptimalInTheCube(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	normals := func() []float64 {
		x := make([]float64, 12)
		for i := range x {
			x[i] = random.NormFloat64()
		}
		return x
	}
	for range 300 {
		var origin point
		var columns [][]float64
		for range 1 + random.IntN(8) {
			origin, columns = append(origin, max(0, min(2*random.Float64()-0.5, 1))), append(columns, normals())
		}
		m := newLinear(origin, normals(), columns)
		p := m.step(0.01)
		for i, x := range p {
			if slope := m.slope(p, i, 0.01); !(math.Abs(x-0.5) <= 0.5) || x > 0 && slope > 1e-9 || x < 1 && slope < -1e-9 {
				t.Fatalf("from %v the step is to %v, with slope %v along axis %d", origin, p, slope, i)
			}
		}
	}
}
