package engine

import (
	"context"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/kernels"
)

// Opening is the first [PilotPaths] lanes of a run under Sobol sampling, with each lane's outputs at
// hand. They serve as its pilot run, and then count towards its price as outputs that are made of theirs.
type Opening struct {
	Columns [][]float64 // by output, scramble after scramble
	report  kernels.Report
}

const openingLanes = PilotPaths / Scrambles

// Open runs the opening of a compiled plan.
func (p *Plan) Open(ctx context.Context) (o Opening, err error) {
	o.Columns = make([][]float64, len(p.outputs))
	for i := range o.Columns {
		o.Columns[i] = make([]float64, PilotPaths)
	}
	store := func(lane int, outputs []float64) {
		for i, column := range o.Columns {
			column[lane] = outputs[i]
		}
	}
	scrambles := NewAccumulator(p).scrambleRanges(PilotPaths)
	if p.parts != nil {
		for i, lane := 0, 0; i < len(scrambles) && err == nil; i++ {
			o.report, err = p.Scan(ctx, scrambles[i], func(outputs []float64) error {
				store(lane, outputs)
				lane++
				return nil
			})
		}
		return o, err
	}
	all := make([]*kernels.Batch, len(scrambles))
	for i, r := range scrambles {
		all[i] = p.batchOf(r)
	}
	o.report, err = batches.Run(ctx, p.Simulation.Device, all, func(scramble int, outputs []float64, stride int) {
		for lane := range openingLanes {
			store(scramble*openingLanes+lane, outputs[lane*stride:])
		}
	})
	return o, err
}

// Begin gives an accumulator without lanes those of an opening, whose columns are by now its own outputs.
func (a *Accumulator) Begin(o Opening) {
	a.Report = o.report
	for scramble := range a.scrambleRanges(PilotPaths) {
		some := summer{each: func(chunk kernels.Moments) { a.addToScramble(scramble, chunk) }}
		for _, column := range o.Columns {
			some.columns = append(some.columns, column[scramble*openingLanes:][:openingLanes])
		}
		some.flush()
	}
}
