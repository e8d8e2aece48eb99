package calib

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/sim"
)

// guide is an approximation to the objective, which leads the search and the first descents.
type guide struct {
	crowd     objective // for many points at a time
	objective objective // for any number
	jacobians jacobians // of that; may be nil
	table     *table    // nil unless it is the cheap rule
}

// cheap returns a guide that runs in batches on the device, or that is a rough
// solution where there is no formula.
func (p *problem) cheap(smiles []smile) *guide {
	g := &guide{}
	switch {
	case p.roughOnly():
		g.crowd = p.fine(smiles, true)
	case p.isTransform():
		g.table = newTable(smiles)
		g.crowd = p.batched(func() (*kernels.Batch, error) { return g.table.batch(p.space.template.(sim.Transform)) })
	default:
		g.crowd = p.batched(func() (*kernels.Batch, error) { return p.formulaBatch(smiles) })
	}
	g.objective = g.crowd
	if g.table != nil && sim.Gradient(p.space.template) != nil {
		d := &direct{problem: p, table: g.table, crowd: g.crowd}
		g.objective, g.jacobians = d.objective, d.jacobians
	}
	return g
}

// sharpened is the objective with the rule's prices turned into true errors, not
// into their stand-ins. Its minimum is the exact one as far as those prices are right.
func (g *guide) sharpened(ctx context.Context, points []point) ([][]float64, error) {
	all, err := g.objective(ctx, points)
	for _, residuals := range all {
		for i, s := range g.table.smiles {
			for j, q := range s.quotes {
				at := g.table.first[i] + j
				m := miss{price: g.table.rows[at].price(residuals[at])}
				var failure error
				if m.vol, _, failure = q.volMiss(s.maturity, m.price); failure != nil {
					m.vol = math.NaN()
				}
				residuals[at] = q.residual(m)
			}
		}
	}
	return all, err
}

// batched returns the objective of a batch. That is made when it is first needed,
// because to compile it takes longer than a whole descent.
func (p *problem) batched(build func() (*kernels.Batch, error)) objective {
	build = sync.OnceValues(build)
	return p.penalized(func(ctx context.Context, points []point) ([][]float64, error) {
		batch, err := build()
		if err != nil {
			return nil, fmt.Errorf("calib: cannot compile the formula of %s: %w", p.space.template.Info().Name, err)
		}
		return p.onDevice(ctx, *batch, points)
	})
}

func (p *problem) formulaBatch(smiles []smile) (*kernels.Batch, error) {
	// These values set the lengths of the formula's sums.
	longest, values := smiles[len(smiles)-1].maturity, make([]float64, len(p.space.axes))
	if series := p.facts.Search.Series; series != nil {
		covered := series(longest)
		for i, a := range p.space.axes {
			if most, ok := covered[a.name]; ok {
				values[i] = min(a.hi, max(most, 2*a.lo, 2*p.options.Start[a.name].At(0)))
			}
		}
	}
	widest, err := sim.WithValues(p.space.template, values)
	if err != nil {
		return nil, err
	}
	formula, err := expansion.New(widest, p.method.Guide, longest)
	if err != nil {
		return nil, err
	}
	batch, err := kernels.NewBatch(&formulaFitness{formula})
	if err != nil {
		return nil, err
	}
	for _, s := range smiles {
		batch.Table.Step(s.maturity, s.interest)
		r := rule{maturity: s.maturity, vol: s.centralVol()}
		for _, q := range s.quotes {
			noise := r.noise(q)
			power, scale := q.shape(s.maturity, noise)
			batch.Table.Observe(q.strike, 1/(q.price+noise), noise/(q.price+noise), power, scale)
		}
	}
	return batch, nil
}

// centralVol returns the volatility of the quote that is nearest the money.
func (s smile) centralVol() float64 {
	return slices.MinFunc(s.quotes, func(a, b target) int {
		return cmp.Compare(max(a.strike, 1/a.strike), max(b.strike, 1/b.strike))
	}).vol
}

// shape returns p and a such that the residual is about a (x^p - 1), where x is
// the model's price over the market's, both with the noise added.
func (q target) shape(maturity, noise float64) (power, scale float64) {
	switch q.objective {
	case Price:
		return 1, q.weight * (q.price + noise)
	case Relative:
		return 1, q.weight * (q.price + noise) * q.quoted() / (q.quoted() + noise)
	}
	power, scale = volError(q, maturity, q.price, noise)
	return power, q.weight * scale
}

// volError returns p and a such that a model whose price is x times the market's
// is off by about a (x^p - 1) in volatility, with no root to find. They match
// vega and volga: p = 1 - price volga/vega^2 and a = price/(p vega). Far out of
// the money a tends to a third of the volatility, which bounds the residual of a
// price that underflows.
func volError(q target, maturity, price, noise float64) (power, scale float64) {
	const mostPower = 8 // reached as the price nears its upper bound
	vega := q.vega(maturity)
	if min(price, vega*q.vol) < noise {
		return 1, 0
	}
	variance, k := q.vol*q.vol*maturity, math.Log(q.strike)
	volgaOverVega := (k*k/variance - variance/4) / q.vol
	power = min(1-price*volgaOverVega/vega, mostPower)
	return power, price / (power * vega)
}

// onDevice runs a batch with a lane for each point.
func (p *problem) onDevice(ctx context.Context, batch kernels.Batch, points []point) ([][]float64, error) {
	if len(points) == 0 {
		return nil, nil
	}
	batch.Lanes, batch.Inputs = int64(len(points)), make([]float64, 0, len(points)*len(p.space.axes))
	for _, at := range points {
		batch.Inputs = append(batch.Inputs, p.space.values(at)...)
	}
	if p.options.Device == nil {
		p.options.Device = device.Default()
	}
	outputs, report, err := p.options.Device.Run(ctx, &batch)
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	p.evaluations += len(points)
	p.device = report.Device
	for _, w := range report.Warnings {
		if !slices.Contains(p.warnings, w) {
			p.warnings = append(p.warnings, w)
		}
	}
	residuals := slices.Collect(slices.Chunk(outputs, len(outputs)/len(points)))
	// A formula does not know that its parameters disagree with each other.
	type checker interface{ Check() error }
	if _, ok := p.space.template.(checker); ok {
		for i, values := range slices.Collect(slices.Chunk(batch.Inputs, len(p.space.axes))) {
			if model, err := sim.WithValues(p.space.template, values); err != nil || model.(checker).Check() != nil {
				residuals[i][0] = math.NaN()
			}
		}
	}
	return residuals, nil
}
