package pricer

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

func splitTerms(list string) map[string]string {
	given := map[string]string{}
	for pair := range strings.SplitSeq(list, ",") {
		name, value, _ := strings.Cut(pair, "=")
		given[name] = value
	}
	return given
}

// parseProduct reads a name, a space and a list of terms, in which the last value of a name counts.
func parseProduct(text string, maturity float64) (Product, error) {
	name, list, _ := strings.Cut(text, " ")
	return NewProduct(name, maturity, splitTerms(list))
}

func mustParseProduct(t *testing.T, text string, maturity float64) Product {
	t.Helper()
	product, err := parseProduct(text, maturity)
	if err != nil {
		t.Fatal(text, err)
	}
	return product
}

func TestNewProduct(t *testing.T) {
	for text, want := range map[string]Product{
		"european strike=90":                      European{market.Call, 90, 2},
		"asian type=put,fixings=4,floating=TRUE":  Asian{Type: market.Put, Maturity: 2, Fixings: 4, Floating: true},
		"asian strike=1,dates=0.5 / 1,past=3/4.5": Asian{Strike: 1, Maturity: 2, Dates: []float64{0.5, 1}, Past: []float64{3, 4.5}},
		"barrier strike=1,barrier=2,kind=up-in":   Barrier{Strike: 1, Maturity: 2, Barrier: 2, Kind: UpIn},
		"lookback strike=1,dates=1,extreme=none":  Lookback{Strike: 1, Maturity: 2, Dates: []float64{1}},
		"cliquet fixings=3,global_floor=0":        Cliquet{Maturity: 2, Fixings: 3, Notional: 1, GlobalFloor: new(0.0)},
	} {
		if got := mustParseProduct(t, text, 2); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v, want %+v", text, got, want)
		}
	}
}

func TestBadTermsAreNamed(t *testing.T) {
	const barrier, note = "barrier strike=1,barrier=2,kind=up-in,", "autocallable fixings=3,trigger=1,coupon=0,barrier=1,strike=1,"
	for text, want := range map[string]string{
		"swap strike=1":                                      `product is "swap", must be one of european, `,
		"european strik=1":                                   `european: unknown term "strik", must be one of type, strike`,
		"european strike=NaN":                                "european: strike is NaN",
		"european strike=ten":                                `european: strike is "ten", must be a number`,
		"forward-start start=3":                              "forward-start: start is 3, must be in [0, 2]",
		"forward-start start=1,reset=90":                     "start is 1, must be 0 or less",
		"lookback strike=1,floating=true":                    "lookback: strike is 1, must be left out",
		"lookback strike=1,extreme=0":                        "extreme is 0, must be in (0, ",
		"asian strike=1":                                     "asian: no value for the term fixings",
		"asian strike=1,past=1":                              "asian: no value for the term fixings",
		"asian strike=1,fixings=0":                           `asian: fixings is "0"`,
		"asian strike=1,fixings=1e30":                        `asian: fixings is "1e30"`,
		"asian strike=1,fixings=1,past=1/-2":                 "past: number 2 is -2, must be in (0, ",
		"asian strike=1,dates=1/":                            `dates: number 2 is "", must be years`,
		"asian strike=1,dates=-0.5/1":                        "the fixing of -0.5 is past and has no value",
		"asian strike=1,dates=1/3":                           "dates: number 2 is 3, must not be after the maturity, 2",
		"asian strike=1,dates=1/1":                           "dates: number 2 is 1, must be after the 1",
		"asian strike=1,dates=1/2,fixings=3":                 "fixings is 3, must be left out or be 2",
		barrier + "kind=out":                                 `barrier: kind is "out"`,
		barrier + "monitoring=0":                             `barrier: monitoring is "0", must be continuous or`,
		barrier + "monitoring=continuous,dates=1":            "must be left out with dates",
		barrier + "rebate=-1":                                "rebate is -1",
		barrier + "rebate=1,rebate_at=hit":                   "must be maturity for a knock-in",
		"double-barrier strike=1,lower=2,upper=2":            "upper is 2, must be above 2",
		"variance-swap fixings=1,past=1/2":                   "elapsed is 0",
		"variance-swap fixings=1,elapsed=-1":                 "elapsed is -1",
		"variance-swap dates=1,elapsed=1,accrued=1,past=1/2": "must be the last fixing alone",
		"cliquet fixings=1,local_floor=0.1,local_cap=0":      "local_cap is 0, must be at least 0.1",
		"cliquet fixings=1,global_cap=NaN":                   "global_cap is NaN",
		"cliquet fixings=1,notional=0":                       "notional is 0",
		note + "trigger=none":                                "no value for the term trigger",
		note + "trigger=1/2":                                 "trigger lists 2 levels, must be one, or one for each of the 3 dates",
		note + "coupon_barrier=1/2/-3":                       "coupon_barrier: number 3 is -3",
		note + "strike=0":                                    "strike is 0",
		note + "missed=1":                                    "missed is 1, must be 0 without memory",
		note + "hit=true":                                    "hit is true",
	} {
		if _, err := parseProduct(text, 2); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: error is %v, want one with %q", text, err, want)
		}
	}
}

// Whatever the terms, there is either an error of one line or a contract that keeps its promises.
func TestSpoiledExamples(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	values := strings.Split("0 1 2 -1 0.5 90 1e15 1e300 1e-320 NaN Inf -Inf none true x  / 0.1/0.7 1/1 90/95/99/101", " ")
	for _, info := range Products() {
		if _, err := NewProduct(info.Name, 1, splitTerms(info.Example)); err != nil {
			t.Errorf("the example of %s: %v", info.Name, err)
		}
		for range 500 {
			given := splitTerms(info.Example)
			for range 1 + random.IntN(3) {
				given[info.Terms[random.IntN(len(info.Terms))].Name] = values[random.IntN(len(values))]
			}
			product, err := NewProduct(info.Name, 1, given)
			if err != nil {
				if !strings.HasPrefix(err.Error(), info.Name+": ") || strings.Contains(err.Error(), "\n") {
					t.Errorf("%s %v: error is %q", info.Name, given, err)
				}
				continue
			}
			c, _ := product.resolve(anyUnderlying)
			if !slices.IsSorted(slices.Concat([]float64{0}, c.Dates, []float64{1})) || len(c.Strikes) > 3 {
				t.Errorf("%s %v: dates are %v and strikes %v", info.Name, given, c.Dates, c.Strikes)
			}
			if g := c.GeometricControl; g != nil && (g.ClosedForm == nil || !slices.Equal(g.Dates, c.Dates)) {
				t.Errorf("%s %v: its geometric control is %+v", info.Name, given, g)
			}
		}
	}
}

func TestWhatAContractSaysOfItsPayoff(t *testing.T) {
	type facts struct {
		smooth, signed, unbounded bool
		kinks                     []float64
		geometric                 *contract.ClosedForm
	}
	const upOut = "barrier strike=100,barrier=120,kind=up-out"
	for text, want := range map[string]facts{
		"asian strike=100,fixings=2,past=90/96":                    {smooth: true, unbounded: true, geometric: &contract.ClosedForm{Strike: 107, GeometricMean: true, PastWeight: 1}},
		"asian strike=100,fixings=1,type=put":                      {smooth: true},
		"asian floating=true,fixings=2,past=90":                    {smooth: true, unbounded: true, geometric: &contract.ClosedForm{GeometricMean: true, PastWeight: 1, Floating: true}},
		upOut:                                                      {smooth: true, kinks: []float64{120}},
		upOut + ",dates=0.5":                                       {unbounded: true, kinks: []float64{120}},
		upOut + ",monitoring=2":                                    {kinks: []float64{120}},
		"lookback strike=100,extreme=110":                          {smooth: true, unbounded: true, kinks: []float64{110}},
		"lookback strike=80,extreme=90,type=put":                   {smooth: true, kinks: []float64{80}},
		"cliquet fixings=2":                                        {smooth: true, signed: true, unbounded: true},
		"cliquet fixings=2,local_floor=0,local_cap=1,accrued=-0.1": {smooth: true, signed: true},
		"cliquet fixings=2,global_floor=0,global_cap=1":            {smooth: true},
	} {
		c, _ := mustParseProduct(t, text, 1).resolve(anyUnderlying)
		got := facts{c.Smooth, c.Signed, c.Unbounded, c.Kinks, nil}
		if c.GeometricControl != nil {
			got.geometric = c.GeometricControl.ClosedForm
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", text, got, want)
		}
	}
}
