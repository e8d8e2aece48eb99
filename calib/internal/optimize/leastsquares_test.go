package optimize

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"
)

func TestLeastSquaresOnRosenbrock(t *testing.T) {
	// With x at most 1/2 the minimum moves from (1, 1) to (1/2, 1/4).
	for top, want := range map[float64]Point{2: {0.75, 0.75}, 0.5: {1, 0.5625}} {
		rosenbrock := func(_ context.Context, points []Point) (residuals [][]float64, _ error) {
			for _, p := range points {
				if Distance(p, Point{0.5, 0.5}) > 0.5 {
					t.Errorf("%v is outside the cube", p)
				}
				x, y := -2+(top+2)*p[0], -2+4*p[1]
				residuals = append(residuals, []float64{100 * (y - x*x), 1 - x})
			}
			return residuals, nil
		}
		l := LeastSquares{Residuals: rosenbrock, Iterations: 100, Damping: 1e-2, Tolerance: 1e-10, Negligible: 1e-20, Step: 1e-6, Budget: 1000}
		for _, start := range []Point{{0, 0}, {0.2, 0.75}, {1, 1}} {
			if end := must(l.Minimize(t.Context(), []Point{start}))[0]; !end.converged || !(Distance(end.At, want) < 1e-5) {
				t.Errorf("from %v it ends at %v (%s), want %v", start, end.At, end.Stop(), want)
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
		var origin Point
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

// The residuals x - 0.2, x + y - 0.9 and z are least at y = 0.4 when x stays at 0.5.
func TestAlongMovesOnlySomeCoordinates(t *testing.T) {
	l := LeastSquares{Iterations: 50, Budget: 1000, Damping: 1e-2, Tolerance: 1e-12, Step: 1e-6}
	l.Residuals = pointwise(func(p Point) []float64 { return []float64{p[0] - 0.2, p[0] + p[1] - 0.9, p[2]} })
	known := func(context.Context, []Point, [][]float64) ([]Jacobian, error) {
		return []Jacobian{{{1, 1, 0}, {0, 1, 0}, {0, 0, 1}}}, nil
	}
	for _, l.Jacobians = range []Jacobians{nil, known} {
		if got := must(l.Along(t.Context(), Point{0.5, 0.9, 0.3}, []int{1})); !(Distance(got, Point{0.5, 0.4, 0.3}) < 1e-6) {
			t.Errorf("it ends at %v", got)
		}
	}
}

// Beside a residual that stays at 1, each step on (x - 0.5)^4 gains a sixteenth of the last or so.
func TestCrawlEndsADescentEarly(t *testing.T) {
	steps := func(crawl float64) (n int, end *Descent) {
		l := LeastSquares{Iterations: 50, Budget: 1000, Damping: 1e-6, Tolerance: 1e-15, Step: 1e-6, Crawl: crawl}
		l.Residuals = pointwise(func(p Point) []float64 { return []float64{1, (p[0] - 0.5) * (p[0] - 0.5)} })
		l.Progress = func(iteration int, _ float64) { n = iteration }
		end = must(l.Minimize(t.Context(), []Point{{1}}))[0]
		return n, end
	}
	all, _ := steps(0)
	if few, end := steps(1e-4); few >= all || !end.converged || !(end.Cost < 1+1e-6) {
		t.Errorf("it takes %d steps instead of %d, and ends at the cost %v", few, all, end.Cost)
	}
}
