package calib

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// smileAt returns quotes around a forward of 100, at so many standard deviations of a volatility of 0.2.
func smileAt(maturity float64, vol func(z float64) float64, deviations ...float64) (quotes []market.Quote) {
	for _, z := range deviations {
		quotes = append(quotes, market.Quote{Maturity: maturity, Strike: 100 * math.Exp(z*0.2*math.Sqrt(maturity)), Vol: vol(z)})
	}
	return quotes
}

func steps(from, to, step float64) (xs []float64) {
	for x := from; x < to+step/2; x += step {
		xs = append(xs, x)
	}
	return xs
}

func level(vol float64) func(float64) float64 { return func(float64) float64 { return vol } }

func TestDefaultWeights(t *testing.T) {
	for _, c := range []struct {
		quoted      market.Quotation
		ask         float64
		given, want Weights
	}{
		{"", 0, "", Equal},
		{"", 9, "", Liquid},
		{market.AsPrices, 0, "", Liquid},
		{market.AsVolatilities, 9, "", Equal},
		{market.AsPrices, 9, Equal, Equal},
		{market.AsVolatilities, 0, Liquid, Liquid},
	} {
		s := market.Surface{Market: market.Flat(100, 0, 0), Quoted: c.quoted, Quotes: []market.Quote{{Maturity: 1, Strike: 100, Vol: 0.2, Ask: c.ask}}}
		fit := must(LeastSquares{Options{Weights: c.given}}.Fit(t.Context(), sim.BlackScholes{}, s))
		if fit.Settings.Weights != c.want || fit.Settings.Objective != Vol {
			t.Errorf("%+v gives %+v", c, fit.Settings)
		}
	}
}

// A flat volatility fits the weighted mean of the quotes, which the rule gives in closed form.
func TestLiquidWeights(t *testing.T) {
	t.Parallel()
	parabola := func(z float64) float64 { return 0.2 + 0.01*z*z }
	junkWings := func(z float64) float64 { return 0.2 + math.Floor(math.Abs(z)/4.5) }
	// The variance of a standard normal that is cut off at 4 is 1 - 8 φ(4)/(2 Φ(4) - 1).
	const variance = 0.998929
	for name, c := range map[string]struct {
		smiles [][]market.Quote
		want   float64
	}{
		"strikes count as the normal density": {[][]market.Quote{smileAt(1, parabola, steps(-6, 6, 0.02)...)}, 0.2 + 0.01*variance},
		"however densely they are listed": {
			[][]market.Quote{smileAt(1, parabola, steps(-6, -1.1, 0.1)...), smileAt(1, parabola, steps(-1, 6, 0.02)...)}, 0.2 + 0.01*variance,
		},
		"far wings count nothing": {[][]market.Quote{smileAt(0.5, junkWings, steps(-10, 10, 1)...)}, 0.2},
		"expiries count alike":    {[][]market.Quote{smileAt(0.1, level(0.2), steps(-2, 2, 0.1)...), smileAt(2, level(0.3), 0, 0, 1)}, 0.25},
		"ten days count an eighth": {
			[][]market.Quote{smileAt(10.0/365, level(0.29), -1, 0, 1), smileAt(1, level(0.2), -1, 0, 1)}, (0.29/8 + 0.2) / (1.0/8 + 1),
		},
		"short expiries alone share it all": {[][]market.Quote{smileAt(1.0/365, level(0.29), 0), smileAt(2.0/365, level(0.2), 0)}, (0.29 + 8*0.2) / 9},
		"an expiry with only a wing counts as its strike": {
			[][]market.Quote{smileAt(1, level(0.4), -4), smileAt(2, level(0.2), 0)}, (0.4*math.Exp(-2) + 0.2) / (math.Exp(-2) + 1),
		},
		"far quotes alone still count": {[][]market.Quote{smileAt(1, level(0.2), -9, -8, -7)}, 0.2},
	} {
		s := market.Surface{Market: market.Flat(100, 0, 0), Quoted: market.AsPrices}
		for _, quotes := range c.smiles {
			s.Quotes = append(s.Quotes, quotes...)
		}
		fit := must(LeastSquares{}.Fit(t.Context(), sim.BlackScholes{}, s))
		if got := fit.Model.(sim.BlackScholes).Sigma; !(math.Abs(got-c.want) < 2e-5) {
			t.Errorf("%s: sigma is %v, want %v", name, got, c.want)
		}
		if all := Measure(must(Compare(t.Context(), fit.Model, s))); fit.Quotes != len(s.Quotes) || math.Abs(fit.Errors.RMSEVol-all.RMSEVol) > 1e-14 {
			t.Errorf("%s: the errors of %d quotes are %+v, want %+v", name, fit.Quotes, fit.Errors, all)
		}
	}
}

func TestLiquidWeightsIgnoreWingsAtTheMinimumTick(t *testing.T) {
	t.Parallel()
	s := synthetic(t, daxHeston, usual, 9, 2)
	s.Quoted = market.AsPrices
	for _, strike := range []float64{20, 30, 40, 250, 300} {
		typ := outOfMoney(strike / 100)
		vol := must(market.ImpliedVol(typ, s.Market.Forward(usual[0]), strike, usual[0], 0.025))
		s.Quotes = append(s.Quotes, market.Quote{Type: typ, Maturity: usual[0], Strike: strike, Vol: vol})
	}
	for _, objective := range objectives {
		checkParameters(t, must(LeastSquares{Options{Objective: objective}}.Fit(t.Context(), sim.Heston{}, s)).Model, daxHeston, 1e-3)
	}
}
