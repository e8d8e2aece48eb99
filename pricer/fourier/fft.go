package fourier

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/pathwise/pathwise/sim"
)

// maxGrowth is the most that ln E e^{cX} may be on a damped line, where
// rounding errors grow by that moment.
const maxGrowth = 5

// FFT prices strikes of one maturity by Carr and Madan's (1999) transform of
// the damped price, e^{αk} times the option at log-strike k, with the trapezoid
// rule. Calls and puts each have their own α, from the model's moments. Where
// those are too few or too large α is -1/2, which needs none (Lee 2004).
//
// Its accuracy is absolute, 1e-10 max(1, K/F); the worst error on the reference
// prices is 4.1e-11 of the spot. It fails if the transform decays so slowly that
// it would need more than 2^21 points.
func FFT(ctx context.Context, model sim.Transform, maturity float64, strikes []float64) ([]float64, error) {
	return run(ctx, model, maturity, strikes, func(e *expiry, prices []float64) (err error) {
		grids := map[float64]*grid{} // by line, which calls and puts may share
		put, call := e.dampedLine(0, e.lo), e.dampedLine(1, e.hi)
		for i, strike := range strikes {
			if strike == 0 {
				continue
			}
			l := call
			if strike < 1 {
				l = put
			}
			if grids[l.c] == nil {
				if grids[l.c], err = l.invert(ctx); err != nil {
					return err
				}
			}
			prices[i] = grids[l.c].at(math.Log(strike))
			if l.c == 0.5 {
				prices[i] += min(1, strike) // between the poles, the integral lacks the upper bound
			}
		}
		return nil
	})
}

// dampedLine returns the line c = pole ± α, towards an edge of the strip, that
// needs the shortest period L. The rule adds to a price its images L away. One
// is under e^{-αL}, and by Chernoff's bound the other is under e^{C(pole ± 2α) - αL}.
func (e *expiry) dampedLine(pole, edge float64) line {
	far, period := minimizeTowards(func(far float64) float64 {
		if !(real(e.cumulant(complex((pole+far)/2, 0))) <= maxGrowth) {
			return math.Inf(1)
		}
		return 2 * (real(e.cumulant(complex(far, 0))) - math.Log(fftTolerance)) / math.Abs(far-pole)
	}, pole, edge, 0.1)
	l := line{
		c: (pole + far) / 2, period: period,
		numerator: func(s complex128) complex128 { return cmplx.Exp(e.cumulant(s)) },
		envelope:  e.envelope,
	}
	if middle := -2 * math.Log(fftTolerance); !(period < middle) {
		l.c, l.period = 0.5, middle
	}
	return l
}

// FFTOTM prices strikes of one maturity by Carr and Madan's (1999) transform of
// the out-of-the-money price, which needs no damping.
//
// That price has a kink at the money. They soften it with a factor sinh(αk),
// and so divide by zero there. Here Black's price, which has the same kink, is
// subtracted and afterwards added back. What is inverted is smooth, and needs
// no moment above the first.
//
// Its accuracy and its limit are those of [FFT]; the worst error on the
// reference prices is 3.5e-12 of the spot.
func FFTOTM(ctx context.Context, model sim.Transform, maturity float64, strikes []float64) ([]float64, error) {
	return run(ctx, model, maturity, strikes, func(e *expiry, prices []float64) error {
		// Over one unit of time, this has the model's C(1/2).
		black := sim.BlackScholes{Sigma: math.Sqrt(max(0, -8*real(e.cumulant(0.5))))}
		// Beyond a reach, Chernoff's bound puts both prices under ε e^{k/2}.
		reach := func(s float64) float64 {
			z := complex(s, 0)
			return (max(real(e.cumulant(z)), real(black.Cumulant(z, 1))) - math.Log(fftTolerance)) / math.Abs(s-0.5)
		}
		_, below := minimizeTowards(reach, 0, e.lo, 0.1)
		_, above := minimizeTowards(reach, 1, e.hi, 0.1)
		most := -2 * math.Log(fftTolerance) // the reach at 0 and at 1
		below, above = min(below, most), min(above, most)

		g, err := line{
			c: 0.5, period: below + above,
			numerator: func(s complex128) complex128 { return cmplx.Exp(e.cumulant(s)) - cmplx.Exp(black.Cumulant(s, 1)) },
			envelope:  func(s complex128) float64 { return max(e.envelope(s), black.Envelope(s, 1)) },
		}.invert(ctx)
		if err != nil {
			return err
		}
		for i, strike := range strikes {
			k := math.Log(strike)
			prices[i] = min(1, strike) * blackShare(k, black.Sigma)
			if -below < k && k < above {
				prices[i] += g.at(k)
			}
		}
		return nil
	})
}
