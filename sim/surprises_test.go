package sim

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/kernels"
)

func TestSurprisesHaveTheMeanZero(t *testing.T) {
	const paths, dt = 40_000, 0.25
	grid, err := NewGrid([]float64{dt}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		model   Dynamics
		watched bool
		unseen  float64
	}{
		{Bates{V0: 0.01, Kappa: 1, Theta: 0.04, Xi: 1, Rho: -0.7, Lambda: 3, MuJ: -0.1, SigmaJ: 0.2}, false, 0},
		{Bates{V0: 0.09, Kappa: 3, Theta: 0.04, Xi: 0.3, Rho: -0.7, Lambda: 3, MuJ: -0.1, SigmaJ: 0.2}, true, 0},
		{SVJJ{V0: 0.09, Kappa: 3, Theta: 0.04, Xi: 0.3, Rho: -0.7, Lambda: 3, MuJ: -0.1, SigmaJ: 0.2, MuV: 0.05}, false, dt},
		{Kou{Sigma: 0.2, Lambda: 3, P: 0.3, Eta1: 10, Eta2: 5}, false, 0},
	} {
		grid.Watched, grid.Unseen = c.watched, c.unseen
		var sums, squares [5]float64
		for i := range uint64(paths) {
			variance, spread, jumps := c.model.Process(c.model.Info().Schemes[0], grid).Step(kernels.NewLane(1, i), Now{Dt: dt}).Surprises()
			for k, x := range [5]float64{jumps[0], jumps[1], jumps[2], variance, variance*variance - spread} {
				sums[k], squares[k] = sums[k]+x, squares[k]+x*x
			}
		}
		for k, sum := range sums {
			if _, constantVariance := c.model.(Kou); constantVariance && k > 2 {
				break
			}
			if !(math.Abs(sum) <= 4*math.Sqrt(squares[k])) {
				t.Errorf("%+v: surprise %d sums to %v, and its squares to %v", c.model, k, sum, squares[k])
			}
		}
	}
}
