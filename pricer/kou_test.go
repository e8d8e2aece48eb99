package pricer

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// The expected values here come from the densities of the jumps and from the generator, and use no transform of package sim.

var usualKou = sim.Kou{Sigma: 0.16, Lambda: 1, P: 0.4, Eta1: 10, Eta2: 5}

// kouDrift returns the drift of X between jumps.
func kouDrift(m sim.Kou) float64 {
	return -m.Sigma*m.Sigma/2 - m.Lambda*(m.P*m.Eta1/(m.Eta1-1)+(1-m.P)*m.Eta2/(m.Eta2+1)-1)
}

// overExponentials returns E f(Y), for the sum Y of a Poisson number of exponentials: an atom at
// zero and a mixture of gamma densities. f is smooth apart from one kink.
func overExponentials(count, rate, kink float64, f func(float64) float64) float64 {
	weighted := func(y float64) float64 {
		density, term := 0.0, count*rate*math.Exp(-count-rate*y)
		for n := 1.0; term > 1e-18*density; n++ {
			density, term = density+term, term*count*rate*y/(n*(n+1))
		}
		return density * f(y)
	}
	end := (45 + 5*count) / rate
	kink = max(0, min(kink, end))
	return math.Exp(-count)*f(0) + quad.Fixed(weighted, 0, kink, 120, nil, 0) + quad.Fixed(weighted, kink, end, 120, nil, 0)
}

// kouPut returns a put and a digital put, undiscounted and on a forward of 1. The upward and the downward jumps are independent.
func kouPut(m sim.Kou, maturity, strike float64) (put, digital float64) {
	gap, deviation := math.Log(strike)-kouDrift(m)*maturity, m.Sigma*math.Sqrt(maturity)
	below := func(x float64) float64 { return math.Erfc(-x/deviation/math.Sqrt2) / 2 }
	overJumps := func(f func(room float64) float64) float64 {
		return overExponentials(m.Lambda*(1-m.P)*maturity, m.Eta2, -gap, func(down float64) float64 {
			return overExponentials(m.Lambda*m.P*maturity, m.Eta1, gap+down, func(up float64) float64 {
				if room := gap + down - up; room != 0 {
					return f(room)
				}
				return 0 // an interval of no length
			})
		})
	}
	return overJumps(func(room float64) float64 {
		return strike * (below(room) - math.Exp(deviation*deviation/2-room)*below(room-deviation*deviation))
	}), overJumps(below)
}

func TestKouAgreesWithItsDensity(t *testing.T) {
	testtool.NeedLong(t)
	m := market.Flat(1, 0, 0)
	for _, model := range []sim.Kou{
		usualKou,
		{Sigma: 0.3, Lambda: 8, P: 0.7, Eta1: 4, Eta2: 20},
		{Sigma: 0.2, Lambda: 1, P: 0, Eta1: 1.5, Eta2: 6},
		{Sigma: 0.5, Lambda: 0.2, P: 1, Eta1: 1.5, Eta2: 0.01},
		{Sigma: 1e-9, Lambda: 1, P: 0.4, Eta1: 10, Eta2: 5},
		{Lambda: 3, P: 0.5, Eta1: 8, Eta2: 8},
		{Lambda: 1, P: 0, Eta1: 10, Eta2: 5},
	} {
		for _, strike := range []float64{0.6, 1, 1.3} {
			put, digital := kouPut(model, 0.5, strike)
			methods := []Method{Exact, Quadrature, COS, FFT, FFTOTM}
			if model.Sigma < 0.01 {
				methods = methods[:2]
			}
			check := func(method Method, product Product, want float64) {
				got, err := Analytic{Method: method}.Price(t.Context(), m, model, product)
				if err != nil || !(math.Abs(got.Price-want) < 1e-9) {
					t.Errorf("%+v, %+v by %s: got %v and the error %v, want %v", model, product, method, got.Price, err, want)
				}
			}
			for _, method := range methods {
				check(method, European{market.Put, strike, 0.5}, put)
			}
			check(Exact, Digital{market.Put, strike, 0.5}, digital)
			check(Exact, Asian{Type: market.Put, Strike: strike, Maturity: 0.5, Fixings: 1, Geometric: true}, put)
			check(Exact, Asian{Type: market.Put, Maturity: 0.5, Past: []float64{strike}, Geometric: true, Floating: true}, put)
		}
	}
}

// Without a diffusion, and with more jumps than one step may hold.
func TestKouSimulatesItsExtremes(t *testing.T) {
	needVectors(t)
	m := market.Flat(1, 0, 0)
	for _, model := range []sim.Kou{{Lambda: 3, P: 0.5, Eta1: 8, Eta2: 8}, {Sigma: 0.2, Lambda: 40, P: 0.3, Eta1: 25, Eta2: 30}} {
		put, _ := kouPut(model, 1, 0.95)
		average := Asian{Type: market.Call, Maturity: 1, Fixings: 4, Geometric: true, Floating: true}
		exact, err := Analytic{}.Price(t.Context(), m, model, average)
		if err != nil {
			t.Fatal(err)
		}
		mc := MonteCarlo{Paths: 1 << 18, Precision: kernels.Single}
		expectPrice(t, model, simulate(t, mc, m, model, European{market.Put, 0.95, 1}), put, 0)
		expectPrice(t, model, simulate(t, mc, m, model, average), exact.Price, 0)
	}
}

// kouHit returns the probability that X reaches a level above it by the maturity.
//
// If G is the generator's exponent, e^{βx} solves G = α for one β on each side of eta1. E e^{-ατ} is the sum of
// the two that is 1 at the level, and in which the jumps over the level cancel. Gaver and Stehfest's rule inverts that.
func kouHit(m sim.Kou, level, maturity float64) (probability float64) {
	root := func(alpha, lo, hi float64) float64 {
		for range 100 {
			b := (lo + hi) / 2
			if b*kouDrift(m)+b*b*m.Sigma*m.Sigma/2+m.Lambda*(m.P*m.Eta1/(m.Eta1-b)+(1-m.P)*m.Eta2/(m.Eta2+b)-1) < alpha {
				lo = b
			} else {
				hi = b
			}
		}
		return lo
	}
	const half = 7
	factorial := func(n int) float64 { return math.Gamma(float64(n + 1)) }
	for k := 1; k <= 2*half; k++ {
		weight := 0.0
		for j := (k + 1) / 2; j <= min(k, half); j++ {
			weight += math.Pow(float64(j), half) * factorial(2*j) / (factorial(half-j) * factorial(j) * factorial(j-1) * factorial(k-j) * factorial(2*j-k))
		}
		alpha := float64(k) * math.Ln2 / maturity
		b1, b2 := root(alpha, 0, m.Eta1), root(alpha, m.Eta1, 1e4)
		transform := ((m.Eta1-b1)*b2*math.Exp(-b1*level) + (b2-m.Eta1)*b1*math.Exp(-b2*level)) / (m.Eta1 * (b2 - b1))
		probability += math.Pow(-1, float64(k+half)) * weight * transform / float64(k)
	}
	return probability
}

func TestKouHitsAContinuousBarrier(t *testing.T) {
	needVectors(t)
	model := sim.Kou{Sigma: 0.2, Lambda: 3, P: 0.4, Eta1: 10, Eta2: 6}
	for _, barrier := range []float64{105, 135} {
		rebate := mustParseProduct(t, fmt.Sprint("barrier strike=1000,kind=up-out,rebate=1,rebate_at=maturity,barrier=", barrier), 1)
		got := simulate(t, MonteCarlo{Paths: 1 << 18}, market.Flat(100, 0, 0), model, rebate)
		expectPrice(t, barrier, got, kouHit(model, math.Log(barrier/100), 1), 0)
	}
}

func TestKouGreeksAgreeWithItsDensity(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	// At the money the effects of the two sides nearly cancel, which leaves the Greek by p no size to judge its error by.
	m, put := market.Flat(1, 0, 0), European{market.Put, 0.9, 0.5}
	for _, p := range []float64{0.4, 0, 1} {
		model, want := usualKou, map[string]Estimate{}
		model.P = p
		for i, parameter := range model.Info().Parameters {
			h := 1e-4
			if sim.Values(model)[i] == parameter.Max {
				h = -h
			}
			at := func(steps float64) float64 {
				values := sim.Values(model)
				values[i] += steps * h
				price, _ := kouPut(sim.Kou{Sigma: values[0], Lambda: values[1], P: values[2], Eta1: values[3], Eta2: values[4]}, put.Maturity, put.Strike)
				return price
			}
			want["by "+parameter.Name] = Estimate{Value: (4*at(1) - 3*at(0) - at(2)) / (2 * h)}
		}
		exact, err := Analytic{Greeks: true}.Price(t.Context(), m, model, put)
		if err != nil {
			t.Fatal(err)
		}
		expectGreeks(t, model, exact.Greeks, want, nil)
		expectGreeks(t, model, simulate(t, MonteCarlo{Greeks: true}, m, model, put).Greeks, want, map[string]float64{"by sigma": 0.02, "by lambda": 0.1, "by p": 0.3})
	}
}

func TestKouWarnsOfOneRareSide(t *testing.T) {
	model := usualKou
	model.P = 0.002
	got := simulate(t, MonteCarlo{Paths: 4000, Greeks: true}, market.Flat(100, 0, 0), model, European{market.Put, 100, 1})
	if want := "only about 8 paths jump upward"; !strings.Contains(fmt.Sprint(got.Warnings), want) {
		t.Errorf("the warnings are %q, want %q", got.Warnings, want)
	}
}
