package pricer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// These hold path by path, so they hold to rounding.
func TestIdentities(t *testing.T) {
	testtool.NeedLong(t)
	random := rand.New(rand.NewPCG(2, 2))
	// So few paths are interpreted in less time than machine code takes to make.
	interpreter, err := device.Open("cpu:go", device.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, model := range sim.Models() {
		model, mc := randomModel(t, random, model), MonteCarlo{Paths: 64, Steps: 24, Seed: random.Uint64(), Device: interpreter}
		m := market.Flat(100, 0.1*random.Float64(), 0.1*random.Float64())
		typ, strike, maturity := []string{"call", "put"}[random.IntN(2)], 70+60*random.Float64(), 0.1+2*random.Float64()
		lower, upper, discount := 70+25*random.Float64(), 105+35*random.Float64(), m.Discount(maturity)
		price := func(format string, args ...any) float64 {
			return simulate(t, mc, m, model, mustParseProduct(t, fmt.Sprintf(format, args...), maturity)).Price
		}
		option := func(name, format string, args ...any) float64 {
			return price("%s type=%s,strike=%v%s", name, typ, strike, fmt.Sprintf(format, args...))
		}
		equal := func(name string, x, y float64) {
			if !(math.Abs(x-y) < 1e-9) {
				t.Errorf("%+v: %s: %v is not %v", model, name, x, y)
			}
		}
		single := func(kind string, level float64, more string) float64 {
			return option("barrier", ",kind=%s,barrier=%v%s", kind, level, more)
		}
		double := func(kind string, lower, upper float64, more string) float64 {
			return option("double-barrier", ",kind=%s,lower=%v,upper=%v%s", kind, lower, upper, more)
		}

		// Continuous monitoring draws more, so it has other paths.
		vanilla, watched := option("european", ""), single("up-out", 1e15, "")
		for monitoring, vanilla := range map[string]float64{",monitoring=12": vanilla, "": watched} {
			rebate := monitoring + ",rebate=2,rebate_at=maturity"
			equal("down-in + down-out"+monitoring, single("down-in", lower, monitoring)+single("down-out", lower, monitoring), vanilla)
			equal("double in + out"+rebate, double("in", lower, upper, rebate)+double("out", lower, upper, rebate), vanilla+2*discount)
			equal("a far upper level"+rebate, double("out", lower, 1e15, rebate), single("down-out", lower, rebate))
			equal("knocked out today"+monitoring, single("down-out", 101, monitoring)+single("up-out", 100, rebate), 2*discount)
		}
		equal("a far upper level and a rebate at the hit", double("out", lower, 1e15, ",rebate=2"), single("down-out", lower, ",rebate=2"))
		equal("up-in + up-out", single("up-in", upper, ",monitoring=6")+single("up-out", upper, ",monitoring=6"), vanilla)
		equal("knocked in today", single("down-in", 101, ",monitoring=12"), vanilla)
		equal("knocked in before", double("in", lower, upper, ",hit=true,rebate=2"), vanilla)

		digital := "digital type=%s,strike=%v"
		equal("digital call + put", price(digital, "call", strike)+price(digital, "put", strike), discount)
		spot, put := price("european strike=0"), price("european type=put,strike=%v", strike)
		equal("parity", price("european strike=%v", strike)-put, spot-strike*discount)
		equal("starting today", price("forward-start type=%s,start=0,moneyness=%v", typ, strike/100), vanilla)
		equal("one look", price("lookback type=%s,floating=true,monitoring=1", typ), option("european", ",strike=100"))
		equal("an extreme beyond the strike", price("lookback strike=100,extreme=%v,monitoring=6", upper),
			price("lookback strike=%v,extreme=1,monitoring=6", upper)+(upper-100)*discount)

		equal("one fixing", option("asian", ",fixings=1,average=geometric"), vanilla)
		equal("one floating fixing", price("asian type=%s,floating=true,fixings=1", typ), 0)
		equal("past fixings", option("asian", ",fixings=6,past=90/96"), option("asian", ",fixings=6,strike=%v", (8*strike-186)/6)*6/8)
		if g, a := option("asian", ",type=call,fixings=8,average=geometric"), option("asian", ",type=call,fixings=8"); g > a {
			t.Errorf("%+v: the geometric Asian call is %v, above the arithmetic %v", model, g, a)
		}

		equal("a cliquet of one period", price("cliquet fixings=1,local_cap=0,reset=%[1]v,notional=%[1]v", strike), -put)
		equal("a note that is never called", price("autocallable fixings=4,trigger=1e15,coupon=0,protection=dates,barrier=%v,strike=%[2]v,notional=%[2]v", lower, strike),
			strike*discount-single("down-in", lower, ",type=put,monitoring=4"))
	}
}

func TestOwnEvenDatesGiveTheSameBits(t *testing.T) {
	mc := MonteCarlo{Paths: 256, Seed: 5}
	for trade, count := range map[string]string{
		"asian strike=100": "fixings",
		"barrier strike=100,barrier=90,kind=down-out,rebate=1":     "monitoring",
		"double-barrier strike=100,lower=80,upper=120":             "monitoring",
		"lookback strike=100":                                      "monitoring",
		"variance-swap elapsed=0":                                  "fixings",
		"cliquet local_cap=0.1":                                    "fixings",
		"autocallable trigger=100,coupon=0.1,barrier=80,strike=90": "fixings",
	} {
		counted := simulate(t, mc, standardMarket, someJumps, mustParseProduct(t, trade+","+count+"=4", 1))
		listed := simulate(t, mc, standardMarket, someJumps, mustParseProduct(t, trade+",dates=0.25/0.5/0.75/1", 1))
		if counted.Price != listed.Price || counted.StdErr != listed.StdErr || counted.StdErr == 0 {
			t.Errorf("%s: a count gives %v ± %v, and dates give %v ± %v", trade, counted.Price, counted.StdErr, listed.Price, listed.StdErr)
		}
	}
}
