package engine

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// needs counts the random numbers that a process takes: at its start, in a step, and when the spot is observed.
type needs struct{ atStart, inStep, atObservation draws }

// Compile makes the plan ready to run. If it is too large for one kernel, it is split over several.
func (p *Plan) Compile(ctx context.Context) error {
	if err := p.survey(ctx); err != nil {
		return err
	}
	if p.fitsOneSchedule() {
		if err := p.compileKernel(); err == nil || p.positions() == 1 {
			return err
		}
	}
	return p.split()
}

// CompileWhole is Compile for a caller who would rather have an error than a split.
func (p *Plan) CompileWhole(ctx context.Context) error {
	if err := p.survey(ctx); err != nil {
		return err
	}
	return p.compileKernel()
}

// survey prepares the models, and finds what all kernels of the plan must agree on to draw the same random numbers.
func (p *Plan) survey(ctx context.Context) error {
	for _, s := range p.scenarios {
		if err := facts.Prepare(ctx, s.model, p.Simulation.Device, p.Simulation.Scheme, p.gridOf(s)); err != nil {
			return err
		}
	}
	if p.Simulation.Sobol {
		p.findObservations()
	}
	if p.Simulation.Pace.Native {
		return nil
	}
	dt := p.Simulation.Grid.Time(1)
	atLeast := func(count *draws, run func(*kernels.Lane)) {
		lane := kernels.NewLane(0, 0)
		run(lane)
		normals, uniforms := lane.Drawn()
		*count = draws{max(count.normals, normals), max(count.uniforms, uniforms)}
	}
	for _, s := range p.scenarios {
		process := p.process(s)
		atLeast(&p.needs.atStart, process.Start)
		atLeast(&p.needs.inStep, func(lane *kernels.Lane) { process.Step(lane, sim.Now{Dt: dt}) })
		if settler, ok := process.(sim.Settler); ok {
			atLeast(&p.needs.atObservation, func(lane *kernels.Lane) { settler.Settle(lane, dt) })
		}
	}
	return nil
}

// compileKernel makes the plan's one batch.
func (p *Plan) compileKernel() (err error) {
	s := p.Simulation
	if steps, most := s.Grid.Steps(), MaxNativeSteps/len(p.scenarios); s.Pace.Native && steps > most {
		return fmt.Errorf("steps is %d, must be at most %d with the %s scheme here", steps, most, s.Scheme)
	}
	kernel, nodes := p.kernel()
	if p.batch, err = kernels.NewBatch(kernel); err != nil {
		return err
	}
	p.batch.Precision = s.Precision
	p.fillTable(&p.batch.Table, nodes)
	return nil
}

// kernel also returns the schedule of its Brownian bridge, or nil.
func (p *Plan) kernel() (k *path, nodes *bridgeSchedule) {
	s := p.Simulation
	k = &path{outputs: p.outputs, records: p.records, monitoring: s.monitoring(), atStart: p.needs.atStart}
	k.bridge.steps.count, k.bridge.observations.count = p.needs.inStep, p.needs.atObservation
	k.dropsAtMaturity = s.Contract.Continuous && IsAmong(s.ExDates(), s.Contract.Maturity)
	views := &viewMaker{p, map[viewKey]assetView{}}
	for _, each := range p.scenarios {
		k.scenarios = append(k.scenarios, p.initialState(each, views))
	}
	if s.Antithetic {
		p.mirror(k, views)
	}
	if !s.Sobol {
		return k, nil
	}
	nodes = newBridgeSchedule(&k.bridge, s.Grid, k.atStart, p.observations)
	nodes.align(func() sim.Process { return p.process(scenario{model: s.Model}) })
	k.settlesAtMaturity = p.needs.atObservation.total() > 0 && p.lastDate() < s.Grid.Steps()
	if k.settlesAtMaturity {
		k.maturityPlace = nodes.locate(nodes.observations, p.lastDate(), s.Grid.Steps())
	}
	return k, nodes
}

func (p *Plan) initialState(s scenario, views *viewMaker) scenarioState {
	grid, dates := p.gridOf(s), len(p.Simulation.Contract.Dates)
	state := scenarioState{aged: s.aged, end: p.observation(grid, dates, p.lastDate(), grid.Steps()), dates: float64(dates)}
	if p.Simulation.Pace.Native {
		state.recording = newRecording(grid.Steps())
	} else {
		process := p.process(s)
		if state.settler, state.settles = process.(sim.Settler); !state.settles {
			state.process = process
		}
	}
	for _, position := range s.positions {
		held := positionState{payoff: position.NewPayoff(), asset: views.view(s, position), rateShift: position.RateShift, undiscounted: position.Undiscounted}
		held.today, held.lag = p.fixedToday(s, position)
		state.positions = append(state.positions, held)
	}
	return state
}

// fixedToday returns the value of what a position has fixed before its path begins, and the discount factor of a sum that is fixed today.
func (p *Plan) fixedToday(s scenario, position Position) (value, lag float64) {
	discount := func(t float64) float64 {
		return Portable(math.Exp(-p.Simulation.Market.Rate.Integral(t) - float64(position.RateShift*t)))
	}
	if lag = discount(p.Simulation.Contract.PaidAt(0)); position.PaidToday != nil {
		value = float64(lag * position.PaidToday(position.Spot))
	}
	for _, sum := range position.Unpaid {
		value += float64(sum.Amount * discount(sum.Time-p.age(s)))
	}
	return value, lag
}

// mirror gives each scenario an antithetic copy, and makes each output the mean of the two.
func (p *Plan) mirror(k *path, views *viewMaker) {
	for _, s := range p.scenarios {
		state := p.initialState(s, views)
		state.mirrored = true
		k.scenarios = append(k.scenarios, state)
	}
	k.outputs = nil
	for _, o := range p.outputs {
		both := Output{offset: o.offset}
		for _, first := range []int{0, len(p.scenarios)} {
			for _, t := range o.terms {
				both.terms = append(both.terms, Term{first + t.scenario, t.position, t.weight / 2})
			}
		}
		k.outputs = append(k.outputs, both)
	}
}

func (s *Simulation) monitoring() monitoring {
	if c := &s.Contract; c.Continuous {
		return monitoring{continuous: true, draws: c.DrawsExtreme, jumps: s.Pace.JumpRate > 0, pays: c.PaysAtHit}
	}
	return monitoring{}
}
