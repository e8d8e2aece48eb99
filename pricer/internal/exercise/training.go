package exercise

import (
	"context"
	"runtime"
	"slices"
	"sync"
)

// never is the advantage of waiting in a cell where no training path may exercise.
const never = 1e30

// trainer works back from the last date (Tsitsiklis and Van Roy 2001). In each cell it fits a hedge to the next
// date's fitted values, and then the value of waiting to what the hedge leaves of them. The hedge takes out most of the noise, and adds no bias.
type trainer struct {
	*Policy
	*sample
	outcomes []outcome
	jumped   jumpPool
	fits     []*cellFit // one for each thread

	row     int       // in hand
	typical []float64 // the mean square of each move there
}

// outcome is what a training path is worth from the row in hand on.
type outcome struct {
	fitted [2]float64 // to each holder, by the regression
	flows  [2]float64 // their hedged cash flows
	stops  bool       // whether the first exercises on this very row
	plain  float64    // those of the first without the hedge
	loss   float64    // what the noise in the policy is expected to cost
}

// fit returns the policy's table.
func (t *trainer) fit(ctx context.Context) ([]float64, error) {
	table, store, size := make([]float64, len(t.rows)*rowSize), make([]int32, t.paths), t.basis.cellSize()
	for range runtime.GOMAXPROCS(0) {
		t.fits = append(t.fits, newCellFit(t))
	}
	for row := range slices.Backward(t.rows) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p := t.partition(row, store)
		t.row, t.typical = row, t.meanSquares(row)
		head, firstCell := table[row*rowSize:], len(table)+len(p.slots)
		head[rowSkipped], head[rowSlots] = float64(count(t.skipped[row])), float64(len(table))
		copy(head[rowAxes:], p.axes[:])
		for _, cell := range p.slots {
			table = append(table, float64(firstCell+cell*size))
		}
		table = append(table, make([]float64, len(p.cells)*size)...)
		cells := make([]cell, len(p.cells))
		for i, paths := range p.cells {
			cells[i] = cell{members: paths, table: table[firstCell+i*size:][:size]}
		}
		t.fitRow(cells)
	}
	return append(table, make([]float64, overread)...), nil
}

func (t *trainer) fitRow(cells []cell) {
	if t.basis.jumps == 0 {
		t.sideBySide(cells, (*cellFit).fitHedge, (*cellFit).fitValue)
		return
	}
	t.sideBySide(cells, (*cellFit).fitHedge)
	t.jumped.add(cells)
	t.sideBySide(cells, (*cellFit).fitValue)
}

// sideBySide runs some stages on each cell. No two have a path in common, so the order does not matter.
func (t *trainer) sideBySide(cells []cell, stages ...func(*cellFit)) {
	var group sync.WaitGroup
	for first, fit := range t.fits[:min(len(t.fits), len(cells))] {
		group.Go(func() {
			for i := first; i < len(cells); i += len(t.fits) {
				fit.load(&cells[i])
				for _, stage := range stages {
					stage(fit)
				}
			}
		})
	}
	group.Wait()
}
