package pricer_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	scriptHead = `package p
import ("math"; "github.com/pathwise/pathwise/pricer/payoff")
const _ = math.Pi
`
	scriptValue = "\nfunc (p *P) Value(end payoff.Point) float64 { return end.Spot }\n"
	scriptDates = "type P struct { N int `role:\"dates\" default:\"3\"`; L []float64 `default:\"1/2\"`; s float64 }" + scriptValue
)

func inValue(body string) string {
	return scriptHead + "type P struct { X, Y float64 `default:\"1\"`; s float64 }\nfunc (p *P) Value(end payoff.Point) float64 {\n" + body + "\n}\n"
}

func besidePayoff(declarations string) string {
	return scriptHead + "type P struct{}" + scriptValue + declarations
}

// withFields turns single quotes into those of a tag.
func withFields(fields string) string {
	return scriptHead + "type P struct {\n" + strings.ReplaceAll(fields, "'", "`") + "\n}" + scriptValue
}

// chain declares names 1 to n, each from the one before.
func chain(format string, n int) (text string) {
	for i := range n {
		text += fmt.Sprintf(format+"\n", i+1, i)
	}
	return text
}

// In each text, § marks where the error must point. Without one, any place will do.
var scriptMistakes = []struct{ text, terms, want string }{
	{"§", "", "syntax error: expected 'package'"},
	{"§package p", "", "no payoff"},
	{"§//pathwise:script 3\nsome later syntax", "", "the format version is 3, and this release reads up to 2"},
	{"package p\n§//pathwise:script one", "", `the format version is "one"`},
	{"§" + strings.Repeat(" ", 70_000), "", "longer than the limit of 65536 bytes"},
	{"package p // §\xe9", "", "illegal UTF-8"},
	{"package p\nimport §\"os\"", "", `the import is "os", must be one of math, math/cmplx`},
	{"package p\nimport §\"github.com/pathwise/pathwise/kernels\"", "", "must be one of math"},
	{"package p\nimport §. \"math\"", "", "an import named ."},
	{"package p\nimport §\"math\"", "", "imported and not used"},

	{inValue("return 1 + §)"), "", "syntax error: expected operand"},
	{inValue("return §strike"), "", "undefined: strike"},
	{inValue("return end.§Price"), "", "has no field or method Price"},
	{inValue("return math.§Gamma(1)"), "", "math.Gamma is undefined, or not available"},
	{inValue("if false { return §true }; return 0"), "", "cannot use true"},
	{inValue("return §end.Spot * end.Date"), "", "mismatched types float64 and int"},
	{inValue("§go p.Value(end); return 0"), "", "a go statement"},
	{inValue("return §func() float64 { return 1 }()"), "", "a function literal"},
	{inValue("return §map[int]float64{}[0]"), "", "a map"},
	{inValue("§panic(1)"), "", "panic is not available"},
	{inValue("var x §float32; return float64(x)"), "", "float32 is not available"},
	{inValue("f := math.§Exp; return f(1)"), "", "Exp must be called"},
	{inValue("if end §== end { return 1 }; return 0"), "", "operator == on a payoff.Point"},
	{inValue("return p.§Value(end)"), "", "this call of Value is recursive"},
	{inValue("for §p.s < end.Spot { p.s++ }; return 0"), "", "a loop's condition must be constant"},
	{inValue("for range §end.Date { p.s++ }; return 0"), "", "a loop's bound must be a constant"},
	{inValue("return [2]float64{}[§int(end.Spot)]"), "", "an index must be a constant"},
	{inValue("§for { for range 3 { p.s = math.Tanh(p.s + end.Spot) } }"), "", "this loop is endless or too large"},
	{inValue("for range 2 { §for range 1 << 40 {} }; return 0"), "", "this loop is endless or too large"},
	{inValue("§for { if p.s++; p.s > end.Spot { return 1 } }"), "", "this loop is endless or too large"},
	{inValue("return 1 << §1000000"), "", "invalid shift count"},
	{inValue("return §1e600000000 + 1"), "", "an exponent below 1000"},
	{inValue("var a §[1000][1000][10]float64; return a[0][0][0]"), "", "this type is too large"},
	{inValue("return make([]float64, §1<<40)[0]"), "", "must be in [0, 65536]"},
	{inValue("return make([][9000]float64, 9000)[0][0]"), "", "too large"},
	{inValue("return " + strings.Repeat("(", 300) + "1" + strings.Repeat(")", 300)), "", "nested more than 250 deep"},
	{inValue("return f40(end.Spot)") + "func f0(x float64) float64 { return x }\n" + chain("func f%d(x float64) float64 { return f%d(f%[2]d(x)) }", 40), "", "too large"},

	{besidePayoff("§var total float64"), "", "a package variable"},
	{besidePayoff("func §init() {}"), "", "func init is not available"},
	{besidePayoff("func §main() {}"), "", "func main is not available"},
	{besidePayoff("func unused() int { return §1.5 }"), "", "truncated"},
	{besidePayoff("func unused() { §defer unused() }"), "", "defer is not available"},
	{besidePayoff("func a() { b() }\nfunc b() { §a() }"), "", "this call of a is recursive"},
	{besidePayoff("type list struct { next *§list }"), "", "list is defined in terms of itself"},
	{besidePayoff("type §pair[T any] struct{}"), "", "a generic type"},
	{besidePayoff("type t0 struct{}\n" + chain("type t%d struct { a, b t%d }", 60)), "", "is too large: written out"},
	{besidePayoff("type t " + strings.Repeat("struct { a, b ", 40) + "int" + strings.Repeat("}", 40)), "", "too large"},
	{besidePayoff("const s0 = `x`\n" + chain("const s%d = s%d + s%[2]d", 60)), "", "is too large: written out"},
	{besidePayoff(chain("func f%d(x%d int) {}", 600)), "", "more than the limit of 1000 names"},
	{besidePayoff("type §Q struct{ P }"), "", "P and Q both have a method Value"},
	{besidePayoff("func (p *P) §Start(payoff.Point) float64 { return 0 }"), "", "must take a payoff.Point and return nothing"},
	{besidePayoff("func (p *P) §Cross(payoff.Point) {}"), "", "must take a payoff.Leg"},
	{besidePayoff("func (p *P) §Observe(payoff.Point) {}"), "", "Observe has no dates"},
	{besidePayoff("func (p *P) §observe(payoff.Point) {}"), "", "nothing calls the method observe"},
	{"package p\ntype P struct{}\nfunc (P) §Value(spot float64) float64 { return spot }", "", "Value is a func(spot float64) float64, must take a payoff.Point"},

	{scriptHead + scriptDates + "func (p P) Observe(at payoff.Point) { §p.s += at.Spot }", "", "the receiver of Observe must be a *P"},
	{scriptHead + scriptDates + "func (p *P) Observe(at payoff.Point) { p.s += p.L[§at.Date] }", "", "index 2 is outside a length of 2"},
	{scriptHead + scriptDates + "func (p *P) Observe(at payoff.Point) { p.s += p.L[§at.Date-1] }", "", "index -1 is outside"},
	{scriptHead + scriptDates + "func (p *P) Observe(payoff.Point) { §p.L = p.L[1:] }", "n=1", "only numbers and bools can change"},

	{withFields(`§N int 'role:"dates"'`), "", "n gives dates, but P has no method Observe"},
	{withFields(`§A [2]float64`), "", "the term A is a [2]float64, must be"},
	{withFields(`§A float64 'defualt:"1"'`), "", "must have the key default"},
	{withFields(`§A float64 'default:1'`), "", `must be key:"value" pairs`},
	{withFields(`§A float64 'default:"x"'`), "a=1", `the default: a is "x", must be a number`},
	{withFields(`§a float64 'default:"1"'`), "", "a has a tag but is not a term"},
	{withFields(`Ab, §AB int`), "", "two fields give the term ab"},
	{withFields(`§A float64`), "", "no value for the term a"},
	{withFields(`§A []float64`), "", "no value for the term a"},
	{withFields(`§A float64`), "a=NaN", "a is NaN, must be finite"},
	{withFields(`§A []float64 'min:"0"'`), "a=1/-2", "a is -2, must be at least 0"},
	{withFields(`§A int`), "a=1.5", "a is 1.5, must be a whole number"},
	{withFields(`§A bool`), "a=2", "must be one of false, true"},
	{withFields(`§A string 'oneof:"up,down"'`), "a=left", `a is "left", must be one of up, down`},
	{scriptHead + "type §P struct{ A int }" + scriptValue, "a=1 b=2", `unknown term "b", must be one of a`},
	{scriptHead + "type §P struct{}" + scriptValue, "b=2", `unknown term "b"`},
	{withFields(`§N int 'role:"dates"'`) + "func (*P) Observe(payoff.Point) {}", "n=0", `n is "0", must be a whole number in [1, 100000]`},
	{withFields(`§D []float64 'role:"dates"'`) + "func (*P) Observe(payoff.Point) {}", "d=0.5/2", "number 2 is 2, must not be after the maturity"},
}

var placedError = regexp.MustCompile(`^s\.go:\d+:\d+: [^\n]+$`)

func TestScriptMistakesAreNamedAndPlaced(t *testing.T) {
	for _, c := range scriptMistakes {
		before, after, marked := strings.Cut(c.text, "§")
		place := ""
		if marked {
			place = fmt.Sprintf("s.go:%d:%d: ", 1+strings.Count(before, "\n"), len(before)-strings.LastIndex(before, "\n"))
		}
		_, err := fromScript(before+after, 1, c.terms)
		if got := fmt.Sprint(err); !placedError.MatchString(got) || !strings.HasPrefix(got, place) || !strings.Contains(got, c.want) {
			t.Errorf("error is %v, want %s...%s", err, place, c.want)
		}
	}
}

// Any text gives an error with a place, or a product that the pricer compiles.
func FuzzScript(f *testing.F) {
	for _, c := range scriptMistakes {
		if len(c.text) < 1000 && !strings.Contains(c.want, "too large") {
			f.Add(strings.Replace(c.text, "§", "", 1), c.terms)
		}
	}
	f.Add(scriptText(f, "testdata/version1.go"), "strike=1 dates=0.5/1")
	f.Add(scriptText(f, payoffs+"asian.go"), "strike=100")
	f.Add(scriptText(f, payoffs+"phoenix.go"), "dates=0.5/1 calls=1/1")
	f.Add(scriptText(f, payoffs+"sharkfin.go"), "")
	f.Add(scriptText(f, payoffs+"himalaya.go"), "fixings=1")
	f.Add(scriptText(f, payoffs+"callable.go"), "coupons=0.5/1 watched=0.25/1 calls=0.5 coupon=0.02 barrier=70 strike=100")
	portable, err := device.Open("cpu:go", device.Options{})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text, terms string) {
		product, err := fromScript(text, 1, terms)
		if err != nil {
			if !placedError.MatchString(err.Error()) {
				t.Fatalf("the error has no place: %v", err)
			}
			return
		}
		_, err = pricer.MonteCarlo{Paths: 2, Device: portable}.Price(t.Context(), market.Flat(100, 0, 0), sim.BlackScholes{Sigma: 0.2}, product)
		if err != nil && placedError.MatchString(err.Error()) {
			t.Fatalf("a mistake was found late: %v", err)
		}
	})
}
