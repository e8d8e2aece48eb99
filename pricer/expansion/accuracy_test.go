package expansion

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/solver"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

var smiles = flag.Int("smiles", 25, "random smiles a model on which to measure the warnings")

func exact(t *testing.T, model sim.Model, maturity float64, strikes []float64) ([]float64, error) {
	switch m := model.(type) {
	case sim.MSV:
		prices, _, err := Prices(m, "exact", maturity, 0, strikes)
		return prices, err
	case sim.TDHeston:
		return fourier.Exact(t.Context(), m, maturity, strikes)
	}
	prices, _, err := solver.Prices(t.Context(), model, maturity, strikes)
	return prices, err
}

// Halving the small parameter must divide the error by the power of 2 that is the next order.
func TestConvergenceOrders(t *testing.T) {
	type point struct {
		model            sim.Model
		maturity, strike float64
	}
	cev := func(e float64) point { return point{sim.CEV{Nu: pieces{0.3}, Beta: pieces{1 - e}}, 1, 1.3} }
	for _, c := range []struct {
		method string
		ratio  float64
		at     func(small float64) point
	}{
		{"expansion2", 4, cev},
		{"expansion3", 8, cev},
		{"expansion3-normal", 16, func(e float64) point { return point{sim.CEV{Nu: pieces{e}, Beta: pieces{0.8}}, 1, 1 + e} }},
		{"expansion", 8, func(e float64) point {
			return point{sim.TDHeston{V0: 0.04, Kappa: 3, Theta: pieces{0.06, 0.03}, Xi: pieces{e / 2, e / 4}, Rho: pieces{-0.5}, Times: sim.Times{0.4}}, 1, 1.2}
		}},
		{"expansion", 4, func(e float64) point {
			return point{sim.CEVJump{Nu: pieces{0.25}, Beta: pieces{1 - e}, Lambda: 0.3, MuJ: -0.08, SigmaJ: 0.35}, 1, 0.8}
		}},
		{"expansion", 8, func(e float64) point { // in the root of the maturity
			m := sim.RegimeHeston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi1: 0.2, Xi2: 0.8, Rho: -0.7, Lambda12: 2, Lambda21: 3, Pi: 0.6}
			return point{m, e * e / 4, 1 - e/10}
		}},
		{"expansion", 64, func(e float64) point { return point{sim.MSV{Sigma2: 0.2, K: e}, 1, 1} }},
	} {
		miss := func(p point) float64 {
			return priceOf(t, p.model, c.method, p.maturity, 0, p.strike) - must(exact(t, p.model, p.maturity, []float64{p.strike}))[0]
		}
		ratio := miss(c.at(0.08)) / miss(c.at(0.04))
		if t.Logf("%s by %s: %.2f", c.at(1).model.Info().Name, c.method, ratio); !(math.Abs(ratio/c.ratio-1) < 0.1) {
			t.Errorf("want a ratio of %v", c.ratio)
		}
	}
}

// plausible draws a model of the given kind, a maturity, and roughly the volatility.
func plausible(rng *rand.Rand, kind sim.Model) (model sim.Model, maturity, vol float64) {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }
	scale := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }
	maturity, vol = scale(0.02, 10), scale(0.1, 0.6)
	var times sim.Times
	if rng.IntN(2) == 0 {
		times = sim.Times{maturity * between(0.1, 0.9)}
	}
	each := func(first, second float64) pieces { return pieces{first, second}[:times.Pieces()] }
	nu, slope := each(vol, vol*scale(0.7, 1.4)), scale(0.03, 2)
	beta := each(1-slope, 1-slope*between(0, 2))
	v0, kappa, theta, xi := vol*vol, scale(0.2, 10), vol*vol*scale(0.5, 2), scale(0.05, 1.5)
	switch kind.(type) {
	case sim.MSV:
		model = sim.MSV{Sigma2: vol, K: scale(0.1, 1)}
	case sim.CEV:
		model = sim.CEV{Nu: nu, Beta: beta, Times: times}
	case sim.CEVJump:
		m := sim.CEVJump{Nu: nu, Beta: beta, Times: times, Lambda: scale(0.05, 3), MuJ: between(-0.3, 0.1), SigmaJ: scale(0.05, 0.4)}
		model, vol = m, math.Sqrt(v0+m.Lambda*(m.MuJ*m.MuJ+m.SigmaJ*m.SigmaJ))
	case sim.TDHeston:
		model = sim.TDHeston{
			V0: v0, Kappa: kappa, Times: times, Theta: each(theta, theta*scale(0.5, 2)),
			Xi: each(xi, xi*scale(0.5, 2)), Rho: each(between(-0.9, 0.5), between(-0.9, 0.5)),
		}
	case sim.RegimeHeston:
		maturity = scale(0.003, 0.5)
		model = sim.RegimeHeston{
			V0: v0, Kappa: kappa, Theta: theta, Xi1: xi, Xi2: scale(0.05, 1.5), Rho: between(-0.9, 0.5),
			Lambda12: scale(0.1, 60), Lambda21: scale(0.1, 60), Pi: rng.Float64(),
		}
	}
	return model, maturity, vol
}

// tally counts the prices that are off by over 25 bp or under 5, and the wrong verdicts on them.
type tally struct {
	bad, missed, good, alarms int
	worst                     float64 // the largest error without a warning
}

func (c *tally) add(bp float64, warned bool) {
	if !warned {
		c.worst = max(c.worst, bp)
	}
	switch {
	case bp < 5:
		if c.good++; warned {
			c.alarms++
		}
	case !(bp <= 25):
		if c.bad++; !warned {
			c.missed++
		}
	}
}

// For a fuller measure: go test -v -run WarningsFollow -smiles 500
func TestWarningsFollowTheError(t *testing.T) {
	testtool.NeedLong(t)
	for _, kind := range typical {
		rng, tallies := rand.New(rand.NewPCG(5, 6)), map[string]tally{}
		for range *smiles {
			model, maturity, vol := plausible(rng, kind)
			var strikes []float64
			for i := range 12 { // within three standard deviations
				strikes = append(strikes, math.Exp(((float64(i)+rng.Float64())/2-3)*vol*math.Sqrt(maturity)))
			}
			want, err := exact(t, model, maturity, strikes)
			if err != nil {
				t.Logf("no exact price for %+v: %v", model, err)
				continue
			}
			interest := 0.06 * rng.Float64() * maturity
			for _, method := range Methods(model) {
				count := tallies[method]
				for i, strike := range strikes {
					if want[i] < 1e-6 {
						continue // too small for a solver to fix its volatility
					}
					got, warnings, err := Prices(model, method, maturity, interest, []float64{strike})
					if err != nil {
						t.Fatal(err)
					}
					count.add(math.Abs(implied(strike, got[0])-implied(strike, want[i]))/math.Sqrt(maturity)/basisPoint, warnings != nil)
				}
				tallies[method] = count
			}
		}
		for _, method := range Methods(kind) {
			c := tallies[method]
			t.Logf("%s by %s: %+v", kind.Info().Name, method, c)
			if c.good == 0 || c.bad == 0 && method != "exact" || 50*c.missed > c.bad || 10*c.alarms > c.good || !(c.worst < 60) {
				t.Error("the warnings do not follow the error")
			}
		}
	}
}
