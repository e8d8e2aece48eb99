package extreme

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheFurthestPointInvertsTheChanceToStayClear(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		b := Bridge{From: random.NormFloat64() / 20, To: random.NormFloat64() / 20, Variance: random.ExpFloat64() / 400, Slope: random.NormFloat64() / 20, Uniform: random.Float64()}
		for _, side := range []float64{-1, 1} {
			furthest, highest := b.Furthest(side), max(side*b.From, side*b.To)
			if b.varianceTowards(side*highest) == 0 && furthest >= highest {
				continue // the chance is not monotonic
			}
			if chance := b.Clear(side, side*furthest); !(math.Abs(1-chance-b.Uniform) < 1e-9) {
				t.Fatalf("%+v reaches %v on the side %v, and stays clear of it with the chance %v", b, furthest, side, chance)
			}
		}
	}
}

// If x = ln(1 + y) for a Brownian y, the variance of x is e^-2x, and the bridge of y gives the true chance.
func TestTheSlopeFollowsALocalVolatility(t *testing.T) {
	const dt, from, to = 0.004, 0.02, -0.01
	variance := dt * math.Exp(-(from + to))
	sloped, even := Bridge{From: from, To: to, Variance: variance, Slope: -2 * variance}, Bridge{From: from, To: to, Variance: variance}
	exact := Bridge{From: math.Expm1(from), To: math.Expm1(to), Variance: dt}
	for side, level := range map[float64]float64{-1: -0.05, 1: 0.06} {
		want := exact.Clear(side, math.Expm1(level))
		if got := sloped.Clear(side, level); !(math.Abs(got-want) < math.Abs(even.Clear(side, level)-want)/30) {
			t.Errorf("the chance to stay clear of %v is %v, want %v", level, got, want)
		}
	}
	want := exact.Within(math.Expm1(-0.04), math.Expm1(0.2))
	if got := sloped.Within(-0.04, 0.2); !(math.Abs(got-want) < math.Abs(even.Within(-0.04, 0.2)-want)/30) {
		t.Errorf("the chance to stay in a corridor is %v, want %v", got, want)
	}
}
