package calib

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// everyQuote stands for a parallel shift.
const everyQuote = -1

func bumped(s market.Surface, quote int, by float64) market.Surface {
	s.Quotes = slices.Clone(s.Quotes)
	for i := range s.Quotes {
		if quote == i || quote == everyQuote {
			s.Quotes[i].Vol += by
		}
	}
	return s
}

func sumOf(vegas []QuoteVega) (sum float64) {
	for _, v := range vegas {
		sum += v.Value
	}
	return sum
}

// largest returns the places of the n largest vegas.
func largest(vegas []QuoteVega, n int) []int {
	order := make([]int, len(vegas))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(math.Abs(vegas[j].Value), math.Abs(vegas[i].Value)) })
	return order[:n]
}

// smallDAX has three of its expiries, with spreads of about a point of volatility.
func smallDAX() market.Surface {
	s := dax()
	s.Quotes = slices.DeleteFunc(s.Quotes, func(q market.Quote) bool { return q.Maturity < 0.15 || q.Maturity > 1 })
	for i := range s.Quotes {
		q := &s.Quotes[i]
		price := func(vol float64) float64 {
			return s.Market.Discount(q.Maturity) * market.Black(q.Type, s.Market.Forward(q.Maturity), q.Strike, q.Maturity, vol)
		}
		q.Bid, q.Ask = price(q.Vol-0.004), price(q.Vol+0.004+0.001*float64(i%3))
	}
	return s
}

func TestExactVegasMatchBumpingAndRefitting(t *testing.T) {
	t.Parallel()
	withDividends := smallDAX()
	withDividends.Market.Dividends = []market.Dividend{{Time: 0.3, Cash: 100}, {Time: 1.5, Cash: 200}}
	call := pricer.European{Strike: 4700, Maturity: 0.6}
	for _, c := range []struct {
		name    string
		model   sim.Model
		options Options
		surface market.Surface
		product pricer.Product
		long    bool
	}{
		{"liquid", sim.Heston{}, Options{Weights: Liquid}, smallDAX(), call, false},
		{"large residuals", sim.Heston{}, Options{}, dax(), call, true},
		{"relative", sim.Heston{}, Options{Objective: Relative, Weights: Spread}, smallDAX(), call, false},
		{"price", sim.Heston{}, Options{Objective: Price, Weights: Vega}, withDividends, call, true},
		{"spreads", sim.Heston{}, Options{Weights: Spread4}, withDividends, call, false},
		{"feller", sim.Heston{}, Options{Feller: true, Weights: Equal}, smallDAX(), call, false},
		{"held", sim.Heston{}, Options{Fix: sim.Params{"kappa": {2}}, Bounds: map[string][2]float64{"rho": {-0.4, 0}}}, smallDAX(), call, true},
		{"penalty", sim.Heston{}, Options{Weights: Vega, Start: sim.Params{"v0": {0.03}, "xi": {0.3}}, Penalty: 0.01}, smallDAX(), call, false},
		{"flat", sim.BlackScholes{}, Options{Weights: Liquid}, smallDAX(), pricer.American{Type: market.Put, Strike: 4500, Maturity: 1}, true},
		{"jumps", sim.Bates{}, Options{}, dax(), call, true},
		{"pieces", sim.TDHeston{}, Options{Pieces: 2, Weights: Equal}, smallDAX(), call, true},
		{"equation", sim.CEV{}, Options{Pieces: 1}, smallDAX(), call, true},
		{"surface", sim.LocalVol{}, Options{}, withDividends, call, false},
		{"rough surface", sim.LocalVol{}, Options{}, dax(), pricer.European{Type: market.Put, Strike: 4300, Maturity: 0.6}, true},
		{"digital", sim.LocalVol{}, Options{}, smallDAX(), pricer.Digital{Type: market.Put, Strike: 4300, Maturity: 1.2}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.long {
				testtool.NeedLong(t)
			}
			fit := must(decode(must(must(LeastSquares{c.options}.Fit(t.Context(), c.model, c.surface)).encode())))
			result, vegas, err := fit.Vegas(t.Context(), pricer.Analytic{}, c.product)
			if err != nil {
				t.Fatal(err)
			}
			for _, quote := range append(largest(vegas, 2), everyQuote) {
				bump := 1e-2 // which must outweigh the fit's tolerance
				if hasSurface(c.model) {
					bump = 2e-5 // and be small beside a quote's
				}
				price := func(by float64) float64 {
					refit := must(LeastSquares{c.options}.Fit(t.Context(), c.model, bumped(c.surface, quote, by)))
					return must(pricer.Analytic{}.Price(t.Context(), refit.Market, refit.Model, c.product)).Price
				}
				got, want := sumOf(vegas), (price(bump)-price(-bump))/(2*bump)
				if quote != everyQuote {
					got = vegas[quote].Value
				}
				if t.Logf("quote %d: %.5g, refitted %.5g %q", quote, got, want, result.Warnings); !(math.Abs(got-want) <= 0.01*math.Abs(want)) {
					t.Fail()
				}
			}
		})
	}
}

func TestVegasOfAChangedFit(t *testing.T) {
	t.Parallel()
	surface, call := smallDAX(), pricer.European{Strike: 4700, Maturity: 0.6}
	changed := func(by float64) Fit {
		fit := must(LeastSquares{}.Fit(t.Context(), sim.Heston{}, bumped(surface, everyQuote, by)))
		model := fit.Model.(sim.Heston)
		model.Theta = 0.2
		fit.Model, fit.Market.Spot = model, 4000
		return fit
	}
	price := func(f Fit) float64 { return must(pricer.Analytic{}.Price(t.Context(), f.Market, f.Model, call)).Price }
	fit := changed(0)
	result, vegas, err := fit.Vegas(t.Context(), pricer.Analytic{}, call)
	want := (price(changed(1e-3)) - price(changed(-1e-3))) / 2e-3
	if got := sumOf(vegas); err != nil || math.Abs(got/want-1) > 0.01 || !strings.Contains(strings.Join(result.Warnings, ""), "hold theta") {
		t.Errorf("got %v, %q and %v, want %v and a warning", got, result.Warnings, err, want)
	}
	other, all := fit, fit
	other.Model, all.Model = daxBates, daxHeston
	for _, c := range []struct {
		fit  Fit
		want string
	}{
		{other, "not the one that was fitted"},
		{all, "every fitted parameter is replaced"},
		{must(Load(goldenPath)), "does not hold its quotes"},
		{must(decode(must(fit.encode()))), "does not hold its quotes"},
		{Fit{}, "does not hold its quotes"},
	} {
		if _, _, err := c.fit.Vegas(t.Context(), pricer.Analytic{}, call); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
