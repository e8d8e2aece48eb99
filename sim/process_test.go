package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestPoissonInvertsTheDistribution(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, mean := range []float64{1e-9, 0.004, 0.4, 4, 60, maxStepJumps} {
		most := mostJumps(mean)
		if tail := mathext.GammaIncReg(float64(most+1), mean); tail >= 0x1p-33 {
			t.Errorf("mean %v: more than %d jumps have the probability %v", mean, most, tail)
		}
		for i := range 500 {
			u := math.Pow(2, -33*math.Pow(random.Float64(), float64(1+i%2*4)))
			want := 0.0
			for u < (distuv.Poisson{Lambda: mean}).Survival(want) {
				want++
			}
			if got := poisson(mean, u, most); got != want {
				t.Errorf("mean %v, u = %v: got %v jumps, want %v", mean, u, got, want)
			}
		}
	}
}

func TestGrid(t *testing.T) {
	for _, c := range []struct {
		dates []float64
		steps int
		want  []float64 // nil for an error
	}{
		{[]float64{1}, 4, []float64{0, 0.25, 0.5, 0.75, 1}},
		{[]float64{0.5, 2}, 4, []float64{0, 0.5, 1, 1.5, 2}},
		{[]float64{0.01, 0.02, 1}, 2, []float64{0, 0.01, 0.02, 0.51, 1}},
		{nil, 1, nil},
		{[]float64{1}, 0, nil},
		{[]float64{0, 1}, 1, nil},
		{[]float64{2, 1}, 1, nil},
		{[]float64{1, math.NaN()}, 1, nil},
		{[]float64{math.Inf(1)}, 1, nil},
	} {
		g, err := NewGrid(c.dates, c.steps)
		if (err != nil) != (c.want == nil) || err == nil && !slices.Equal(g.times, c.want) {
			t.Errorf("%v in %d steps: got %v and the error %v, want %v", c.dates, c.steps, g, err, c.want)
		}
	}
}
