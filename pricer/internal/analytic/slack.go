package analytic

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// mostSlackTerms is about as many values of a transform as an exact price takes.
const mostSlackTerms = 400

// slacken returns a transform method that first tries few values of the transform, and has only an absolute accuracy.
func slacken(method vanilla.Method, accuracy float64) vanilla.Method {
	exact := method.Price
	method.Accuracy = accuracy
	method.Price = func(ctx context.Context, model sim.Model, s vanilla.Smile) ([]float64, []string, error) {
		if len(s.Strikes) == 1 {
			if price, ok := besideBlack(model.(sim.Transform), s.Maturity, s.Strikes[0], accuracy); ok {
				return []float64{price}, nil, nil
			}
		}
		return exact(ctx, model, s)
	}
	return method
}

// besideBlack returns the price out of the money as Black's, plus Lewis's integral over the difference of the two transforms.
// That has no pole, so the trapezoid rule needs only a period beyond the tails. The period doubles until the sum stands still.
func besideBlack(model sim.Transform, maturity, strike, accuracy float64) (price float64, ok bool) {
	k, variance := math.Log(strike), -8*real(model.Cumulant(0.5, maturity))
	if !(variance > 1e-10 && math.Abs(k) < 8*math.Sqrt(variance) && math.Abs(k) < 1) {
		return 0, false
	}
	term := func(u float64) (value, size float64) {
		own, black := cmplx.Exp(model.Cumulant(complex(0.5, u), maturity)), math.Exp(-variance/2*(u*u+0.25))
		return real(cmplx.Rect(1, -u*k)*(complex(black, 0)-own)) / (u*u + 0.25), cmplx.Abs(own) + black
	}
	step, terms, sum := 2*math.Pi/(math.Abs(k)+8*math.Sqrt(variance)), 0, 0.0
	for ended := false; !ended; {
		if terms++; terms > mostSlackTerms/2 {
			return 0, false
		}
		u := float64(terms) * step
		value, size := term(u)
		// The rest of the integral is at most the transform's size over u.
		sum, ended = sum+value, size < accuracy*u && math.Exp(model.Envelope(complex(0.5, u), maturity)) < accuracy*u
	}
	for ; 2*terms <= mostSlackTerms; step, terms = step/2, 2*terms {
		before := sum * step
		for j := range terms {
			value, _ := term((float64(j) + 0.5) * step)
			sum += value
		}
		if integral := sum * step / 2; math.Abs(integral-before) < accuracy {
			typ := market.Call
			if strike < 1 {
				typ = market.Put
			}
			return max(market.Black(typ, 1, strike, variance, 1)+math.Sqrt(strike)/math.Pi*integral, 0), true
		}
	}
	return 0, false
}
