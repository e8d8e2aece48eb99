package calib

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pathwise/pathwise/sim"
)

const (
	// undetermined is the standard error, as a share of a parameter's axis, above
	// which the quotes say nothing useful about it.
	undetermined = 0.25
	// leastNoise is the error in volatility that even perfect quotes are taken to
	// have in that test, or it would pass every parameter of an exact fit.
	leastNoise = 1e-4
	// widest bounds the standard error along a direction that changes no price.
	widest = 100
)

// stdErrs returns the roots of the diagonal of s^2 (J'J)^-1, where s^2 is the
// sum of squared residuals over the quotes less the parameters, and a warning of
// those that the quotes do not determine. The penalty is no evidence, and is left out.
func (p *problem) stdErrs(ctx context.Context, end ending, residuals []float64) (sim.Params, []string, error) {
	quotes, n := len(residuals), len(end.at)
	if n == 0 || quotes < n {
		return nil, nil, nil
	}
	if end.slopes == nil {
		l := p.descent(nil)
		l.slopes = p.fine(p.smiles, true)
		d := &descent{candidate: candidate{at: end.at}, residuals: slices.Concat(residuals, make([]float64, p.penaltyRows()))}
		if err := l.linearize(ctx, []*descent{d}); err != nil {
			return nil, nil, err
		}
		end.slopes = d.model
	}
	jacobian := mat.NewDense(quotes, n, nil)
	for k, column := range end.slopes.columns {
		jacobian.SetCol(k, column[:quotes])
	}
	var svd mat.SVD
	if !svd.Factorize(jacobian, mat.SVDThinV) {
		return nil, []string{"the standard errors could not be computed"}, nil
	}
	var directions mat.Dense
	svd.VTo(&directions)
	noise := math.Sqrt(cost(residuals) / float64(max(quotes-n, 1)))
	assumed := max(noise, p.rms(p.negligible(leastNoise)))

	// Each row is how the Values move along one direction, by one standard error.
	var moves mat.Dense
	moves.Mul(directions.T(), p.space.slopes(end.at))
	for k, singular := range svd.Values(nil) {
		floats.Scale(1/math.Hypot(singular/assumed, 1.0/widest), moves.RawRowView(k))
	}
	values, errs := p.space.values(end.at), sim.Params{}
	var vague []string
	for _, i := range p.space.free {
		a, stdErr := p.space.axes[i], mat.Norm(moves.ColView(i), 2)
		if !(stdErr < undetermined*a.slope(values[i])) {
			vague = append(vague, a.String())
		} else if quotes > n {
			if errs[a.name] == nil {
				errs[a.name] = make(sim.Piecewise, a.pieces)
			}
			errs[a.name][a.piece] = stdErr * noise / assumed
		}
	}
	if len(errs) == 0 {
		errs = nil
	}
	if len(vague) == 0 {
		return errs, nil, nil
	}
	return errs, []string{"the quotes do not determine " + strings.Join(vague, ", ") + ": other values fit as well"}, nil
}

func (p *problem) penaltyRows() int {
	if p.options.Penalty == 0 {
		return 0
	}
	return len(p.space.where(func(a axis) bool { return len(p.options.Start[a.name]) > 0 }))
}

// slope returns the derivative of value where it is v.
func (a axis) slope(v float64) float64 {
	if a.lo < 0 {
		return a.hi - a.lo
	}
	return math.Log(logRange) * (v - a.lo + (a.hi-a.lo)/(logRange-1))
}

// slopes returns the derivatives of the Values, with a row for each axis of the
// cube. Under the Feller condition one axis moves several.
func (s *space) slopes(at point) *mat.Dense {
	slopes, values := mat.NewDense(len(at), len(s.axes), nil), s.values(at)
	for k, probe := range probes(at, 1e-7) {
		floats.Scale(1/(probe[k]-at[k]), floats.SubTo(slopes.RawRowView(k), s.values(probe), values))
	}
	return slopes
}
