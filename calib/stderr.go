package calib

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/sim"
)

const (
	// undetermined is the standard error, as a share of a parameter's axis, above
	// which the quotes say nothing useful about it.
	undetermined = 0.25
	// leastNoise is the error in volatility that even perfect quotes are taken to
	// have in that test, or it would pass every parameter of an exact fit.
	leastNoise = 1e-4
	// widest bounds the standard error along a direction that changes no price. At the
	// low end of a logarithmic axis, a hundred times its slope would not yet span its range.
	widest = 1000
)

// stdErrs returns the roots of the diagonal of s^2 (J'J)^-1, where s^2 is the
// sum of squared residuals over the quotes less the parameters, and a warning of
// those that the quotes do not determine. The penalty is no evidence, and is left out.
func (p *problem) stdErrs(ctx context.Context, residuals []float64) (sim.Params, []string, error) {
	quotes, n := len(residuals), len(p.end.at)
	if n == 0 || quotes < n {
		return nil, nil, nil
	}
	if p.end.jacobian == nil {
		l := p.leastSquares(nil)
		l.Slopes = p.objective.Interpolated(p.smiles)
		all, err := l.Linearize(ctx, []optimize.Point{p.end.at}, [][]float64{slices.Concat(residuals, p.objective.Penalties(p.end.at))})
		if err != nil {
			return nil, nil, err
		}
		p.end.jacobian = all[0]
	}
	jacobian := mat.NewDense(quotes, n, nil)
	for k, column := range p.end.jacobian {
		jacobian.SetCol(k, column[:quotes])
	}
	var svd mat.SVD
	if !svd.Factorize(jacobian, mat.SVDThinV) {
		return nil, []string{"the standard errors could not be computed"}, nil
	}
	var directions mat.Dense
	svd.VTo(&directions)
	noise := math.Sqrt(optimize.Cost(residuals) / float64(max(quotes-n, 1)))
	assumed := max(noise, p.rms(p.negligible(leastNoise)))

	// Each row is how the Values move along one direction, by one standard error.
	var moves mat.Dense
	moves.Mul(directions.T(), p.space.Slopes(p.end.at))
	for k, singular := range svd.Values(nil) {
		floats.Scale(1/math.Hypot(singular/assumed, 1.0/widest), moves.RawRowView(k))
	}
	values, errs := p.space.Values(p.end.at), sim.Params{}
	var vague []string
	for _, i := range p.space.Free {
		a, stdErr := p.space.Axes[i], mat.Norm(moves.ColView(i), 2)
		if !(stdErr < undetermined*a.Slope(values[i])) {
			vague = append(vague, a.String())
		} else if quotes > n {
			if errs[a.Name] == nil {
				errs[a.Name] = make(sim.Piecewise, a.Pieces)
			}
			errs[a.Name][a.Piece] = stdErr * noise / assumed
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
