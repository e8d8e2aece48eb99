package objective

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/sim"
)

// Surrogate is a cheap approximation to the exact objective, which leads the search
// and the first descents. It is a fixed quadrature for a transform, and otherwise a
// formula; where no formula is near enough, it is a rough solution of the model's equation.
type Surrogate struct {
	Batched   optimize.Func      // for many points at a time
	Residuals optimize.Func      // for any number
	Jacobians optimize.Jacobians // of those; nil unless the model has a [sim.Gradient]

	table *table // nil unless it is the quadrature
}

// HasFastSurrogate reports whether the surrogate is a kernel, and not a rough solution.
// A model's formula is too far from its equation once the parameters change in time.
func (e *Evaluator) HasFastSurrogate() bool {
	return e.Method.Kind != vanilla.Equation || e.Method.Guide != "" && len(e.Space.Times) == 0
}

// Surrogate returns the surrogate on some of the quotes.
func (e *Evaluator) Surrogate(smiles []Smile) *Surrogate {
	var f optimize.Func
	switch {
	case !e.HasFastSurrogate():
		f = e.Interpolated(smiles)
	case e.Method.Kind == vanilla.Transform:
		return e.quadrature(newTable(fine, smiles), fewPoints)
	default:
		f = e.batched(func() ([]*kernels.Batch, error) { return e.formulaBatches(smiles) })
	}
	return &Surrogate{Batched: f, Residuals: f}
}

// Coarse returns a transform's surrogate with far fewer nodes, for a search and the descents that follow it.
// Its minima lie near those of the fine one.
func (e *Evaluator) Coarse(smiles []Smile) *Surrogate {
	return e.quadrature(newTable(coarse, smiles), fewOnceCompiled)
}

// quadrature returns the surrogate of a table. It prices up to few points in Go, if the model has a gradient.
func (e *Evaluator) quadrature(t *table, few int) *Surrogate {
	f := e.batched(func() ([]*kernels.Batch, error) { return t.batches(e.Space.Template.(sim.Transform)) })
	g := &Surrogate{Batched: f, Residuals: f, table: t}
	if sim.Gradient(e.Space.Template) != nil {
		a := &analytic{Evaluator: e, table: t, batched: f, few: few}
		g.Residuals, g.Jacobians = a.residuals, a.jacobians
	}
	return g
}

// Quotes returns how many quotes the quadrature prices.
func (g *Surrogate) Quotes() int { return len(g.table.rows) }

// Sharp reports whether the surrogate is a quadrature with analytic Jacobians that
// resolves every quote's price, so that [Surrogate.Sharpened] can stand for the exact objective.
func (g *Surrogate) Sharp() bool { return g.Jacobians != nil && g.table.resolves() }

// ExactJacobians is the [optimize.Jacobians] of the exact objective on the quadrature's
// quotes. Both residuals are functions of the model's price, so where the quadrature
// gets every price right, the rows of its own Jacobian differ by known factors.
func (g *Surrogate) ExactJacobians(ctx context.Context, points []optimize.Point, exact [][]float64) ([]optimize.Jacobian, error) {
	residuals, err := g.Residuals(ctx, points)
	if err != nil {
		return nil, err
	}
	var trusted []optimize.Point
	var theirs [][]float64
	factors := make([][]float64, len(points))
	for i, at := range points {
		factors[i] = g.table.factors(residuals[i], exact[i])
		if factors[i] != nil {
			trusted, theirs = append(trusted, at), append(theirs, residuals[i])
		}
	}
	own, err := optimize.LeastSquares{Residuals: g.Residuals, Jacobians: g.Jacobians, Step: 1e-6}.Linearize(ctx, trusted, theirs)
	if err != nil {
		return nil, err
	}
	all := make([]optimize.Jacobian, len(points))
	for i, byQuote := range factors {
		if byQuote == nil {
			continue
		}
		for _, column := range own[0] {
			column = slices.Clone(column)
			floats.Mul(column[:len(byQuote)], byQuote) // a penalty's rows stay as they are
			all[i] = append(all[i], column)
		}
		own = own[1:]
	}
	return all, nil
}

// Sharpened is Residuals with the quadrature's prices turned into true errors, not
// into their stand-ins. Its minimum is the exact one as far as those prices are right.
func (g *Surrogate) Sharpened(ctx context.Context, points []optimize.Point) ([][]float64, error) {
	all, err := g.Residuals(ctx, points)
	for _, residuals := range all {
		for i, s := range g.table.smiles {
			for j, q := range s.Quotes {
				at := g.table.first[i] + j
				v := Value{Price: g.table.rows[at].price(residuals[at])}
				var failure error
				if v.VolError, _, failure = q.volError(s.Maturity, v.Price); failure != nil {
					v.VolError = math.NaN()
				}
				residuals[at] = q.residual(v)
			}
		}
	}
	return all, err
}

// batched returns the objective of a batch for each maturity. Those are made when they are
// first needed, because to compile them takes longer than a whole descent.
func (e *Evaluator) batched(build func() ([]*kernels.Batch, error)) optimize.Func {
	build = sync.OnceValues(build)
	return e.penalized(func(ctx context.Context, points []optimize.Point) ([][]float64, error) {
		byMaturity, err := build()
		if err != nil {
			return nil, fmt.Errorf("calib: cannot compile the formula of %s: %w", e.Space.Template.Info().Name, err)
		}
		return e.onDevice(ctx, byMaturity, points)
	})
}

func (e *Evaluator) formulaBatches(smiles []Smile) ([]*kernels.Batch, error) {
	// These values set the lengths of the formula's sums.
	longest, values := smiles[len(smiles)-1].Maturity, make([]float64, len(e.Space.Axes))
	if series := facts.Of(e.Space.Template).Search.Series; series != nil {
		covered := series(longest)
		for i, a := range e.Space.Axes {
			if most, ok := covered[a.Name]; ok {
				values[i] = min(a.Hi, max(most, 2*a.Lo, 2*e.Start[a.Name].At(0)))
			}
		}
	}
	widest, err := sim.WithValues(e.Space.Template, values)
	if err != nil {
		return nil, err
	}
	formula, err := expansion.New(widest, e.Method.Guide, longest)
	if err != nil {
		return nil, err
	}
	return eachMaturity(&formulaFitness{formula}, len(smiles), func(i int, table *kernels.Table) {
		s := smiles[i]
		table.Step(s.Maturity, s.interest)
		r := rule{grade: fine, maturity: s.Maturity, vol: s.CentralVol()}
		for _, q := range s.Quotes {
			noise := r.noise(q)
			power, scale := q.shape(s.Maturity, noise)
			table.Observe(q.Strike, 1/(q.price+noise), noise/(q.price+noise), power, scale)
		}
	})
}

// shape returns p and a such that the residual is about a (x^p - 1), where x is
// the model's price over the market's, both with the noise added.
func (q Quote) shape(maturity, noise float64) (power, scale float64) {
	switch q.kind {
	case InPrice:
		return 1, q.weight * (q.price + noise)
	case Relative:
		return 1, q.weight * (q.price + noise) * q.Quoted() / (q.Quoted() + noise)
	}
	power, scale = volShape(q, maturity, q.price, noise)
	return power, q.weight * scale
}

// volShape returns p and a such that a model whose price is x times the market's
// is off by about a (x^p - 1) in volatility, with no root to find. They match
// vega and volga: p = 1 - price volga/vega^2 and a = price/(p vega). Far out of
// the money a tends to a third of the volatility, which bounds the residual of a
// price that underflows.
func volShape(q Quote, maturity, price, noise float64) (power, scale float64) {
	const mostPower = 8 // reached as the price nears its upper bound
	vega := q.vega(maturity)
	if min(price, vega*q.Vol) < noise {
		return 1, 0
	}
	variance, k := q.Vol*q.Vol*maturity, math.Log(q.Strike)
	volgaOverVega := (k*k/variance - variance/4) / q.Vol
	power = min(1-price*volgaOverVega/vega, mostPower)
	return power, price / (power * vega)
}
