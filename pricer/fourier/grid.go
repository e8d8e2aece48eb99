package fourier

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	dsp "gonum.org/v1/gonum/dsp/fourier"
)

const (
	// fftTolerance bounds each of aliasing, truncation and interpolation.
	fftTolerance = 1e-11
	maxPoints    = 1 << 21
	// stencil is the number of points in an interpolating polynomial, whose error
	// on a wave e^{iuk} at spacing h is under stencilError (u h)^stencil.
	stencil      = 8
	stencilError = 1.1e-3
)

// line is the function of log-strike k
//
//	e^{(1-c) k}/π Re ∫ e^{-iuk} numerator(s) / (s (s-1)) du,   s = c + iu, u > 0.
//
// The trapezoid rule with step 2π/period makes the integral periodic in k, and
// has no other error. Simpson's rule would halve that period.
type line struct {
	c, period float64
	numerator func(s complex128) complex128
	envelope  func(s complex128) float64 // bounds ln |numerator| from s upwards
}

// grid holds a line's integral at equal steps over one period from k = 0.
type grid struct {
	line
	values []float64
}

var errTooManyPoints = fmt.Errorf("%w for an FFT of %d points; quadrature needs no decay", errNoConvergence, maxPoints)

// invert evaluates the line on a grid that is fine enough to interpolate.
func (l line) invert(ctx context.Context) (*grid, error) {
	step := 2 * math.Pi / l.period
	terms, ok := termsNeeded(l.envelope, l.c, step, fftTolerance, maxPoints/2)
	if !ok {
		return nil, errTooManyPoints
	}
	// The inverse real transform adds each term's conjugate, and so gives the
	// first the half weight that the trapezoid rule asks for.
	coefficients := make([]complex128, terms)
	roughness := 0.0 // the interpolation error, times points^stencil
	for j := range coefficients {
		if j%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		s := complex(l.c, float64(j)*step)
		coefficients[j] = cmplx.Conj(l.numerator(s) / (s * (s - 1) * complex(l.period, 0)))
		roughness += 2 * stencilError * taxicab(coefficients[j]) * math.Pow(2*math.Pi*float64(j), stencil)
	}
	points := 2 * stencil
	for points <= 2*terms || roughness > fftTolerance*math.Pow(float64(points), stencil) {
		if points *= 2; points > maxPoints {
			return nil, errTooManyPoints
		}
	}
	coefficients = append(coefficients, make([]complex128, points/2+1-terms)...)
	return &grid{l, dsp.NewFFT(points).Sequence(nil, coefficients)}, nil
}

// at returns the line's value at k, by Lagrange's formula on the nearest points.
func (g *grid) at(k float64) float64 {
	n := len(g.values)
	position := math.Mod(k, g.period) / g.period * float64(n)
	first := math.Floor(position) - (stencil/2 - 1)
	x, sum := position-first, 0.0
	for i := range stencil {
		above, below := 1.0, 1.0
		for j := range stencil {
			if j != i {
				above, below = above*(x-float64(j)), below*float64(i-j)
			}
		}
		sum += above / below * g.values[(int(first)+i+2*n)%n]
	}
	return math.Exp((1-g.c)*k) * sum
}
