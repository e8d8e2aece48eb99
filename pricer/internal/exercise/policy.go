// Package exercise decides when a right of early exercise is used on a simulated path, and bounds what those decisions lose.
//
// It knows a contract only by what a kernel notes on each date: the payments, the amount
// that exercise would bring, and the state. What it knows of calls and puts is optional.
package exercise

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// A policy learns from an eighth as many paths as the price has, or from more if the dates are few: see [UsualPaths].
	fewestPaths = 1 << 13
	mostPaths   = 1 << 17
	// A tolerance begins with so many, and takes more if the policy loses too much.
	firstPaths = 1 << 12
	// Points are paths times dates. Each takes 32 to 56 bytes, and 4 more for each feature of the payoff's.
	usualPoints = 2 << 20
	mostPoints  = 5 << 20

	// misfit is about what a policy loses because its polynomials do not quite fit, as a share of the payoff's standard deviation.
	misfit = 1e-4
	// That holds for so many paths, under a volatility that is the same on all and one that is not. Wider cells fit worse.
	ampleFlat, ampleMoving = 1 << 12, 1 << 15

	// The factors of [Policy.Noise], from the scatter of Greeks over seeds and from their bias.
	boundaryNoise, boundaryMisfit = 0.55, 0.05

	// unextrapolated is the share of the extrapolation from dates to all times by which it may be wrong.
	unextrapolated = 0.2
)

// Policy is a trained exercise policy for a simulation's contract.
type Policy struct {
	// Paths is how many it has learnt from, and Deviation that of their payoffs without the hedge.
	Paths     int
	Deviation float64
	// Loss is about what it loses against the best policy.
	Loss float64
	// DateBias is about the most that is left of the error of having dates stand for all times.
	DateBias float64

	simulation *engine.Simulation
	sign       float64 // -1 for an issuer
	holder     holder
	newRight   func() contract.Exercisable

	// By row: today, and then each date.
	discounts       []float64
	skipped, hedged []bool
}

// UsualPaths returns how many paths the policy of a simulation learns from, or under a tolerance at first.
func UsualPaths(s *engine.Simulation) int {
	const fewDates = 32
	if s.Tolerance > 0 {
		return firstPaths
	}
	dates, paths := len(s.Contract.Dates), s.TypicalPaths()
	points := int(min(usualPoints*max(paths/engine.DefaultPaths, 1), mostPoints))
	wanted := paths / 8 * min(max(fewDates/float64(dates), 1), 4)
	return min(max(min(int(min(wanted, mostPaths)), points/dates), fewestPaths), pathsInMemory(s))
}

// PathsFor returns about how many paths leave so small a loss, as far as memory allows. A loss falls as their inverse.
func (p *Policy) PathsFor(loss float64) int {
	return int(min(float64(p.Paths)*(p.Loss/loss), float64(pathsInMemory(p.simulation))))
}

func pathsInMemory(s *engine.Simulation) int {
	return min(2*mostPaths, mostPoints/len(s.Contract.Dates))
}

// training bounds how many policies are trained at a time, and so the memory of a book.
var training = make(chan struct{}, 8)

// Train learns a policy from paths other than the price's. Each index has its own.
func Train(ctx context.Context, s *engine.Simulation, paths, index int) (*Policy, error) {
	select {
	case training <- struct{}{}:
		defer func() { <-training }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	p := newPolicy(s)
	paths = max(paths, 8*leanestCell)
	sample, err := p.draw(ctx, engine.ForTraining.Seed(s.Seed, index), paths)
	if err != nil {
		return nil, err
	}
	sample.basis.holders = 1 + count(s.Contract.Exercise.Anytime)
	t := trainer{Policy: p, sample: sample, outcomes: make([]outcome, sample.paths)}
	if p.holder.table, err = t.fit(ctx); err != nil {
		return nil, err
	}
	p.holder.basis, p.Paths = sample.basis, sample.paths
	p.assess(sample, t.outcomes)
	return p, nil
}

// Noise returns about how far the policy's errors move a derivative that holds the dates of exercise, as a share of that
// derivative's standard deviation on one path. A wrong boundary is of second order in the price, but of first order there.
func (p *Policy) Noise() float64 {
	squares := boundaryNoise * boundaryNoise / (float64(p.Paths) * math.Sqrt(float64(len(p.simulation.Contract.Dates))))
	if p.Deviation > 0 {
		squares += boundaryMisfit * boundaryMisfit * p.Loss / p.Deviation
	}
	return math.Sqrt(squares)
}

// assess sums up the training paths that start near today's spot.
func (p *Policy) assess(s *sample, outcomes []outcome) {
	var plain []float64
	var loss, extrapolation float64
	for i, o := range outcomes {
		if s.point(0, int32(i))[noteRatio] <= 1.5*s.point(0, 0)[noteRatio]/(1-widestStart) {
			plain, loss, extrapolation = append(plain, o.plain), loss+o.loss, extrapolation+(o.flows[0]-o.flows[s.basis.holders-1])
		}
	}
	_, p.Deviation = moments(plain)
	coarse := max([...]float64{ampleFlat, ampleMoving}[s.basis.moving]/float64(s.paths), 0.5)
	if p.simulation.Pace.Remembers {
		coarse *= 2 // the memories are not all of the past
	}
	p.Loss = loss/float64(len(plain)) + float64(misfit*coarse*math.Sqrt(math.Sqrt(coarse))*p.Deviation)
	p.DateBias = unextrapolated * math.Abs(extrapolation) / float64(len(plain))
}

func moments(values []float64) (mean, deviation float64) {
	n, squares := float64(len(values)), 0.0
	for _, x := range values {
		mean += x / n
	}
	for _, x := range values {
		squares += float64((x - mean) * (x - mean))
	}
	return mean, math.Sqrt(squares / (n - 1))
}

func newPolicy(s *engine.Simulation) *Policy {
	c := &s.Contract
	p := &Policy{simulation: s, holder: holder{grows: c.Unbounded}, discounts: []float64{1}, skipped: []bool{false}}
	if p.sign = 1; c.Exercise.Issuer {
		p.sign = -1
	}
	before := 0.0
	for i, date := range c.Dates {
		discount := 1.0
		if !c.Undiscounted {
			discount = contract.Portable(s.Market.Discount(c.PaidAt(date)))
		}
		p.discounts = append(p.discounts, discount)
		p.skipped = append(p.skipped, c.Exercise.Between != nil && c.Exercise.Between[i] && !p.skipped[i])
		// Across a dividend's drop the spot moves by little more than rounding.
		p.hedged, before = append(p.hedged, date-before > 10*contract.Shortest && discount > 1e-30), date
	}
	p.hedged = append(p.hedged, false)

	index := s.Index()
	p.newRight = func() contract.Exercisable { return c.NewPayoff().(contract.Exercisable) }
	if vanilla := c.Exercise.Option; vanilla != nil {
		right := option{
			Vanilla: *vanilla, depth: math.Abs(vanilla.Strike), carries: carryTable(s.Underlying, c), weights: index.Weights, maturity: c.Maturity,
			side: map[contract.IndexKind]int{contract.Lowest: -1, contract.Highest: 1}[index.Kind], product: index.Kind == contract.Product,
		}
		if index.Spread() {
			right.depth = s.Size()
		}
		p.newRight = func() contract.Exercisable {
			own := right
			own.spots = make([]float64, len(index.Weights))
			return &own
		}
		p.holder.level, p.holder.stateLeads = vanilla.Strike, len(index.Weights) > 1
	}
	if s.Pace.Remembers {
		p.holder.memories, p.holder.stateLeads = []memory{{rate: 10 / c.Maturity}, {rate: 1 / c.Maturity}}, c.Exercise.Option != nil
	}
	if index.Spread() {
		p.holder.level = s.Size()
	}
	return p
}

// position returns the contract in the hands of a holder.
func (p *Policy) position(h holder) engine.Position {
	position := p.simulation.Position(p.simulation.Contract)
	copies := func(h holder) func() contract.Payoff {
		return func() contract.Payoff {
			own := h
			own.memories = slices.Clone(h.memories)
			own.right, own.ratios = p.newRight(), make([]float64, h.basis.moveCount())
			return &own
		}
	}
	position.Steered, position.NewPayoff = true, copies(h)
	h.hedges = false
	position.NewUnhedged, position.NewFollower = copies(h), func() contract.Payoff { return &follower{right: p.newRight()} }
	return position
}

// Position returns the contract as the policy exercises it, with or without the gains of the hedge taken off.
// An option that may be exercised at any time is extrapolated to that.
func (p *Policy) Position(hedged bool) engine.Position {
	h := p.holder
	h.hedges, h.extrapolates = hedged, h.basis.holders > 1
	return p.position(h)
}
