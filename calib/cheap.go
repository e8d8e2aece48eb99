package calib

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// cheap evaluates the objective approximately, in batches on a device.
type cheap struct {
	space  *space
	device device.Device
	batch  *kernels.Batch
	quotes int

	evaluations int
	report      kernels.Report // the last device, and each warning once
}

func newFitness(model sim.Transform) *fitness {
	return &fitness{model: model, transform: make([]float64, 2*nodes)}
}

func newCheap(space *space, smiles []smile, dev device.Device) (*cheap, error) {
	batch, err := kernels.NewBatch(newFitness(space.template))
	if err != nil {
		return nil, fmt.Errorf("calib: cannot compile the Cumulant of %s: %w", space.template.Info().Name, err)
	}
	for _, s := range smiles {
		r := newRule(s.maturity, s.centralVol())
		for node, u := range r.u {
			batch.Table.Step(float64(node), u, s.maturity)
		}
		for _, q := range s.quotes {
			batch.Table.Observe(quoteRow(r, q)...)
		}
	}
	return &cheap{space: space, device: dev, batch: batch, quotes: countQuotes(smiles)}, nil
}

// centralVol returns the volatility of the quote that is nearest the money.
func (s smile) centralVol() float64 {
	return slices.MinFunc(s.quotes, func(a, b target) int {
		return cmp.Compare(max(a.strike, 1/a.strike), max(b.strike, 1/b.strike))
	}).vol
}

// quoteRow returns the arguments of the kernel's Observe.
//
// The rule's noise is added to the model's price and to the market's alike. A
// price far below it then has no say, while the residual stays smooth and is
// still zero where the two agree.
func quoteRow(r *rule, q target) []float64 {
	weights, offset := r.weights(q)
	noise := r.noise(q)
	price := q.black(r.maturity, q.vol)
	padded := price + noise
	for i := range weights {
		weights[i] /= padded
	}
	power, scale := volError(q, r.maturity, price, noise)
	return append(weights[:], (offset+noise)/padded, noise/padded, power, q.weight*scale)
}

// volError returns p and a such that a model whose price is x times the market's
// is off by about a (x^p - 1) in volatility, with no root to find. They match
// vega and volga: p = 1 - price volga/vega^2 and a = price/(p vega). Far out of
// the money a tends to a third of the volatility, which bounds the residual of a
// price that underflows.
func volError(q target, maturity, price, noise float64) (power, scale float64) {
	const mostPower = 8 // reached as the price nears its upper bound
	vega := market.BlackVega(1, q.strike, maturity, q.vol)
	if min(price, vega*q.vol) < noise {
		return 1, 0
	}
	variance, k := q.vol*q.vol*maturity, math.Log(q.strike)
	volgaOverVega := (k*k/variance - variance/4) / q.vol
	power = min(1-price*volgaOverVega/vega, mostPower)
	return power, price / (power * vega)
}

// residuals is an [objective].
func (c *cheap) residuals(ctx context.Context, points []point) ([][]float64, error) {
	if len(points) == 0 {
		return nil, nil
	}
	batch := *c.batch
	batch.Lanes = int64(len(points))
	for _, p := range points {
		batch.Inputs = c.space.appendValues(batch.Inputs, p)
	}
	outputs, report, err := c.device.Run(ctx, &batch)
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	c.evaluations += len(points)
	c.report.Device = report.Device
	for _, w := range report.Warnings {
		if !slices.Contains(c.report.Warnings, w) {
			c.report.Warnings = append(c.report.Warnings, w)
		}
	}
	return slices.Collect(slices.Chunk(outputs, c.quotes)), nil
}
