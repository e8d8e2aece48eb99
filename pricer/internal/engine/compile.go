package engine

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// needs counts the random numbers that a process takes: at its start, in a step, and when the spot is observed.
type needs struct {
	atStart, inStep, atObservation draws
	turns                          int // in a basket, how many of a step's normals move the spot
}

// Compile makes the plan ready to run. If it is too large for one kernel, it is split over several, unless it has a sweep.
func (p *Plan) Compile(ctx context.Context) error {
	if err := p.survey(ctx); err != nil {
		return err
	}
	if p.sweep != nil {
		if err := p.compileSweep(ctx); err != nil {
			return cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", ErrTooLarge, err))
		}
		return nil
	}
	if p.suitsOneKernel() {
		if err := p.compileKernel(); err == nil || len(p.positions) == 1 {
			return err
		}
	}
	return p.split(ctx)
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
	s, tracks := p.Simulation, p.tracks()
	assets := s.Assets()
	for _, t := range tracks {
		if err := facts.Prepare(ctx, t.model, s.Device, assets[t.asset].Scheme, p.gridOf(t)); err != nil {
			return err
		}
	}
	if s.Sobol {
		p.findObservations()
	}
	if p.needs = make([]needs, len(assets)); s.Pace.Native {
		return nil
	}
	dt := s.Grid.Time(1)
	atLeast := func(count *draws, run func(*kernels.Lane)) {
		lane := kernels.NewLane(0, 0)
		run(lane)
		normals, uniforms := lane.Drawn()
		*count = draws{max(count.normals, normals), max(count.uniforms, uniforms)}
	}
	for _, t := range tracks {
		process, need := p.process(t), &p.needs[t.asset]
		atLeast(&need.atStart, process.Start)
		atLeast(&need.inStep, func(lane *kernels.Lane) { process.Step(lane, sim.Now{Dt: dt}) })
		if s.conditions() {
			atLeast(&need.atObservation, func(lane *kernels.Lane) { process.(mixture).SettleInLaw(lane, dt) })
		} else if settler, ok := process.(sim.Settler); ok {
			atLeast(&need.atObservation, func(lane *kernels.Lane) { settler.Settle(lane, dt) })
		}
	}
	if s.Basket != nil {
		p.surveyBasket(tracks)
	}
	return nil
}

// compileKernel makes the plan's one batch.
func (p *Plan) compileKernel() error {
	if err := p.checkNativeSteps(); err != nil {
		return err
	}
	return p.makeBatch(p.kernel())
}

func (p *Plan) checkNativeSteps() error {
	s := p.Simulation
	if steps, most := s.Grid.Steps(), MaxNativeSteps/len(p.tracks()); s.Pace.Native && steps > most {
		return fmt.Errorf("steps is %d, must be at most %d with the %s scheme here", steps, most, s.Scheme)
	}
	return nil
}

func (p *Plan) makeBatch(kernel any, nodes *bridgeSchedule) (err error) {
	if p.batch, err = kernels.NewBatch(kernel); err != nil {
		return err
	}
	p.nodes = nodes
	p.batch.Precision = p.Simulation.Precision
	p.fillTable(&p.batch.Table, nodes)
	return nil
}

// kernel also returns the schedule of its Brownian bridge, or nil.
func (p *Plan) kernel() (k *path, nodes *bridgeSchedule) {
	s, dates := p.Simulation, len(p.Simulation.Contract.Dates)
	k = &path{outputs: p.outputs, records: p.records, monitoring: s.monitoring(), dates: float64(dates)}
	k.end = p.moments(dates, p.lastDate(), s.Grid.Steps())
	k.dropsAtMaturity = s.Contract.Continuous && IsAmong(s.ExDates(), s.Contract.Maturity)
	b := newBuilder(p, k)
	b.addPositions(false)
	if s.Antithetic {
		b.addPositions(true)
		k.outputs = p.meansOfPairs()
	}
	if !s.Sobol {
		return k, nil
	}
	nodes = newBridgeSchedule(&k.bridge, s.Grid, k.atStart, observed{p.observations, p.stepsOn(s.Contract.KeyDates), p.stepsOn(p.sharedDates)}, k.assets)
	nodes.tilt(&k.bridge, s.Tilt)
	if s.Basket == nil {
		base := cmp.Or(p.unnudged, p.finer, p)
		nodes.align(func() sim.Process { return base.process(base.scenarios[Base][0]) }, base.Simulation.Grid.Time(1))
	}
	k.settlesAtMaturity = (k.bridge.observations.count.total() > 0 || s.conditions()) && p.lastDate() < s.Grid.Steps()
	if k.settlesAtMaturity {
		k.maturityPlace = nodes.locate(nodes.observations, p.lastDate(), s.Grid.Steps())
	}
	return k, nodes
}

// meansOfPairs returns the outputs as means over a path and its mirror image, whose positions follow the plan's.
func (p *Plan) meansOfPairs() (outputs []Output) {
	for _, o := range p.outputs {
		both := Output{offset: o.offset}
		for _, first := range []int{0, len(p.positions)} {
			for _, t := range o.terms {
				both.terms = append(both.terms, Term{first + t.position, t.weight / 2})
			}
		}
		outputs = append(outputs, both)
	}
	return outputs
}

func (s *Simulation) monitoring() monitoring {
	if c := &s.Contract; c.Continuous {
		return monitoring{continuous: true, draws: c.DrawsExtreme, jumps: s.Pace.JumpRate > 0, pays: c.PaysAtHit}
	}
	return monitoring{}
}
