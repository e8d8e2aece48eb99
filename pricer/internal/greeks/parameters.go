package greeks

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

const (
	// boundShare is the bump of a parameter on a bound, as a share of the range that a calibration searches.
	boundShare = 1e-3
	// signedScale is the least distance over which a price is first taken to bend in a parameter that may pass zero.
	signedScale = 0.25
	// enoughJumps is how many paths a bump of the jump rate should give a jump, or take one from.
	enoughJumps = 2000
)

// parameterBump is a model with one value changed by each of two offsets.
type parameterBump struct {
	name string
	offsets
	models [Sides]sim.Dynamics

	spotMove float64 // about how far it moves the spot at maturity
}

// addParameters adds each value of an asset's model, given its simulation alone and its sorted spots at maturity. An asset is still if its reach comes from the others.
func (set *Set) addParameters(ctx context.Context, whole, s *engine.Simulation, asset int, spots []float64, still bool) error {
	a := &set.assets[asset]
	// Only the models that are known to hand their parameters to the kernel as they are can take a fine nudge.
	nudge := coarseNudge
	if whole.Basket == nil && !a.doubted && Nodes(s.Model) == 0 {
		nudge = fineNudge
	}
	for i, p := range sim.Parameters(s.Model) {
		b, err := bumpParameter(ctx, s, i, set.share, spots, a.reach, still)
		if err != nil {
			return err
		}
		in := &input{offsets: b.offsets, movesJumps: addedJumps(s, b) != 0, paths: 1, doubted: a.doubted, bend: nudge}
		in.parts = in.movesJumps || slices.Contains(a.switches, p.Name) || a.doubted || whole.Pace.Native
		if s.Contract.Smooth || set.holdsExercise && !in.parts { // else the payoff's slope is that of a discontinuity, which has a floor of its own
			in.spotMove = b.spotMove
		}
		in.store = func(g *Greeks, e Greek) { g.Assets[asset].Parameters[b.name] = e }
		in.bump = func(side *side) []engine.Term {
			return side.change(side.WithModel(asset, b.models[side.index]), side.trade)
		}
		set.inputs = append(set.inputs, in)
		if _, onBound := atBound(p, sim.Values(s.Model)[i]); onBound || a.unsound || in.movesJumps || slices.Contains(a.switches, p.Name) {
			continue
		}
		if nudged, err := bump(s.Model, i, both(nudge*(b.offsets[0]/set.share))); err == nil {
			in.nudge = engine.Nudge{Step: nudged.offsets[0], Asset: asset, Model: nudged.models[0]}
		}
	}
	return nil
}

// atBound returns the offsets of a parameter that is too near a bound to be bumped both ways.
func atBound(p sim.Parameter, value float64) (o offsets, ok bool) {
	h := boundShare * (p.FitMax - p.FitMin)
	if !(h > 0) {
		h = boundShare * min(p.Max-p.Min, 1)
	}
	if value-p.Min > p.Max-value {
		return offsets{-h, -2 * h}, p.Max-value < h/20
	}
	return offsets{h, 2 * h}, value-p.Min < h/20
}

// bumpParameter returns the model with its i-th value changed.
// A price bends over about the distance to the nearest bound.
func bumpParameter(ctx context.Context, s *engine.Simulation, i int, share float64, spots []float64, reach float64, still bool) (parameterBump, error) {
	value, p, maturity := sim.Values(s.Model)[i], sim.Parameters(s.Model)[i], s.Contract.Maturity
	room := min(value-p.Min, p.Max-value)
	o, oneSided := atBound(p, value)
	if !oneSided {
		o = both(share * min(room, max(math.Abs(value), signedScale)))
	}
	b, err := bump(s.Model, i, o)
	if err != nil {
		return b, err
	}

	// Enough paths must gain or lose a jump. The price is all but linear in so few, however large their share of the rate.
	added := addedJumps(s, b)
	wanted := min(enoughJumps/s.TypicalPaths(), 0.02)
	// With several kinds of jump, a bump down from an upper bound adds jumps of one kind too.
	enlarged := added > 0 && added < wanted && (b.offsets[0] > 0 || facts.Of(s.Model).Jumps != nil)
	if enlarged {
		h := max((p.Min-value)/2, min(b.offsets[0]*wanted/added, (p.Max-value)/2))
		if o = (offsets{h, 2 * h}); math.Abs(h) < room/2 {
			o = both(h)
		}
		if b, err = bump(s.Model, i, o); err != nil {
			return b, err
		}
	}

	outward := b.models[0]
	if value < 0 {
		outward = b.models[1]
	}
	_, moved, err := s.PilotSpots(ctx, outward, maturity)
	if err != nil || len(moved) == 0 || len(spots) == 0 {
		return b, err
	}
	// The bump may shift the spots too far, as the drift that offsets the jumps does. One of a value
	// near zero or on a bound has no scale of its own, and may also change their spread too much.
	change := math.Abs(quantile(moved, 0.5)/quantile(spots, 0.5)-1) / reach
	if still {
		change = max(change, math.Abs(spread(moved)-spread(spots))/quantile(spots, 0.5)/reach)
	} else if !enlarged && (oneSided || math.Abs(value) < min(room, signedScale)) {
		change = max(change, math.Abs(spread(moved)/spread(spots)-1))
	}
	scale := 1.0
	if change > share {
		scale = max(share/change, 1e-3) / 2
		b, err = bump(s.Model, i, offsets{scale * b.offsets[0], scale * b.offsets[1]})
	}
	for _, q := range []float64{0.01, 0.1, 0.5, 0.9, 0.99} {
		from, to := quantile(spots, q), quantile(moved, q)
		b.spotMove = max(b.spotMove, scale*math.Abs(to-from)*min(s.Market.Spot/from, 1))
	}
	return b, err
}

func quantile(sorted []float64, q float64) float64 { return sorted[int(q*float64(len(sorted)))] }

// addedJumps returns how many more jumps a path expects after a bump. If that
// only turns jumps of one kind into another, it counts those.
func addedJumps(s *engine.Simulation, b parameterBump) float64 {
	maturity := s.Contract.Maturity
	rate := b.models[0].Pace(s.Scheme, maturity).JumpRate - s.Model.Pace(s.Scheme, maturity).JumpRate
	if rate == 0 {
		bumped := facts.Of(b.models[0]).Jumps
		for i, kind := range facts.Of(s.Model).Jumps {
			rate += max(bumped[i].Rate-kind.Rate, 0)
		}
	}
	return maturity * rate
}

// spread returns the mean distance of sorted spots from their median.
func spread(spots []float64) (sum float64) {
	for _, x := range spots {
		sum += math.Abs(x-spots[len(spots)/2]) / float64(len(spots))
	}
	return sum
}

// bump returns a model with its i-th value changed by each of two offsets.
func bump(model sim.Dynamics, i int, o offsets) (parameterBump, error) {
	values, p := sim.Values(model), sim.Parameters(model)[i]
	value := values[i]
	// A rule that ties parameters together may leave less room.
	for tries := 0; ; tries++ {
		b := parameterBump{name: p.Name, offsets: o}
		var err error
		for side := 0; side < len(o) && err == nil; side++ {
			var changed sim.Model
			values[i] = value + o[side]
			if changed, err = sim.WithValues(model, values); err == nil {
				b.models[side], err = changed.(sim.Dynamics), sim.Validate(changed)
			}
		}
		if err == nil {
			return b, nil
		}
		if o = (offsets{o[0] / 4, o[1] / 4}); tries == 10 {
			return b, fmt.Errorf("there is no room to bump %s: %w", p.Name, err)
		}
	}
}

// Pace returns a pace that also serves the models that a bump takes off a bound: those have noise or jumps that this one lacks.
func Pace(model sim.Dynamics, scheme sim.Scheme, maturity float64) sim.Pace {
	p, parameters := model.Pace(scheme, maturity), sim.Parameters(model)
	for i, value := range sim.Values(model) {
		o, ok := atBound(parameters[i], value)
		if !ok {
			continue
		}
		if b, err := bump(model, i, o); err == nil {
			q := b.models[1].Pace(scheme, maturity)
			p.Steps, p.WatchedSteps, p.Fewest = max(p.Steps, q.Steps), max(p.WatchedSteps, q.WatchedSteps), max(p.Fewest, q.Fewest)
			p.JumpRate, p.Native = max(p.JumpRate, q.JumpRate), p.Native || q.Native
		}
	}
	return p
}
