package engine

import (
	"unsafe"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// row is the argument of one of the kernel's methods. It holds nothing but floats, so its memory is its columns in order.
type row interface {
	nodeRow | stepRow | observationRow
}

func columns[Row row](r *Row) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(r)), unsafe.Sizeof(*r)/unsafe.Sizeof(0.0))
}

// flag returns a bool as a row holds it.
func flag(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

// fillTable writes the calls of the kernel's Prepare, Step and Observe.
func (p *Plan) fillTable(table *kernels.Table, nodes *bridgeSchedule) {
	grid, dates := p.Simulation.Grid, p.Simulation.Contract.Dates
	var step stepRow
	var look observationRow
	table.Grow(grid.Steps()+len(dates), len(columns(&step))*grid.Steps()+len(columns(&look))*len(dates))
	if nodes != nil {
		nodes.prepare(table)
	}
	date, observed := 0, 0 // the next date, and the step after which the one before it came
	for i := range grid.Steps() {
		step.Index, step.Own = float64(i), p.interval(grid, i)
		if step.Aged = step.Own; p.AgedGrid != grid {
			step.Aged = p.interval(p.AgedGrid, i)
		}
		if nodes != nil {
			step.Place = nodes.locate(nodes.steps, i, i+1)
		}
		table.Step(columns(&step)...)
		if date == len(dates) || dates[date] != grid.Time(i+1) {
			continue
		}
		look.Date, look.Own, look.Aged = float64(date), p.observation(grid, observed, i+1), p.observation(p.AgedGrid, observed, i+1)
		if nodes != nil {
			look.Place = nodes.locate(nodes.observations, observed, i+1)
		}
		table.Observe(columns(&look)...)
		date, observed = date+1, i+1
	}
}

func (p *Plan) moment(t float64) moment {
	m := &p.Simulation.Market
	interest := m.Rate.Integral(t)
	return moment{Time: t, Growth: interest - m.Dividend.Integral(t), Interest: interest}
}

// interval returns step i of a grid. Only continuous monitoring needs more than its times.
func (p *Plan) interval(grid *sim.Grid, i int) interval {
	from, to := grid.Time(i), grid.Time(i+1)
	if !p.Simulation.Contract.Continuous {
		return interval{Time: from, Dt: to - from}
	}
	before, after := p.moment(from), p.moment(to)
	return interval{Time: from, Dt: to - from, Before: before.Growth, After: after.Growth, Interest: after.Interest, Accrual: after.Interest - before.Interest}
}

// observation returns the moment of a step's end, when the spot was last observed after an earlier step.
func (p *Plan) observation(grid *sim.Grid, before, step int) moment {
	now := p.moment(grid.Time(step))
	now.Since = now.Time - grid.Time(before)
	return now
}
