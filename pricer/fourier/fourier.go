// Package fourier prices European and digital options from a model's transform.
//
// Everything is in units of the forward F. A strike is K/F, and a result is the
// undiscounted price, over F, of the option that is out of the money: the put
// for K < F and otherwise the call. The other option is worth |1 - K/F| more.
// Results lie in [0, min(1, K/F)].
//
// A maturity is in [0, 1000] years and a strike is finite and not negative. A
// method that cannot reach its accuracy returns an error, in bounded time.
package fourier

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/sim"
)

// errNoConvergence means that a method ran out of the work allowed to it.
var errNoConvergence = errors.New("the transform decays too slowly")

// Exact prices strikes of one maturity by whichever method suits each: the
// trapezoid rule, with one set of transform values for all of them, where that is
// quick and the price is large enough for its absolute accuracy; otherwise [Quad],
// or Black's formula or Merton's series where the diffusion is normal.
//
// The relative error is under 1e-7, far into the wings, subject to the floor
// that Quad describes.
func Exact(ctx context.Context, model sim.Transform, maturity float64, strikes []float64) ([]float64, error) {
	return run(ctx, model, maturity, strikes, func(e *expiry, prices []float64) error {
		share := e.quad
		if _, normal := e.normalVol(); normal && e.parts.Excess == nil {
			if share = e.mixture; e.parts.Jumps == 0 {
				return e.fill(strikes, prices, share)
			}
		}
		err := e.trapezoid(strikes, prices, worthwhileTerms(len(strikes), usualPanels))
		if errors.Is(err, errNoConvergence) && len(strikes) > 2 {
			// Quadrature may be dearer than usual too. One strike shows by how much.
			if err := e.fill(strikes[:1], []float64{0}, share); err != nil {
				return err
			}
			err = e.trapezoid(strikes, prices, worthwhileTerms(len(strikes), e.panels))
		}
		// Should the rule fail, the prices stay zero and all are left to the next step.
		if err != nil && !errors.Is(err, errNoConvergence) {
			return err
		}
		return e.fill(strikes, prices, share)
	})
}

// usualPanels is about what one strike's quadrature costs.
const usualPanels = 32

// worthwhileTerms returns the number of shared terms that take about as long as a
// quadrature of so many panels for each strike.
func worthwhileTerms(strikes, panels int) int {
	const transform = 200 // its cost, in units of one term at one strike
	n := float64(strikes)
	return int(min(n*float64(panels)*gaussPoints*transform/(transform+n), maxTerms))
}

// COS prices strikes of one maturity by the cosine expansion of Fang and
// Oosterlee (2008), with one set of transform values for all of them.
//
// Its accuracy is absolute, 1e-12 times the strike, so a price far out of the
// money may have no correct digit. It fails if the transform decays so slowly
// that it would need more than 2^20 terms.
func COS(ctx context.Context, model sim.Transform, maturity float64, strikes []float64) ([]float64, error) {
	return run(ctx, model, maturity, strikes, func(e *expiry, prices []float64) error {
		return e.cos(strikes, prices, maxTerms)
	})
}

// Quad prices each strike by adaptive quadrature along its own contour through
// a saddle point (Lewis 2001; Andersen and Lake 2018). Where jumps keep the
// integral from converging, a [sim.JumpDiffusion] is priced for each number of
// jumps in turn.
//
// The relative error is about 1e-9 or less, however small the price, unless the
// distribution is a spike with faint heavy tails, as when the variance is
// almost surely next to zero but has a large volatility. There the error has a
// floor of about 1e-14 min(1, K/F).
func Quad(ctx context.Context, model sim.Transform, maturity float64, strikes []float64) ([]float64, error) {
	return run(ctx, model, maturity, strikes, func(e *expiry, prices []float64) error {
		return e.fill(strikes, prices, e.quad)
	})
}

// expiry is one call's model at its maturity.
type expiry struct {
	ctx    context.Context
	model  sim.Transform
	t      float64
	lo, hi float64   // the strip
	parts  sim.Parts // zero unless the model is a sim.JumpDiffusion

	digital bool // whether a share is the signed probability of the thinner tail
	panels  int  // evaluated so far, by all contours
	stalled bool // whether the last contour through the jumps ran out of panels
}

// run checks the inputs, lets method fill in the prices, and checks those.
func run(ctx context.Context, model sim.Transform, maturity float64, strikes []float64, method func(*expiry, []float64) error) ([]float64, error) {
	if ctx == nil {
		return nil, guard.ErrNilContext
	}
	if err := sim.Validate(model); err != nil {
		return nil, err
	}
	if !(maturity >= 0 && maturity <= limit.FormulaMaturity) {
		return nil, fmt.Errorf("fourier: maturity is %v, must be in [0, %d]", maturity, limit.FormulaMaturity)
	}
	for _, strike := range strikes {
		if !(strike >= 0 && strike <= math.MaxFloat64) {
			return nil, fmt.Errorf("fourier: strike is %v of the forward, must be finite and at least 0", strike)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	prices := make([]float64, len(strikes))
	if maturity == 0 || len(strikes) == 0 {
		return prices, nil
	}

	e := &expiry{ctx: ctx, model: model, t: maturity}
	e.lo, e.hi = model.Strip(maturity)
	if m, ok := model.(sim.JumpDiffusion); ok {
		e.parts = m.Split(maturity)
	}
	err := method(e, prices)
	for i, price := range prices {
		if math.IsNaN(price) || math.IsInf(price, 0) {
			err = errors.New("the transform is not finite")
		}
		prices[i] = max(0, min(price, 1, strikes[i]))
	}
	switch {
	case err == nil:
		return prices, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("fourier: %s at maturity %v: %w", model.Info().Name, maturity, err)
}

// fill sets the prices that are zero, one strike at a time. Given k = ln(K/F),
// share returns the price as a share of its upper bound, min(1, K/F), which
// keeps extreme strikes within floating-point range.
func (e *expiry) fill(strikes, prices []float64, share func(k float64) (float64, error)) error {
	// A price falls short of its bound by E min(e^X, e^k) <= e^{C(1/2) + k/2}.
	half := real(e.cumulant(0.5))
	for i, strike := range strikes {
		if prices[i] != 0 || strike == 0 {
			continue
		}
		if err := e.ctx.Err(); err != nil {
			return err
		}
		prices[i] = min(1, strike)
		if k := math.Log(strike); !(half+math.Abs(k)/2 < -40) {
			x, err := share(k)
			if err != nil {
				return fmt.Errorf("strike %v of the forward: %w", strike, err)
			}
			prices[i] *= x
		}
	}
	return nil
}

// quad returns the share at log-strike k by quadrature.
func (e *expiry) quad(k float64) (float64, error) {
	q := e.contour(k)
	if e.parts.Diffusion == nil || e.parts.Jumps == 0 {
		return q.share()
	}
	// With the mixture to fall back on, give up early, and also where the
	// integral cancels because the strike lies between clusters of jumps. A
	// transform that stalls one strike stalls most, so while the mixture is
	// short they do not try.
	if e.stalled && e.parts.Jumps < 30 {
		return e.mixture(k)
	}
	q.limit = e.panels + 600
	x, err := q.share()
	e.stalled = errors.Is(err, errNoConvergence)
	if e.stalled || err == nil && q.noise > 1e-10*math.Abs(x) {
		return e.mixture(k)
	}
	return x, err
}

func (e *expiry) cumulant(s complex128) complex128 {
	return e.model.Cumulant(s, e.t)
}

func (e *expiry) envelope(s complex128) float64 {
	return e.model.Envelope(s, e.t)
}

// normalVol returns the volatility of the diffusion, if that is normal.
func (e *expiry) normalVol() (vol float64, normal bool) {
	m, normal := e.parts.Diffusion.(sim.BlackScholes)
	return m.Sigma, normal
}
