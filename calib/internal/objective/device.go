package objective

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// eachMaturity returns a batch of a kernel for each of so many maturities, with the table that fill writes.
func eachMaturity(kernel any, count int, fill func(maturity int, table *kernels.Table)) (all []*kernels.Batch, err error) {
	all = make([]*kernels.Batch, count)
	for i := range all {
		if all[i], err = kernels.NewBatch(kernel); err != nil {
			return nil, err
		}
		fill(i, &all[i].Table)
	}
	return all, nil
}

// onDevice runs one batch with a lane for each point at each maturity.
func (e *Evaluator) onDevice(ctx context.Context, byMaturity []*kernels.Batch, points []optimize.Point) ([][]float64, error) {
	if len(points) == 0 {
		return nil, nil
	}
	inputs := make([]float64, 0, len(points)*len(e.Space.Axes))
	for _, at := range points {
		inputs = append(inputs, e.Space.Values(at)...)
	}
	all, firsts := make([]*kernels.Batch, len(byMaturity)), make([]int, len(byMaturity)+1) // the second are of each maturity's quotes
	for i, batch := range byMaturity {
		all[i] = new(*batch)
		all[i].Lanes, all[i].Inputs = int64(len(points)), inputs
		firsts[i+1] = firsts[i] + all[i].Outputs()
	}
	quotes := firsts[len(all)]
	residuals := slices.AppendSeq(make([][]float64, 0, len(points)), slices.Chunk(make([]float64, len(points)*quotes), quotes))
	if e.Device == nil {
		e.Device = device.Default()
	}
	report, err := batches.Run(ctx, e.Device, all, func(maturity int, outputs []float64, stride int) {
		for i, own := range residuals {
			copy(own[firsts[maturity]:firsts[maturity+1]], outputs[i*stride:])
		}
	})
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	e.Log.add(report, len(points))
	e.spoilInconsistent(inputs, residuals)
	return residuals, nil
}

// add records that a device has priced so many candidates.
func (l *Log) add(report kernels.Report, candidates int) {
	report = batches.Merge(kernels.Report{Device: l.Device, Warnings: l.Warnings}, report)
	l.Device, l.Warnings, l.Evaluations = report.Device, report.Warnings, l.Evaluations+candidates
}

// spoilInconsistent marks the points whose parameters disagree with each other, which a formula does not know.
func (e *Evaluator) spoilInconsistent(inputs []float64, residuals [][]float64) {
	type checker interface{ Check() error }
	if _, ok := e.Space.Template.(checker); !ok {
		return
	}
	for i, values := range slices.Collect(slices.Chunk(inputs, len(e.Space.Axes))) {
		if model, err := sim.WithValues(e.Space.Template, values); err != nil || model.(checker).Check() != nil {
			residuals[i][0] = math.NaN()
		}
	}
}
