package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/sim"
)

var (
	// ErrNoSweep says that the adjoint failed, where bumps may yet succeed.
	ErrNoSweep = errors.New("there is no adjoint")
	// ErrTooLarge is such an error from compiling a plan, which a smaller one may not have.
	ErrTooLarge = fmt.Errorf("%w of so large a plan", ErrNoSweep)
)

// Sweep asks for the pathwise derivatives of a position in the base scenario, from one reverse sweep.
type Sweep struct {
	Of     Term
	Nudges []Nudge
	Tables []int // the assets by whose step tables it is differentiated too
}

// Nudge is a small change of one input. The zero values change nothing.
type Nudge struct {
	Step    float64
	Markets *Markets

	Asset int
	Model sim.Dynamics // of that asset

	Bumper *correlation.Bumper // changes the correlation of that asset with the Other
	Other  int

	Aged      func(*Simulation) (*sim.Grid, error) // returns its grid with the contract's dates nearer
	NewPayoff func() contract.Payoff               // for those dates, if it knows of them
}

// Differentiate adds the position's value as the plan's last output, and then its derivative by each nudge. No scenario may be aged if a nudge is.
func (p *Plan) Differentiate(sweep Sweep) {
	p.AddOutput(0, sweep.Of)
	p.sweep = &sweep
	if !slices.ContainsFunc(sweep.Nudges, func(n Nudge) bool { return n.Aged != nil }) {
		return
	}
	// The Brownian bridge keeps to the simulation's own time line, so a nudge must move the other.
	for _, t := range p.tracks() {
		t.aged = true
	}
}

// Fits reports for each nudge whether it leaves the program of a position's kernel as it is.
func (s *Simulation) Fits(ctx context.Context, position Position, nudges []Nudge) ([]bool, error) {
	p := s.NewPlan()
	p.Differentiate(Sweep{Of: p.Hold(Base, position), Nudges: nudges})
	if err := p.survey(ctx); err != nil {
		return nil, err
	}
	kernel, _ := p.kernel()
	fits := make([]bool, len(nudges))
	for i, n := range nudges {
		if nudged, err := p.nudged(ctx, n); err == nil {
			other, _ := nudged.kernel()
			fits[i] = kernels.SameForm(kernel, other)
		}
	}
	return fits, ctx.Err()
}

// compileSweep makes the plan's one batch, and then its adjoint.
func (p *Plan) compileSweep(ctx context.Context) error {
	if !p.suitsOneKernel() {
		return errors.New("it needs several kernels")
	}
	kernel, nodes := p.kernel()
	if err := p.makeBatch(kernel, nodes); err != nil {
		return err
	}
	var directions []kernels.Direction
	for _, n := range p.sweep.Nudges {
		nudged, err := p.nudged(ctx, n)
		if err != nil {
			return err
		}
		d := kernels.Direction{Step: n.Step}
		if d.Kernel, nodes = nudged.kernel(); n.Markets != nil || n.Aged != nil {
			nudged.fillTable(&d.Table, nodes)
		}
		directions = append(directions, d)
	}
	var tables [][]float64
	for _, asset := range p.sweep.Tables {
		// The first tracks of a kernel are those of its first position, which is in the base scenario.
		facts.ReplaceTable(kernel.tracks[asset].process, func(table []float64) []float64 {
			tables = append(tables, table)
			return table
		})
	}
	adjoint, err := p.batch.Adjoint(len(p.outputs)-1, directions, tables...)
	if err == nil {
		p.batch = adjoint
	}
	return err
}

// nudged returns a copy of a surveyed plan, whose base scenario has one input changed.
func (p *Plan) nudged(ctx context.Context, n Nudge) (*Plan, error) {
	q, s := *p, *p.Simulation
	q.Simulation, q.nudge, q.unnudged = &s, n, p
	if s.Basket != nil {
		s.Basket = new(*s.Basket)
		s.Basket.Assets = slices.Clone(s.Basket.Assets)
	}
	switch {
	case n.Markets != nil && s.Basket == nil:
		s.Market = n.Markets.Assets[0]
	case n.Markets != nil:
		s.Market.Rate = n.Markets.Rate
		for i, m := range n.Markets.Assets {
			s.Basket.Assets[i].Market = m
		}
	case n.Bumper != nil:
		matrix := slices.Clone(s.Basket.Correlation)
		for i, j := range map[int]int{n.Asset: n.Other, n.Other: n.Asset} {
			matrix[i] = slices.Clone(matrix[i])
			matrix[i][j] += n.Step
		}
		s.Basket.Correlation = matrix
	case n.Aged != nil:
		if n.NewPayoff != nil {
			q.positions = slices.Clone(p.positions)
			q.positions[p.sweep.Of.position].NewPayoff = n.NewPayoff
		}
		var err error
		q.AgedGrid, err = n.Aged(p.Simulation)
		return &q, err
	case n.Model != nil:
		return &q, q.replaceModel(ctx, n.Asset, n.Model)
	}
	return &q, nil
}

// replaceModel gives an asset of the base scenario another, in all scenarios that share its track.
func (p *Plan) replaceModel(ctx context.Context, asset int, model sim.Dynamics) error {
	s, old := p.Simulation, p.scenarios[Base][asset]
	t := new(*old)
	t.model, p.scenarios = model, slices.Clone(p.scenarios)
	for i, tracks := range p.scenarios {
		if tracks[asset] == old {
			p.scenarios[i] = slices.Clone(tracks)
			p.scenarios[i][asset] = t
		}
	}
	if err := facts.Prepare(ctx, model, s.Device, s.Assets()[asset].Scheme, p.gridOf(t)); err != nil || s.Basket == nil {
		return err
	}
	if turns := p.findLoadings(t); turns > p.needs[asset].turns {
		return fmt.Errorf("a nudge lets %d normals move the spot, not %d", turns, p.needs[asset].turns)
	}
	return nil
}

// TableGradients returns for each of a sweep's tables the derivatives by its elements, in each batch.
func (a *Accumulator) TableGradients() ([][][]float64, error) {
	sums := make([][][]float64, len(a.batches))
	for i, b := range a.batches {
		if b.Count == 0 {
			continue
		}
		var err error
		if sums[i], err = a.plans[i%len(a.plans)].batch.Gradients(b); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNoSweep, err)
		}
	}
	gradients := make([][][]float64, len(sums[0]))
	for table := range gradients {
		gradients[table] = a.batchMeans(AllPlans, func(part int) []float64 { return sums[part][table] })
	}
	return gradients, nil
}
