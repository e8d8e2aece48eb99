package chain

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/american"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
)

func warns(day Day, part string) bool {
	return slices.ContainsFunc(day.Warnings, func(w string) bool { return strings.Contains(w, part) })
}

// The chain was made from Heston's model with cash dividends, a rate of 0.045 and a yield of 0.003,
// by an independent solver of its equation. The true forwards and volatilities are that model's.
func TestAnAmericanChainIsConverted(t *testing.T) {
	forwards, vols := []float64{99.3069, 99.9489, 99.5983, 99.7952}, []float64{0.21423, 0.21137, 0.21319, 0.21859}
	var dividends []market.Dividend
	for i, cash := range []float64{0.9, 0.9, 0.9, 0.95, 0.95} {
		dividends = append(dividends, market.Dividend{Time: float64(14+91*i) / 365, Cash: cash})
	}
	for name, c := range map[string]struct {
		opts          Options
		forward, rate float64 // the errors allowed
	}{
		"rate and dividends": {Options{Rate: new(0.045), Dividends: always(dividends)}, 8e-4, 0},
		"also the yield":     {Options{Rate: new(0.045), Dividend: new(0.003), Dividends: always(dividends)}, 1e-6, 0},
		"rate":               {Options{Rate: new(0.045)}, 15e-4, 0},
		"dividends":          {Options{Dividends: always(dividends)}, 15e-4, 0.002},
		"nothing":            {Options{}, 25e-4, 0.01},
	} {
		days, err := ReadFile("testdata/american.csv", c.opts)
		if err != nil {
			t.Fatal(err)
		}
		day := days[0]
		for i, e := range day.Expiries {
			if !(math.Abs(e.Forward/forwards[i]-1) < c.forward && math.Abs(e.ATMVol-vols[i]) < 0.0025) {
				t.Errorf("given %s: got %+v, want %v and %v", name, e, forwards[i], vols[i])
			}
		}
		m := day.Surface.Market
		if !(math.Abs(m.Rate.Rate(1)-0.045) <= c.rate) || (m.Dividends == nil) != (c.opts.Dividends == nil) {
			t.Errorf("given %s: the market is %+v", name, m)
		}
		if !warns(day, "are converted") || warns(day, "pass --rate") != (c.opts.Rate == nil) || warns(day, "--dividends gives") != (c.opts.Dividends == nil) {
			t.Errorf("given %s: the warnings are %q", name, day.Warnings)
		}
		for _, q := range day.Surface.Quotes {
			if mid := m.Discount(q.Maturity) * market.Black(q.Type, m.Forward(q.Maturity), q.Strike, q.Maturity, q.Vol); !(math.Abs(q.Bid+q.Ask-2*mid) < 1e-9) {
				t.Errorf("given %s: %+v has the mid %v", name, q, mid)
			}
		}
	}
	days, err := ReadFile("testdata/american.csv", Options{Rate: new(0.045), Exercise: styleEuropean})
	if err != nil || days[0].Warnings != nil || !(days[0].Expiries[0].ATMVol > vols[0]+0.015) {
		t.Errorf("read as European: got %+v and %v", days, err)
	}
}

// blackScholesChain returns a file of prices at one volatility, each with a spread of 2 cents.
func blackScholesChain(t *testing.T, m market.Market, vol float64, early bool, types ...market.OptionType) string {
	t.Helper()
	file := "years,strike,type,bid,ask\n"
	for _, years := range []float64{0.3, 1.5} {
		for deviations := -1.5; deviations <= 1.5; deviations += 0.25 {
			for _, typ := range types {
				o := american.Option{Type: typ, Strike: math.Round(m.Spot * math.Exp(deviations*vol*math.Sqrt(years))), Maturity: years}
				price := m.Discount(years) * market.Black(typ, m.Forward(years), o.Strike, years, vol)
				if early && o.Early(m) {
					s, err := o.Solve(t.Context(), m, vol)
					if price = s.Price; err != nil {
						t.Fatal(err)
					}
				}
				file += fmt.Sprintf("%v,%v,%v,%.2f,%.2f\n", years, o.Strike, typ, max(price-0.01, 0), price+0.01)
			}
		}
	}
	return file
}

func TestConversionRecoversBlackScholes(t *testing.T) {
	both := []market.OptionType{market.Call, market.Put}
	for name, c := range map[string]struct {
		rate, yield, vol float64
		opts             Options
		types            []market.OptionType
	}{
		"no dividends":                    {0.05, 0, 0.3, Options{Rate: new(0.05)}, both},
		"no rate given":                   {0.05, 0, 0.3, Options{}, both},
		"puts at the forward are used up": {0.12, 0, 0.15, Options{Rate: new(0.12)}, both},
		"hard to borrow":                  {0.03, 0.15, 0.5, Options{Rate: new(0.03)}, both},
		"futures":                         {0.06, 0.06, 0.3, Options{Rate: new(0.06), Futures: true}, both},
		"puts alone":                      {0.05, 0.01, 0.3, Options{Rate: new(0.05), Dividend: new(0.01), Exercise: styleAmerican}, both[1:]},
	} {
		truth := market.Flat(1000, c.rate, c.yield)
		c.opts.Spot = &truth.Spot
		day := readDay(t, blackScholesChain(t, truth, c.vol, true, c.types...), c.opts)
		for _, q := range day.Surface.Quotes {
			if forward := day.Surface.Market.Forward(q.Maturity); !(math.Abs(q.Vol-c.vol) < 0.002 && math.Abs(forward/truth.Forward(q.Maturity)-1) < 1e-3) {
				t.Errorf("%s: got %+v on the forward %v, want %v", name, q, forward, truth.Forward(q.Maturity))
				break
			}
		}
		if len(day.Surface.Quotes) < 22 {
			t.Errorf("%s: dropped %v", name, day.Dropped)
		}
	}
}

func TestEuropeanChainsAreLeftAlone(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 20 {
		m := market.Flat(200, 0.08*r.Float64()-0.01, 0.05*r.Float64())
		file := blackScholesChain(t, m, 0.15+0.3*r.Float64(), false, market.Call, market.Put)
		opts := Options{Spot: &m.Spot, Rate: new(0.08 * r.Float64())} // a wrong rate is no sign of early exercise
		got := readDay(t, file, opts)
		opts.Exercise = styleEuropean
		if want := readDay(t, file, opts); !slices.Equal(got.Surface.Quotes, want.Surface.Quotes) {
			t.Errorf("%+v: the warnings are %q", m, got.Warnings)
		}
	}
}

func TestWildAmericanPricesGiveASurfaceOrAnError(t *testing.T) {
	testtool.NeedLong(t)
	r := rand.New(rand.NewPCG(7, 8))
	wild := func(scale float64) float64 { return math.Exp(scale * r.NormFloat64()) }
	for range 30 {
		file, noise := "years,strike,call,put\n", wild(1)/3
		for range 3 {
			years := min(0.3*wild(2), 10)
			for range 5 {
				strike := 100 * wild(0.3)
				file += fmt.Sprintf("%v,%v,%v,%v\n", years, strike, market.Black(market.Call, 100, strike, years, 0.4)*wild(noise), market.Black(market.Put, 100, strike, years, 0.4)*wild(noise))
			}
		}
		opts := Options{Spot: new(100.0), Exercise: styleAmerican, Futures: r.IntN(4) == 0}
		if r.IntN(2) == 0 {
			opts.Rate = new(0.1 * r.NormFloat64())
		}
		days, err := Read(strings.NewReader(file), opts)
		if err != nil && (strings.Contains(err.Error(), "NaN") || strings.HasPrefix(err.Error(), "surface:")) || err == nil && days[0].Surface.Validate() != nil {
			t.Errorf("%s gives %v", file, err)
		}
	}
}
