package pricer

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// bumps are the finite differences from which a simulation's Greeks come. Unlike
// a derivative along the path they hold for any payoff and any model.
//
// A parameter needs a path of its own. Half of the lanes take its first offset, and
// the rest its second, which is of second order for one more path a lane.
type bumps struct {
	spot       spotBumps
	rate, age  offsets
	parameters []bumped
}

// offsets are the two changes of an input: as a rule, up and down alike.
type offsets [2]float64

type bumped struct {
	name string
	offsets
	models     [2]sim.Dynamics
	movesJumps bool    // whether it changes their rate
	move       float64 // about how far it moves the spot at maturity
}

// The bumps' sizes at the default number of paths, as shares of the distance over
// which a price bends. Each leaves a bias well below the standard error. A payoff
// that jumps needs wide ones, or few paths would notice them.
const (
	spotShare   = 0.2
	smoothShare = 0.04
	roughShare  = 0.12
)

// chooseBumps sizes the bumps. They shrink as the standard error does.
func (s *simulation) chooseBumps(ctx context.Context, mc MonteCarlo) (*bumps, error) {
	first, maturity := append(slices.Clip(s.contract.dates), s.contract.maturity)[0], s.contract.maturity
	soon, late, err := s.spots(ctx, mc, s.model, first)
	if err != nil {
		return nil, err
	}
	paths, rungs := mc.typicalPaths(), 1
	if mc.Sampler == Sobol {
		rungs = 2 // the error may be below a bump's bias, which only a second bump shows
		// Its points gain the most on a smooth payoff, and where they give all of a path's numbers.
		exact := s.pace.Steps <= 1
		if paths *= 4; s.contract.smooth && (exact || s.pace.JumpRate == 0) || exact && s.grid.Steps() == 1 {
			paths *= 16
		}
	}
	shrink, reach := min(math.Sqrt(math.Sqrt(defaultPaths/paths)), 1.5), width(late, mc.Precision)
	// The rate moves all paths alike, so a smaller bump of it adds no noise.
	share, age, rate := smoothShare, first, reach/maturity/4
	if !s.contract.smooth {
		// A first date that is soon leaves little time to take from.
		share, age, rate = roughShare, first/max(math.Sqrt(math.Sqrt(first/maturity)), 0.25), reach/maturity
	}
	if s.pace.Native {
		share = roughShare // rejection parts the paths at any bump
	}
	share, spot := share*shrink, spotShare*math.Sqrt(shrink)
	b := &bumps{spot: s.newSpotBumps(spot*reach, spot*width(soon, mc.Precision), rungs), rate: both(share * rate), age: s.ageing(share * age)}
	if mc.Precision == kernels.Single {
		b.spot.fitSingle(s.market.Spot)
	}
	for i := range sim.Values(s.model) {
		p, err := s.bumpParameter(ctx, mc, i, share, late)
		if err != nil {
			return nil, err
		}
		p.movesJumps = s.addedJumps(p) != 0
		b.parameters = append(b.parameters, p)
	}
	return b, nil
}

func both(h float64) offsets { return offsets{h, -h} }

// spots returns a model's spots on a trial run, sorted and without zeros: at a date, and at maturity.
func (s *simulation) spots(ctx context.Context, mc MonteCarlo, model sim.Dynamics, date float64) (soon, late []float64, err error) {
	trial := s.watching(slices.Compact([]float64{date, s.contract.maturity}))
	trial.model = model
	_, err = trial.paths(ctx, mc, lanes{derive(mc.Seed, forPilot, 0), 0, pilotPaths / 2}, func(p Path) error {
		soon, late = append(soon, p.Spot[0]), append(late, p.Spot[len(p.Spot)-1])
		return nil
	})
	tidy := func(spots []float64) []float64 {
		return slices.DeleteFunc(slices.Sorted(slices.Values(spots)), func(x float64) bool { return x == 0 })
	}
	return tidy(soon), tidy(late), err
}

// width returns the standard deviation of a normal log return that is as peaked as that of sorted spots.
func width(spots []float64, precision kernels.Precision) float64 {
	narrowest := func(count int) float64 {
		least := 1.0
		for i := 0; i+count < len(spots); i++ {
			least = min(least, 2*(spots[i+count]-spots[i])/(spots[i+count]+spots[i]))
		}
		return least
	}
	// A normal holds a fifth of its mass within 0.51 deviations. The floors are for mass at one point, and for rounding.
	w := max(narrowest(len(spots)/5)/0.51, narrowest(len(spots)*9/10)/30)
	if w < 1e-9 || precision == kernels.Single {
		w = max(w, 1e-4)
	}
	return min(w, 1)
}

// lay adds one side's outputs: those of the spot, and the change that each other bump brings.
func (b *bumps) lay(l *layout, own holding, base term, side int) (err error) {
	b.spot.lay(l, own, base)
	change := func(variant int, h holding) {
		l.outputs = append(l.outputs, output{terms: []term{l.hold(variant, h, 1), base.times(-1)}})
	}
	shifted := own
	shifted.shift = b.rate[side]
	change(0, shifted)

	older := own
	if aged := l.contract.aged; aged != nil {
		older.formula = func() formula { return aged(b.age[side]) }
	}
	l.variants = append(l.variants, variant{model: l.model, aged: true})
	change(1, older)
	for _, p := range b.parameters {
		l.variants = append(l.variants, variant{model: p.models[side]})
		change(len(l.variants)-1, own)
	}
	l.aged, err = l.agedGrid(b.age[side])
	return err
}

// read returns the Greeks from the outputs that lay made, also as a list.
func (b *bumps) read(s *tally, output int, payoff summary, grain, jumpGrain float64) (*Greeks, []Estimate) {
	var all []Estimate
	next := func(e Estimate) Estimate {
		all, output = append(all, e), output+1
		return e
	}
	// A difference is known no better than the prices that it is taken of.
	floor := 0x1p-48 * math.Abs(payoff.Value)
	if s.mc.Precision == kernels.Single {
		floor *= 0x1p25
	}
	// A bump may have moved no path across a jump of the payoff, and given none a jump of the spot.
	floor = max(floor, grain)
	var deltas, gammas ladder
	steepest := 0.0 // the largest slope in the spot, on any path
	for i := range b.spot.rungs {
		h, first, second := b.spot.rung(i), s.summarise(output, allLayouts), s.summarise(output+1, allLayouts)
		// Gamma comes from the paths near a kink, and there may be none. Each would add about what a path adds to delta.
		kink := 2 * first.size() / float64(first.lanes)
		if i == 0 {
			steepest = max(first.size(), first.tail.largest) / (12 * h)
		}
		deltas = append(deltas, next(first.atLeast(max(16*floor, kink/2)).over(12*h)))
		gammas = append(gammas, next(second.atLeast(max(16*floor, kink)).over(12*h*h)))
	}
	slope := func(o offsets, movesJumps bool, move float64) Estimate {
		least := max(floor, 3*grain)
		if grain == 0 {
			// The paths on which the payoff is steep may not be those that the bump moves.
			least = max(least, move*steepest/float64(payoff.lanes))
		}
		if movesJumps {
			least = max(least, 3*jumpGrain)
		}
		var slopes [2]Estimate
		for side := range slopes {
			// A path that none is like, such as one on the other side of the strike, may differ by all of its size.
			change := s.summarise(output, side)
			slopes[side] = change.atLeast(max(least, 2*change.size()/float64(change.lanes))).over(o[side])
		}
		return next(o.atZero(slopes))
	}
	// A rung that is too wide for one is too wide for the other, though its noise may hide that.
	from := max(deltas.widest(), gammas.widest())
	g := &Greeks{Parameters: map[string]Estimate{}}
	g.Delta, g.Gamma, g.Rate, g.Theta = deltas.best(from), gammas.best(from), slope(b.rate, false, 0), slope(b.age, true, 0)
	for _, p := range b.parameters {
		g.Parameters[p.name] = slope(p.offsets, p.movesJumps, p.move)
	}
	return g, all
}

// atZero extrapolates the slopes over the two offsets. Where they differ much, the
// price bends within them; the error grows by what a price that bent exponentially would leave.
func (o offsets) atZero(slopes [2]Estimate) (e Estimate) {
	for side, slope := range slopes {
		weight := o[1-side] / (o[1-side] - o[side])
		e.Value += float64(weight * slope.Value)
		e = e.widened(math.Abs(weight * slope.StdErr))
	}
	noise := Estimate{StdErr: slopes[0].StdErr}.widened(slopes[1].StdErr).StdErr
	if gap := math.Abs(slopes[0].Value-slopes[1].Value) - 2*noise; gap > 0 {
		e = e.widened(gap / 6 * min(gap/math.Abs(e.Value), 1))
	}
	return e
}
