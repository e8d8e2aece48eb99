package sim

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/kernels"
)

func evenGrid(t *testing.T, maturity float64, steps int) *Grid {
	t.Helper()
	grid, err := NewGrid([]float64{maturity}, steps)
	if err != nil {
		t.Fatal(err)
	}
	return grid
}

// The values are from a separate prototype, which sums over all pairs of steps.
func TestRoughFactorsAndCorrection(t *testing.T) {
	grid := evenGrid(t, 1, 64)
	_, weights := roughFactors(0.1, grid)
	for i, want := range []float64{0.41902, 0.39922, 0.95228, 1.99609} {
		if len(weights) != 4 || math.Abs(weights[i]-want) > 1e-5 {
			t.Fatalf("the weights are %v, want %v in place %d of 4", weights, want, i)
		}
	}
	if exact, kept, _ := (RoughBergomi{Eta: 1.9, Hurst: 0.1}).skews(grid); math.Abs(exact/kept-1.0566) > 1e-3 {
		t.Errorf("the correction is %v, want 1.0566", exact/kept)
	}
}

// The covariance is 2H ∫ ((x - u)(1 - u))^(H - 1/2) du, which is smooth in (x - u)^(H + 1/2).
func TestRoughCovariance(t *testing.T) {
	const nodes = 20_000
	for _, hurst := range []float64{0.001, 0.1, 0.4, 0.5} {
		for _, x := range []float64{0.1, 0.5, 0.7, 0.98} {
			a, want := hurst+0.5, 0.0
			width := math.Pow(x, a) / nodes
			for k := range nodes {
				want += 2 * hurst / a * width * math.Pow(1-x+math.Pow((float64(k)+0.5)*width, 1/a), a-1)
			}
			if got := roughCovariance(hurst)(x); !(math.Abs(got-want) < 1e-8) {
				t.Errorf("hurst %v: the covariance at %v is %v, want %v", hurst, x, got, want)
			}
		}
	}
}

// ln v is linear in the normals, so unit impulses give its variance, and with that E v, without sampling.
func TestRoughVarianceHasItsMeanOnAnUnevenGrid(t *testing.T) {
	grid, err := NewGrid([]float64{0.003, 0.3, 0.3 + 1e-9, 0.31, 2}, 20)
	if err != nil {
		t.Fatal(err)
	}
	for hurst, rho := range map[float64]float64{0.001: -0.5, 0.1: -0.5, 0.2: -1, 0.5: -1} {
		m := RoughBergomi{Xi0: Piecewise{0.04, 0.09}, Eta: 1.5, Hurst: hurst, Rho: rho, Times: Times{0.3}}
		logVariance := func(impulse int) float64 {
			normals := make([]float64, 3*grid.Steps()+1)
			normals[impulse] = 1
			p, lane, move := m.Process(Euler, grid), kernels.NewLane(0, 0), Move{}
			lane.Feed(normals, nil)
			for i := range grid.Steps() {
				move = p.Step(lane, Now{Time: grid.Time(i), Dt: grid.Time(i+1) - grid.Time(i)})
			}
			return math.Log(move.Ending)
		}
		mean, variance := logVariance(3*grid.Steps()), 0.0
		for impulse := range 3 * grid.Steps() {
			variance += math.Pow(logVariance(impulse)-mean, 2)
		}
		if got := math.Exp(mean + variance/2); !(math.Abs(got-0.09) < 1e-12) {
			t.Errorf("hurst %v: E v is %v, want 0.09", hurst, got)
		}
		// A correlation of -1 buys its skew with a little more variance.
		if want := 1.5 * 1.5 * math.Pow(2, 2*hurst); rho > -1 && !(math.Abs(variance/want-1) < 1e-9) {
			t.Errorf("hurst %v: the variance of ln v is %v, want %v", hurst, variance, want)
		}
	}
}
