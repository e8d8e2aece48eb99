package pricer

import (
	"context"
	"fmt"
	"math"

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

// bumpParameter returns the model with its i-th value changed, given its spots at maturity.
// A price bends over about the distance to the nearest bound.
func (s *simulation) bumpParameter(ctx context.Context, mc MonteCarlo, i int, share float64, spots []float64) (bumped, error) {
	value, p, maturity := sim.Values(s.model)[i], sim.Parameters(s.model)[i], s.contract.maturity
	room := min(value-p.Min, p.Max-value)
	o, oneSided := atBound(p, value)
	if !oneSided {
		o = both(share * min(room, max(math.Abs(value), signedScale)))
	}
	b, err := bump(s.model, i, o)
	if err != nil {
		return b, err
	}

	// Enough paths must gain or lose a jump. The price is all but linear in so few, however large their share of the rate.
	added := s.addedJumps(b)
	wanted := min(enoughJumps/mc.typicalPaths(), 0.02)
	enlarged := added > 0 && added < wanted && b.offsets[0] > 0
	if enlarged {
		h := min(b.offsets[0]*wanted/added, (p.Max-value)/2)
		if o = (offsets{h, 2 * h}); h < room/2 {
			o = both(h)
		}
		if b, err = bump(s.model, i, o); err != nil {
			return b, err
		}
	}

	_, moved, err := s.spots(ctx, mc, b.models[int(flag(value < 0))], maturity)
	if err != nil || len(moved) == 0 || len(spots) == 0 {
		return b, err
	}
	// The bump may shift the spots too far, as the drift that offsets the jumps does. One of a value
	// near zero or on a bound has no scale of its own, and may also change their spread too much.
	change := math.Abs(quantile(moved, 0.5)/quantile(spots, 0.5)-1) / width(spots, mc.Precision)
	if !enlarged && (oneSided || math.Abs(value) < min(room, signedScale)) {
		change = max(change, math.Abs(spread(moved)/spread(spots)-1))
	}
	scale := 1.0
	if change > share {
		scale = max(share/change, 1e-3) / 2
		b, err = bump(s.model, i, offsets{scale * b.offsets[0], scale * b.offsets[1]})
	}
	for _, q := range []float64{0.1, 0.5, 0.9} {
		b.move = max(b.move, scale*math.Abs(quantile(moved, q)-quantile(spots, q)))
	}
	return b, err
}

func quantile(sorted []float64, q float64) float64 { return sorted[int(q*float64(len(sorted)))] }

// addedJumps returns how many more jumps a path expects after a bump.
func (s *simulation) addedJumps(b bumped) float64 {
	maturity := s.contract.maturity
	return maturity * (b.models[0].Pace(s.scheme, maturity).JumpRate - s.model.Pace(s.scheme, maturity).JumpRate)
}

// spread returns the mean distance of sorted spots from their median.
func spread(spots []float64) (sum float64) {
	for _, x := range spots {
		sum += math.Abs(x-spots[len(spots)/2]) / float64(len(spots))
	}
	return sum
}

// bump returns a model with its i-th value changed by each of two offsets.
func bump(model sim.Dynamics, i int, o offsets) (bumped, error) {
	values, p := sim.Values(model), sim.Parameters(model)[i]
	value := values[i]
	// A rule that ties parameters together may leave less room.
	for tries := 0; ; tries++ {
		b := bumped{name: p.Name, offsets: o}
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

// paceForBumps makes the grid serve the models that leave a bound too: those have noise or jumps that this one lacks.
func (s *simulation) paceForBumps() {
	parameters := sim.Parameters(s.model)
	for i, value := range sim.Values(s.model) {
		o, ok := atBound(parameters[i], value)
		if !ok {
			continue
		}
		if b, err := bump(s.model, i, o); err == nil {
			p, q := &s.pace, b.models[1].Pace(s.scheme, s.contract.maturity)
			p.Steps, p.WatchedSteps, p.Fewest = max(p.Steps, q.Steps), max(p.WatchedSteps, q.WatchedSteps), max(p.Fewest, q.Fewest)
			p.JumpRate, p.Native = max(p.JumpRate, q.JumpRate), p.Native || q.Native
		}
	}
}
