package pricer_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func version2(declarations string) string {
	return "//pathwise:script 2\n\npackage p\n\nimport \"github.com/pathwise/pathwise/pricer/payoff/v2\"\n\n" + declarations
}

// Without volatility each digit of the payoff tells of one call of Observe.
func TestSchedulesKeepTheirOwnNumbers(t *testing.T) {
	text := version2(`type P struct {
	A []float64 ` + "`role:\"dates\"`" + `
	B int ` + "`role:\"dates\"`" + `
	Digits []float64
	log float64
}
func (s *P) Observe(p payoff.Point) {
	if p.Schedule == "a" { s.log = 10*s.log + s.Digits[p.Date] } else { s.log = 10*s.log + float64(p.Date+1) }
}
func (s *P) Value(p payoff.Point) float64 { return (10*s.log + float64(p.Date)) / p.Discount }`)
	r := priceScript(t, pricer.MonteCarlo{Paths: 2}, sim.BlackScholes{}, text, 0.9, "a=0.1/0.6/0.7 b=3 digits=7/8/9")
	if want := 7182933.0; !(math.Abs(r.Price-want) < 1e-6) {
		t.Errorf("got %v, want %v", r.Price, want)
	}
}

func TestALegHasItsTimesAndAPointItsForward(t *testing.T) {
	text := version2(`type P struct{ years, squares float64 }
func (s *P) Cross(l payoff.Leg) float64 { s.years += l.End - l.Start; s.squares += l.End*l.End - l.Start*l.Start; return 0 }
func (s *P) Value(p payoff.Point) float64 { return s.years + 10*s.squares + p.Forward }`)
	// Jumps and payments both cut the steps.
	r := priceScript(t, pricer.MonteCarlo{Paths: 64}, sim.Merton{Sigma: 0.2, Lambda: 1, SigmaJ: 0.1}, text, 2, "")
	if want := (42 + 100*math.Exp(0.04)) * math.Exp(-0.06); !(math.Abs(r.Price-want) < 1e-9) {
		t.Errorf("got %v, want %v", r.Price, want)
	}
}

func TestAScriptGivesTheBuiltInDoubleNoTouch(t *testing.T) {
	text := version2(`type P struct{ floor, ceiling, survival float64 }
func (s *P) Start(p payoff.Point) { s.floor, s.ceiling, s.survival = p.LogReturnAt(80), p.LogReturnAt(120), 1 }
func (s *P) Cross(l payoff.Leg) { s.survival *= l.Within(s.floor, s.ceiling) }
func (s *P) Value(payoff.Point) float64 { return s.survival }`)
	mc, model := pricer.MonteCarlo{Paths: 4096}, sim.BlackScholes{Sigma: 0.2}
	want, err := mc.Price(t.Context(), market.Flat(100, 0.03, 0.01), model, pricer.Touch{Maturity: 1, Lower: 80, Upper: 120, NoTouch: true})
	if r := priceScript(t, mc, model, text, 1, ""); err != nil || !(math.Abs(r.Price-want.Price) < 1e-12) {
		t.Errorf("got %v, want %v; error %v", r.Price, want.Price, err)
	}
}

func TestTheHimalayaAgreesWithAPlainSimulation(t *testing.T) {
	const paths, rate, rho = 100_000, 0.03, 0.4
	sigmas := []float64{0.2, 0.3, 0.4}
	b := pricer.Basket{Correlation: pricer.EqualCorrelation(3, rho), On: pricer.Average}
	for i, sigma := range sigmas {
		b.Assets = append(b.Assets, pricer.Asset{Market: market.Flat(50*float64(i+1), rate, 0), Model: sim.BlackScholes{Sigma: sigma}})
	}
	product, err := fromScript(scriptText(t, payoffs+"himalaya.go"), 3, "fixings=3")
	if err != nil {
		t.Fatal(err)
	}
	r, err := pricer.MonteCarlo{}.PriceBasket(t.Context(), b, product)
	if err != nil {
		t.Fatal(err)
	}
	random, mean := rand.New(rand.NewPCG(1, 2)), 0.0
	for range paths {
		levels, sum := []float64{1, 1, 1}, 0.0
		for range 3 {
			common, best := random.NormFloat64(), 0
			for i, sigma := range sigmas {
				levels[i] *= math.Exp(rate - sigma*sigma/2 + sigma*(math.Sqrt(rho)*common+math.Sqrt(1-rho)*random.NormFloat64()))
				if levels[i] > levels[best] {
					best = i
				}
			}
			sum, levels[best] = sum+levels[best], 0
		}
		mean += 100 * math.Exp(-3*rate) * max(sum/3-1, 0) / paths
	}
	if allowed := 4 * r.StdErr * math.Sqrt(1+float64(r.Paths)/paths); !(math.Abs(r.Price-mean) < allowed) {
		t.Errorf("got %v ± %.2g, want %v", r.Price, r.StdErr, mean)
	}
}

func TestMistakesInVersion2(t *testing.T) {
	const value, right = "\nfunc (s *P) Value(payoff.Point) float64 { return 0 }", "\nfunc (s *P) Exercise(payoff.Point) (float64, bool) { return 1, true }"
	const calls = "Calls int `role:\"issuer\" default:\"2\"`"
	for want, text := range map[string]string{
		"s.go:3:8: this package belongs to version 2": strings.TrimPrefix(version2("type P struct{}"+value), "//pathwise:script 2\n\n"),
		"belongs to version 1":                        strings.Replace(version2("type P struct{}"+value), "/v2", "", 1),
		"Exercise has no dates":                       version2("type P struct{}" + value + right),
		"has no method Exercise":                      version2("type P struct{" + calls + "}" + value),
		"as (float64, bool)":                          version2("type P struct{" + calls + "}" + value + "\nfunc (s *P) Exercise(payoff.Point) float64 { return 1 }"),
		"Exercise changes the payoff":                 version2("type P struct{" + calls + "; x float64}" + value + strings.Replace(right, "return", "s.x++; return", 1)),
		"must have a method State":                    version2("type P struct{" + calls + "; x [9]bool}" + value + right),
		"both give the dates of a right":              version2("type P struct{" + calls + "; Puts int `role:\"holder\"`}" + value + right),
		"too few values":                              version2("type P struct{}" + value + "\nfunc f() payoff.Asset { return payoff.Asset{1, 2, 3, 4} }"),
	} {
		if _, err := fromScript(text, 1, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	second, err := fromScript(version2("type P struct{}\nfunc (s *P) Value(p payoff.Point) float64 { return p.Assets[1].Spot }"), 1, "")
	if err == nil {
		err = pricer.MonteCarlo{}.Check(market.Flat(1, 0, 0), sim.BlackScholes{}, second)
	}
	if err == nil || !strings.Contains(err.Error(), "s.go:8:") {
		t.Errorf("a second asset of one gives %v", err)
	}
	if _, err := fromScript(scriptText(t, payoffs+"callable.go"), 1, "coupons=3M calls=6M/9M coupon=0.02 barrier=70 strike=100"); err != nil {
		t.Error(err)
	}
}

// The holder of a put, and the issuer of a short one, have the same right. Its dates lie among those of another schedule, which pays 1 twice.
func TestAScriptsRightIsABermudans(t *testing.T) {
	const text = `type P struct {
	Coupons []float64 ` + "`role:\"dates\" default:\"0.01/0.02\"`" + `
	Exercises int ` + "`role:\"ROLE\"`" + `
	Sign float64
}
func (s *P) Observe(p payoff.Point) float64 { return 1 / p.Discount }
func (s *P) Exercise(p payoff.Point) (float64, bool) { return s.Sign * (110 - p.Spot), p.Spot < 110 }
func (s *P) Value(p payoff.Point) float64 { return s.Sign * max(110-p.Spot, 0) }`
	model := sim.BlackScholes{Sigma: 0.2}
	put, err := pricer.Analytic{}.Price(t.Context(), market.Flat(100, 0.03, 0.01), model, pricer.American{Type: market.Put, Strike: 110, Maturity: 2, Exercises: 6})
	if err != nil {
		t.Fatal(err)
	}
	for role, sign := range map[string]float64{"holder": 1, "issuer": -1} {
		r := priceScript(t, pricer.MonteCarlo{Paths: 1 << 15}, model, version2(strings.Replace(text, "ROLE", role, 1)), 2, fmt.Sprint("exercises=6 sign=", sign))
		if want := 2 + sign*put.Price; !(math.Abs(r.Price-want) < 4*r.StdErr && r.StdErr < 0.05) {
			t.Errorf("%s: got %v ± %.2g, want %v", role, r.Price, r.StdErr, want)
		}
	}
}
