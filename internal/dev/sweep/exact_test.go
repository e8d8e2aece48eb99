package sweep

import (
	"context"
	"math"
	"math/cmplx"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// exact returns the price and the Greeks from a method that simulates nothing, or nil.
// Their errors say how far that method can be trusted.
func (t *trade) exact(ctx context.Context, product pricer.Product) numbers {
	if formula := t.closedForm(); formula != nil {
		return t.differentiate(formula)
	}
	// The equation solvers are good to fewer digits, and their Greeks take too long.
	_, transform := t.model.(sim.Transform)
	_, msv := t.model.(sim.MSV)
	r, err := pricer.Analytic{Greeks: transform || msv}.Price(ctx, t.market(), t.model, product)
	if err != nil || len(r.Warnings) > 0 {
		return nil
	}
	all, size := numbersOf(r), t.spot
	if t.product == "digital" {
		size = 10
	}
	for name, e := range all {
		if e.StdErr = 1e-7 * math.Abs(e.Value); name == price {
			e.StdErr = 1e-12 * (math.Abs(e.Value) + size)
		}
		if !transform && !msv {
			e.StdErr += 1e-7 * size
		}
		all[name] = e
	}
	return all
}

// lognormal is a market under Black and Scholes, seen so many years from now.
type lognormal struct{ spot, rate, dividend, vol, maturity, elapsed float64 }

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// drift is that of the log spot.
func (m lognormal) drift() float64 { return m.rate - m.dividend - m.vol*m.vol/2 }

// band returns the value of w (S - strike), paid if S ends between lo and hi, and that of 1 paid then.
func (m lognormal) band(w, strike, lo, hi float64) (option, cash float64) {
	if lo >= hi {
		return 0, 0
	}
	deviation := m.vol * math.Sqrt(m.maturity)
	between := func(shift float64) float64 {
		a, b := (math.Log(lo/m.spot)-m.drift()*m.maturity)/deviation-shift, (math.Log(hi/m.spot)-m.drift()*m.maturity)/deviation-shift
		if a > 0 {
			return normal(-a) - normal(-b)
		}
		return normal(b) - normal(a)
	}
	cash = math.Exp(-m.rate*m.maturity) * between(0)
	return w * (m.spot*math.Exp(-m.dividend*m.maturity)*between(deviation) - strike*cash), cash
}

// vanilla is band for the part of an option's payoff that lies between lo and hi.
func (m lognormal) vanilla(w, strike, lo, hi float64) float64 {
	if w > 0 {
		lo = max(lo, strike)
	} else {
		hi = min(hi, strike)
	}
	option, _ := m.band(w, strike, lo, hi)
	return option
}

// untouched returns the value of a payoff on today's side of a level if the spot never reaches that, by the reflection principle.
func (m lognormal) untouched(level float64, value func(m lognormal, lo, hi float64) float64) float64 {
	lo, hi := level, math.Inf(1)
	if level > m.spot {
		lo, hi = 0, level
	}
	image := m
	image.spot = level * level / m.spot
	return value(m, lo, hi) - math.Pow(level/m.spot, 2*m.drift()/(m.vol*m.vol))*value(image, lo, hi)
}

// touch returns the value of 1 paid at the first hit of a level: the Laplace transform of the hitting time, cut off at maturity.
func (m lognormal) touch(level float64) float64 {
	distance, drift := math.Abs(math.Log(level/m.spot))/m.vol, math.Copysign(1, level-m.spot)*m.drift()/m.vol
	root := cmplx.Sqrt(complex(drift*drift+2*m.rate, 0))
	if imag(root) != 0 {
		return math.NaN()
	}
	b, s := real(root), math.Sqrt(m.maturity)
	return math.Exp(distance*(drift-b))*normal(b*s-distance/s) + math.Exp(distance*(drift+b))*normal(-b*s-distance/s)
}

// closedForm returns the textbook price of a path-dependent trade under Black and Scholes, or nil.
func (t *trade) closedForm() func(lognormal) float64 {
	if _, ok := t.model.(sim.BlackScholes); !ok || t.dividends != nil {
		return nil
	}
	term := func(name string) float64 {
		x, _ := strconv.ParseFloat(t.terms[name], 64)
		return x
	}
	w, strike := 1.0, term("strike")
	if t.terms["type"] == "put" {
		w = -1
	}
	switch {
	case term("level") == t.spot || term("barrier") == t.spot:
		// The level is hit today.
	case t.product == oneTouch:
		return func(m lognormal) float64 { return term("cash") * m.touch(term("level")) }
	case t.product == "touch" && t.terms["monitoring"] == "continuous" && t.terms["barrier"] != "":
		return func(m lognormal) float64 {
			if strings.HasSuffix(t.terms["kind"], "in") {
				return term("cash") * m.touch(term("barrier"))
			}
			return term("cash") * m.untouched(term("barrier"), func(m lognormal, lo, hi float64) float64 {
				_, cash := m.band(0, 0, lo, hi)
				return cash
			})
		}
	case t.product == "barrier" && t.terms["monitoring"] == "continuous" && t.terms["window"] == "":
		level, rebate := term("barrier"), term("rebate")
		return func(m lognormal) float64 {
			out := m.untouched(level, func(m lognormal, lo, hi float64) float64 { return m.vanilla(w, strike, lo, hi) })
			if strings.HasSuffix(t.terms["kind"], "out") {
				return out + rebate*m.touch(level)
			}
			return m.vanilla(w, strike, 0, math.Inf(1)) - out + rebate*m.untouched(level, func(m lognormal, lo, hi float64) float64 {
				_, cash := m.band(0, 0, lo, hi)
				return cash
			})
		}
	case t.product == "forward-start" && term("start") > 0:
		return func(m lognormal) float64 {
			start := term("start") - m.elapsed
			later := lognormal{1, m.rate, m.dividend, m.vol, m.maturity - start, 0}
			return m.spot * math.Exp(-m.dividend*start) * later.vanilla(w, term("moneyness"), 0, math.Inf(1))
		}
	case t.product == "variance-swap":
		return func(m lognormal) float64 {
			period := t.maturity / term("fixings")
			first := period - m.elapsed
			return m.vol*m.vol*m.maturity/t.maturity + m.drift()*m.drift()*(first*first+(term("fixings")-1)*period*period)/t.maturity
		}
	}
	return nil
}

// differentiate takes central differences on two scales, whose gap is their error.
func (t *trade) differentiate(formula func(lognormal) float64) numbers {
	here := lognormal{t.spot, t.rate, t.dividend, t.vol, t.maturity, 0}
	value, deviation := formula(here), t.vol*math.Sqrt(t.maturity)
	rounding := 1e-13 * (math.Abs(value) + t.spot)
	if strike, _ := strconv.ParseFloat(t.terms["strike"], 64); t.terms["type"] == "put" {
		rounding += 1e-15 * strike
	}
	all := numbers{price: {Value: value, StdErr: rounding}}
	by := func(name string, order, h float64, shift func(*lognormal, float64)) {
		quotient := func(h float64) float64 {
			up, down := here, here
			shift(&up, h)
			shift(&down, -h)
			if order == 2 {
				return (formula(up) - 2*value + formula(down)) / (h * h)
			}
			return (formula(up) - formula(down)) / (2 * h)
		}
		all[name] = pricer.Estimate{Value: quotient(h), StdErr: math.Abs(quotient(h)-quotient(2*h)) + rounding/math.Pow(h, order)}
	}
	spot := func(m *lognormal, h float64) { m.spot += h }
	by("delta", 1, 1e-3*t.spot*min(deviation, 1), spot)
	by("gamma", 2, 2e-3*t.spot*min(deviation, 1), spot)
	by("rate", 1, 1e-4*deviation/t.maturity, func(m *lognormal, h float64) { m.rate += h })
	by("theta", 1, 1e-4*t.maturity, func(m *lognormal, h float64) { m.maturity, m.elapsed = m.maturity-h, h })
	by("by sigma", 1, 1e-4*t.vol, func(m *lognormal, h float64) { m.vol += h })
	for _, e := range all {
		if sum := e.Value + e.StdErr; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil
		}
	}
	return all
}
