package pricer_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const payoffs = "../examples/payoffs/"

var scriptHeston = sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}

func scriptText(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// fromScript takes terms as name=value pairs between spaces.
func fromScript(text string, maturity float64, terms string) (pricer.Product, error) {
	s, err := pricer.ParseScript("s.go", []byte(text))
	if err != nil {
		return nil, err
	}
	given := map[string]string{}
	for pair := range strings.FieldsSeq(terms) {
		name, value, _ := strings.Cut(pair, "=")
		given[name] = value
	}
	return s.Product(maturity, given)
}

func priceScript(t testing.TB, mc pricer.MonteCarlo, model sim.Model, text string, maturity float64, terms string) pricer.Result {
	t.Helper()
	product, err := fromScript(text, maturity, terms)
	if err != nil {
		t.Fatal(err)
	}
	result, err := mc.Price(t.Context(), market.Flat(100, 0.03, 0.01), model, product)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestScriptGivesTheBuiltInAsian(t *testing.T) {
	text := scriptText(t, payoffs+"asian.go")
	for _, mc := range []pricer.MonteCarlo{{Paths: 2000}, {Paths: 50, Scheme: "exact"}} {
		for _, strike := range []float64{90, 110} {
			got := priceScript(t, mc, scriptHeston, text, 1, fmt.Sprint("fixings=7 strike=", strike))
			want, err := mc.Price(t.Context(), market.Flat(100, 0.03, 0.01), scriptHeston, pricer.Asian{Strike: strike, Maturity: 1, Fixings: 7})
			if err != nil || got.Price != want.Price || got.StdErr != want.StdErr {
				t.Errorf("%s, strike %v: %v ± %v, want %v ± %v (%v)", got.Scheme, strike, got.Price, got.StdErr, want.Price, want.StdErr, err)
			}
		}
	}
}

// The phoenix's values are sums over its outcomes, whose probabilities are by SciPy's quadrature.
// The shark fin's is a bond, QuantLib's up-and-out call, and the rebate by the reflection principle.
func TestScriptTermSheets(t *testing.T) {
	const phoenix = "dates=0.5/1.25/2 calls=1.05/1/0.95 coupon=0.04 barrier=0.85 protection=0.7"
	for _, c := range []struct {
		file, terms string
		want        float64
	}{
		{"phoenix.go", phoenix, 96.127497},
		{"phoenix.go", phoenix + " memory=false initial=100", 95.569084},
		{"sharkfin.go", "barrier=1.4 participation=0.8", 96.862614},
	} {
		got := priceScript(t, pricer.MonteCarlo{}, sim.BlackScholes{Sigma: 0.25}, scriptText(t, payoffs+c.file), 2, c.terms)
		if !(math.Abs(got.Price-c.want) <= 3.5*got.StdErr && got.StdErr < 0.04) {
			t.Errorf("%s, %s: %v ± %v, want %v", c.file, c.terms, got.Price, got.StdErr, c.want)
		}
	}
}

// With next to no volatility the spot is its forward, 100 e^(0.02 t).
func TestScriptOfVersionOne(t *testing.T) {
	text := scriptText(t, "testdata/version1.go")
	spot, discount := func(t float64) float64 { return 100 * math.Exp(0.02*t) }, func(t float64) float64 { return math.Exp(-0.03 * t) }
	fees, rest := 1*0.5*1.5*discount(0.5)+3*0.5*0.5*discount(1.5), spot(1)+spot(2)+5+1
	for terms, want := range map[string]float64{
		"strike=90": fees + discount(2)*(spot(2)-90+rest),
		"strike=120 type=PUT short=true extra=1/2": fees - discount(2)*(120-spot(2)+rest+3),
	} {
		got := priceScript(t, pricer.MonteCarlo{Paths: 64}, sim.BlackScholes{Sigma: 1e-9}, text, 2, terms+" dates=0.5/1/1.5")
		if !(math.Abs(got.Price-want) < 1e-6) {
			t.Errorf("%s: price is %v, want %v", terms, got.Price, want)
		}
	}
	s, err := pricer.ParseScript("v1.go", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	want := pricer.ProductInfo{Name: "v1.go", Summary: "Everything uses each part of the format.", Terms: []pricer.Term{
		{Name: "type", Meaning: "call or put", Default: "call"}, {Name: "strike"}, {Name: "dates", Meaning: "when it observes"},
		{Name: "weights", Default: "1/2/3"}, {Name: "extra", Default: "none"}, {Name: "fee", Default: "0.5"},
		{Name: "every", Default: "2"}, {Name: "short", Default: "false"},
	}}
	if got := s.Info(); !reflect.DeepEqual(got, want) {
		t.Errorf("info is %+v, want %+v", got, want)
	}
}

// The mean of the maximum of a Brownian motion without drift is sigma sqrt(2 T / pi).
func TestScriptDrawsExtremes(t *testing.T) {
	text := scriptHead + `type P struct{ high float64 }
		func (p *P) Cross(l payoff.Leg) { p.high = max(p.high, l.Furthest(1)) }
		func (p *P) Value(payoff.Point) float64 { return p.high }`
	got := priceScript(t, pricer.MonteCarlo{Paths: 50_000}, sim.BlackScholes{Sigma: 0.2}, text, 1, "")
	if want := math.Exp(-0.03) * 0.2 * math.Sqrt(2/math.Pi); !(math.Abs(got.Price-want) <= 3.5*got.StdErr) {
		t.Errorf("price is %v ± %v, want %v", got.Price, got.StdErr, want)
	}
}

// The two texts have one file name and one type name.
func TestScriptsShareAKernel(t *testing.T) {
	var products []pricer.Product
	for _, c := range [][2]string{{"return p.X * end.Spot", "x=2"}, {"return p.X * end.Spot", "x=3"}, {"return p.X - end.Spot", "x=3"}} {
		product, err := fromScript(inValue(c[0]), 1, c[1])
		if err != nil {
			t.Fatal(err)
		}
		products = append(products, product)
	}
	results, err := pricer.MonteCarlo{Paths: 2}.PriceAll(t.Context(), market.Flat(100, 0, 0), sim.BlackScholes{Sigma: 1e-9}, products)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{200, 300, -97} {
		if !(math.Abs(results[i].Price-want) < 1e-5) {
			t.Errorf("price %d is %v, want %v", i, results[i].Price, want)
		}
	}
}

func TestScriptDividesIntsAsGoDoes(t *testing.T) {
	for _, c := range [][2]int{{7, 2}, {-7, 2}, {7, -3}, {-9, -3}, {1<<24 - 1, 1 << 12}} {
		text := inValue("a, b := int(p.X), int(p.Y); return float64(a/b)*1e4 + float64(a%b)")
		got := priceScript(t, pricer.MonteCarlo{Paths: 2}, sim.BlackScholes{Sigma: 0.2}, text, 1, fmt.Sprintf("x=%d y=%d", c[0], c[1]))
		if want := float64(c[0]/c[1]*1e4+c[0]%c[1]) * math.Exp(-0.03); !(math.Abs(got.Price-want) < 1e-6) {
			t.Errorf("%v: price is %v, want %v", c, got.Price, want)
		}
	}
}

// Each body adds to p.s at 200 dates. The list holds 1 and 2, and the spot is always above zero.
func TestScriptIndices(t *testing.T) {
	for body, want := range map[string]float64{
		"if at.Date < len(p.L) { p.s += p.L[at.Date] }":                                            3,
		"if at.Spot > 0 && at.Date >= 198 { p.s += p.L[at.Date-198] }":                             3,
		"if at.Spot < 0 { return }; if at.Date > 1 || at.Spot < 0 { return }; p.s += p.L[at.Date]": 3,
		"p.s += p.L[at.Date%2]":                                                                         300,
		"p.s += payoff.Gather(p.L, float64(at.Date)/50)":                                                50 + 2*150,
		"p.s += payoff.Gather(p.L, 1+at.Spot) + 10*payoff.Gather(p.L, -at.Spot)":                        200 * (2 + 10),
		"for i := range 179 { p.w[i] = p.w[i+1] }; p.w[179] = float64(at.Date); p.s = p.w[0] + p.w[90]": 20 + 110,
	} {
		text := scriptHead + "type P struct { N int `role:\"dates\"`; L []float64; s float64; w [180]float64 }" + `
			func (p *P) Value(payoff.Point) float64 { return p.s }
			func (p *P) Observe(at payoff.Point) {` + body + "}"
		got := priceScript(t, pricer.MonteCarlo{Paths: 2}, sim.BlackScholes{Sigma: 0.2}, text, 1, "n=200 l=1/2")
		if !(math.Abs(got.Price*math.Exp(0.03)-want) < 1e-9) {
			t.Errorf("%s: pays %v, want %v", body, got.Price*math.Exp(0.03), want)
		}
	}
}

// The type checker and the compiler each have a list of functions.
func TestScriptHasTheDocumentedFunctions(t *testing.T) {
	calls := "_ = math.NaN(); _ = math.Inf(1); _ = math.IsInf(x, 0); _ = math.FMA(x, x, x); _, _ = math.Sincos(x); _ = cmplx.Pow(z, z); _ = cmplx.Rect(x, x)\n"
	for format, names := range map[string]string{
		"_ = math.%s(x)\n":    "Abs Acos Asin Atan Ceil Cos Cosh Erf Erfc Exp Expm1 Floor IsNaN Log Log10 Log1p Log2 Round Signbit Sin Sinh Sqrt Tan Tanh Trunc",
		"_ = math.%s(x, x)\n": "Atan2 Copysign Hypot Max Min Pow",
		"_ = cmplx.%s(z)\n":   "Abs Conj Exp IsInf IsNaN Log Phase Sqrt",
	} {
		for name := range strings.FieldsSeq(names) {
			calls += fmt.Sprintf(format, name)
		}
	}
	text := strings.Replace(inValue("x := end.Spot; z := complex(x, x)\n"+calls+"return 0"), `"math";`, `"math"; "math/cmplx";`, 1)
	if _, err := fromScript(text, 1, ""); err != nil {
		t.Error(err)
	}
}

func TestScriptAsEditorsSaveIt(t *testing.T) {
	text := scriptText(t, payoffs+"asian.go")
	wide := func(order binary.AppendByteOrder) string {
		var encoded []byte
		for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
			encoded = order.AppendUint16(encoded, unit)
		}
		return string(encoded)
	}
	price := func(text string) float64 {
		return priceScript(t, pricer.MonteCarlo{Paths: 100}, scriptHeston, text, 1, "strike=100").Price
	}
	for name, variant := range map[string]string{
		"mark": "\uFEFF" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16LE": wide(binary.LittleEndian), "UTF-16BE": wide(binary.BigEndian), "no version": strings.TrimPrefix(text, "//pathwise:script 1"),
	} {
		if got, want := price(variant), price(text); got != want {
			t.Errorf("%s: price is %v, want %v", name, got, want)
		}
	}
}

func TestScriptThatGivesNaNIsNamed(t *testing.T) {
	product, err := fromScript(inValue("return math.Log(end.Spot - 100)"), 1, "")
	if err != nil {
		t.Fatal(err)
	}
	_, err = pricer.MonteCarlo{Paths: 100}.Price(t.Context(), market.Flat(100, 0, 0), scriptHeston, product)
	if err == nil || !strings.HasPrefix(err.Error(), "s.go") {
		t.Errorf("error is %v, want one that names the script", err)
	}
}

// BenchmarkScript times a whole price at the default paths, and for a script its parsing too.
func BenchmarkScript(b *testing.B) {
	text := scriptText(b, payoffs+"asian.go")
	b.Run("built-in", func(b *testing.B) {
		for b.Loop() {
			trade := pricer.Asian{Strike: 100, Maturity: 1, Fixings: 12}
			if _, err := (pricer.MonteCarlo{}).Price(b.Context(), market.Flat(100, 0.03, 0.01), scriptHeston, trade); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("asian.go", func(b *testing.B) {
		for b.Loop() {
			priceScript(b, pricer.MonteCarlo{}, scriptHeston, text, 1, "strike=100")
		}
	})
	b.Run("parsing", func(b *testing.B) {
		for b.Loop() {
			if _, err := fromScript(text, 1, "strike=100"); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func ExampleParseScript() {
	script, err := pricer.ParseScript("spread.go", []byte(`package spread

import "github.com/pathwise/pathwise/pricer/payoff"

type CallSpread struct{ Low, High float64 }

func (c CallSpread) Value(end payoff.Point) float64 { return min(max(end.Spot, c.Low), c.High) - c.Low }
`))
	if err != nil {
		log.Fatal(err)
	}
	trade, err := script.Product(1, map[string]string{"low": "100", "high": "110"})
	if err != nil {
		log.Fatal(err)
	}
	result, err := pricer.MonteCarlo{}.Price(context.Background(), market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}, trade)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", result.Price)
	// Output: 4.4
}
