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
		look.Date, look.Now = float64(date), p.moments(date, observed, i+1)
		if nodes != nil {
			look.Place = nodes.locate(nodes.observations, observed, i+1)
		}
		table.Observe(columns(&look)...)
		date, observed = date+1, i+1
	}
}

// payment returns that of a sum which is fixed after a step. On an aged grid it has the same lag.
func (p *Plan) payment(grid *sim.Grid, step int, stop float64) payment {
	s := p.Simulation
	fixed := s.Grid.Time(step)
	t := grid.Time(step) + (s.Contract.PaidAt(fixed) - fixed)
	return payment{t, s.Market.Rate.Integral(t), stop}
}

// interval returns step i of a grid. Only continuous monitoring needs more than its times.
func (p *Plan) interval(grid *sim.Grid, i int) interval {
	step := interval{Time: grid.Time(i), Dt: grid.Time(i+1) - grid.Time(i)}
	if c := &p.Simulation.Contract; c.Continuous {
		step.Stop = float64(len(c.Dates) + 1 + 2*i)
		step.Payment = p.payment(grid, i+1, step.Stop+1)
		step.Accrual = step.Payment.Interest - p.payment(grid, i, step.Stop).Interest
	}
	return step
}

// moments returns those of a stop at a step's end, when the spot was last observed after an earlier step.
func (p *Plan) moments(stop, before, step int) moments {
	on := func(grid *sim.Grid) moment {
		return moment{Time: grid.Time(step), Stop: float64(stop), Since: grid.Time(step) - grid.Time(before), Payment: p.payment(grid, step, float64(stop))}
	}
	return moments{on(p.Simulation.Grid), on(p.AgedGrid)}
}
