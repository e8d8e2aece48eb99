package expansion

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

type pieces = sim.Piecewise

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func priceOf(t *testing.T, model sim.Model, method string, maturity, interest, strike float64) float64 {
	t.Helper()
	prices, _, err := Prices(model, method, maturity, interest, []float64{strike})
	if err != nil {
		t.Fatal(err)
	}
	return prices[0]
}

func TestReferenceRows(t *testing.T) {
	count, worst := 0, 0.0
	for _, row := range reference.Expansions() {
		model := must(sim.New(row.Model, row.Params))
		if !slices.Contains(Methods(model), row.Method) {
			continue
		}
		m := market.Flat(row.Spot, row.Rate, row.Dividend)
		forward := m.Forward(row.Maturity)
		strike := must(strconv.ParseFloat(row.Terms["strike"], 64)) / forward
		price := priceOf(t, model, row.Method, row.Maturity, row.Rate*row.Maturity, strike)
		price += max(must(optionType(row.Terms["type"])).Sign()*(1-strike), 0)
		miss := math.Abs(price*forward*m.Discount(row.Maturity)-row.Price) / row.Spot
		if count, worst = count+1, max(worst, miss); !(miss <= 1e-10) {
			t.Errorf("%+v: off by %g of the spot", row, miss)
		}
	}
	if t.Logf("largest error %.2g of the spot", worst); count != 117 {
		t.Errorf("checked %d rows, want 117", count)
	}
}

func optionType(name string) (typ market.OptionType, err error) {
	err = typ.UnmarshalText([]byte(name))
	return typ, err
}

// asPrinted is the slides' expansion around Merton, with sigma_j for sigma_j^2 in their beta_3.
func asPrinted(model sim.CEVJump, maturity, strike float64) float64 {
	e := newJumpExpansion(model, maturity)
	e.At(maturity, 0)
	c2 := integrate(model.Diffusion(), maturity, false).c2
	for n := range e.terms {
		e.terms[n].h1 += float64(n) * c2 / maturity * model.SigmaJ * (1 - model.SigmaJ)
	}
	return e.Price(strike)
}

func TestGobetTables(t *testing.T) {
	cells, published := 0, 0
	for _, c := range reference.GobetTables() {
		model := must(sim.New(c.Model, c.Params))
		strike := c.Strike / market.Flat(c.Spot, c.Rate, c.Dividend).Forward(c.Maturity)
		var price float64
		switch c.Method {
		case "averaged":
			continue
		case "expansion-as-printed":
			price = asPrinted(model.(sim.CEVJump), c.Maturity, strike)
		default:
			price = priceOf(t, model, c.Method, c.Maturity, c.Rate*c.Maturity, strike)
		}
		vol := implied(strike, price) / math.Sqrt(c.Maturity)
		if cells++; !(math.Abs(vol-c.ApproxVol) <= 1e-8) {
			t.Errorf("%+v: got the volatility %.9f", c, vol)
		}
		if c.Reproduced == "yes" {
			published++
			if bp := (vol - c.ExactVol) / basisPoint; math.Abs(bp-c.PublishedSign*c.PublishedBP) > c.MatchToleranceBP {
				t.Errorf("%+v: got an error of %.3f bp", c, bp)
			}
		}
	}
	if cells != 395 || published != 312 {
		t.Errorf("checked %d cells and %d published figures, want 395 and 312", cells, published)
	}
}

// bruteMSV integrates market.Black on a fixed grid that is far finer and wider than needed.
func bruteMSV(m sim.MSV, maturity, strike float64) (price float64) {
	const step = 1.0 / 64
	for z := -12.0; z < 40; z += step {
		price += step * density(z) * market.Black(outOfTheMoney(strike), 1, strike, m.Level(z)*m.TotalVariance(maturity), 1)
	}
	return price
}

func TestMSVExactHoldsInTheWings(t *testing.T) {
	absolute, relative := 0.0, 0.0
	for _, k := range []float64{0, 0.02, 0.16, 0.5, 1, 2, 10} {
		for _, sd := range []float64{0.001, 0.03, 0.2, 1, 3, 10, 100} {
			for _, x := range []float64{-20, -4, -1, -0.1, 0, 0.001, 0.02, 0.4, 2, 4, 10, 100} {
				m, maturity, strike := sim.MSV{Sigma2: sd / 10, K: k}, 100.0, math.Exp(x)
				got, want := priceOf(t, m, "exact", maturity, 0, strike), bruteMSV(m, maturity, strike)
				miss := math.Abs(got - want)
				absolute, relative = max(absolute, miss), max(relative, miss/(want+1e-200))
				if !(miss <= 1e-11 && miss <= 1e-8*want+1e-200) {
					t.Errorf("k %v, sd %v, log strike %v: got %g, want %g", k, sd, x, got, want)
				}
			}
		}
	}
	t.Logf("largest error %.2g, or %.2g relative", absolute, relative)
}

func TestHestonBranchesAgree(t *testing.T) {
	piece := hestonPiece{kappa: 0.2, theta: 0.06, r: -0.35, xx: 0.25}
	y := piece.solve(hestonSystem{v: 0.04}, 3)
	a, b := piece.series(y, 0.5), piece.solve(y, 0.5)
	for i, ratio := range []float64{a.v / b.v, a.w / b.w, a.p / b.p, a.a1 / b.a1, a.q / b.q, a.a2 / b.a2, a.s / b.s, a.z / b.z, a.b0 / b.b0} {
		if !(math.Abs(ratio-1) < 1e-13) {
			t.Errorf("unknown %d: the ratio is %v", i, ratio)
		}
	}
	// Without mean reversion the integrals are polynomials.
	e := hestonExpansion{model: sim.TDHeston{V0: 0.04, Xi: pieces{0.5}, Rho: pieces{-0.6}, Times: sim.Times{0.7}}}
	e.At(2, 0)
	if miss := math.Abs(e.a1+0.3*0.04*4/2) + math.Abs(e.a2-0.09*0.04*8/6) + math.Abs(e.b0-0.25*0.04*8/6); !(miss < 1e-16) {
		t.Errorf("with kappa 0, got %+v", e)
	}
}

func TestLimits(t *testing.T) {
	black, still := sim.BlackScholes{Sigma: 0.3}, sim.BlackScholes{}
	merton := func(lambda, mu, sigma float64) (sim.Model, sim.Transform) {
		return sim.CEVJump{Nu: pieces{0.3}, Beta: pieces{1}, Lambda: lambda, MuJ: mu, SigmaJ: sigma},
			sim.Merton{Sigma: 0.3, Lambda: lambda, MuJ: mu, SigmaJ: sigma}
	}
	check := func(model sim.Model, simpler sim.Transform) {
		t.Helper()
		strikes := []float64{0, 0.01, 0.7, 1, 1.2, 9}
		for _, method := range Methods(model) {
			if method == "expansion3-normal" && simpler != still {
				continue
			}
			for _, maturity := range []float64{0, 1e-9, 0.5, 10} {
				got, warnings, err := Prices(model, method, maturity, 0, strikes)
				if err != nil || warnings != nil {
					t.Errorf("%+v by %s at %v: %v %v", model, method, maturity, warnings, err)
				}
				want := must(fourier.Exact(t.Context(), simpler, maturity, strikes))
				if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-10 }) {
					t.Errorf("%+v by %s at %v: got %v, want %v", model, method, maturity, got, want)
				}
			}
		}
	}
	check(sim.MSV{Sigma2: 0.3}, black)
	check(&sim.CEV{Nu: pieces{0.3}, Beta: pieces{1}}, black)
	check(sim.TDHeston{V0: 0.09, Rho: pieces{-1}}, black)
	check(sim.TDHeston{V0: 0.09, Kappa: 2, Theta: pieces{0.01}}, sim.Heston{V0: 0.09, Kappa: 2, Theta: 0.01})
	for _, model := range []sim.Model{sim.MSV{K: 3}, sim.CEV{}, sim.CEVJump{}, sim.TDHeston{Xi: pieces{1}}, sim.RegimeHeston{Xi1: 1, Rho: 1, Pi: 1}} {
		check(model, still)
	}
	check(merton(0, -0.1, 0.2))
	check(merton(0.5, -0.1, 0.2))
	check(merton(1000, -0.001, 0.01))
	check(merton(50, -0.5, 0.1))
	check(merton(2, 1.5, 1))

	cev := sim.CEV{Nu: pieces{0.3, 0.2}, Beta: pieces{0.9, 0.5}, Times: sim.Times{0.5}}
	got := priceOf(t, sim.CEVJump{Nu: cev.Nu, Beta: cev.Beta, Times: cev.Times, SigmaJ: 0.2}, "expansion", 2, 0, 0.9)
	if want := priceOf(t, cev, "expansion2", 2, 0, 0.9); math.Abs(got-want) > 1e-15 {
		t.Errorf("cev-jump without jumps: got %v, want %v", got, want)
	}
}

func TestAveraged(t *testing.T) {
	// With a constant nu, beta is averaged with the weight 2t/T^2.
	m := sim.CEV{Nu: pieces{0.2}, Beta: pieces{1, 0.6}, Times: sim.Times{1}}
	for _, c := range []struct {
		model              sim.CEV
		maturity, nu, beta float64
	}{
		{m, 2, 0.2, 0.7},
		{m, 0.5, 0.2, 1},
		{m, 0, 0.2, 1},
		{sim.CEV{Nu: pieces{0.1, 0.7}, Beta: pieces{-10}, Times: sim.Times{1}}, 2, 0.5, -10},
		{sim.CEV{}, 1, 0, 0},
	} {
		got := Averaged(c.model, c.maturity)
		if sim.Validate(got) != nil || got.Times != nil || !(math.Abs(got.Nu[0]-c.nu)+math.Abs(got.Beta[0]-c.beta) < 1e-14) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestBadInput(t *testing.T) {
	for _, c := range []struct {
		model                      sim.Model
		method                     string
		maturity, interest, strike float64
		want                       string
	}{
		{nil, "expansion", 1, 0, 1, "model is nil"},
		{(*sim.CEV)(nil), "expansion", 1, 0, 1, "model is nil"},
		{sim.Heston{}, "expansion", 1, 0, 1, "model is heston, must be one of msv,"},
		{sim.MSV{K: -1}, "exact", 1, 0, 1, "msv: k is -1"},
		{sim.MSV{}, "expansion2", 1, 0, 1, `msv: method is "expansion2", must be one of exact, expansion`},
		{sim.CEVJump{}, "expansion", math.NaN(), 0, 1, "maturity is NaN"},
		{sim.CEV{}, "expansion", 1, math.Inf(1), 1, "interest is +Inf"},
		{sim.CEV{}, "expansion", 1, 0, -1, "strike is -1"},
		{sim.RegimeHeston{V0: 1}, "expansion", 1000, 1000, 1, "overflows"},
	} {
		if _, _, err := Prices(c.model, c.method, c.maturity, c.interest, []float64{c.strike}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got the error %v", c, err)
		}
	}
}
