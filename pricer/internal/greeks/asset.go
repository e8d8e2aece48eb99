package greeks

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// assetSet is what a set knows of one asset.
type assetSet struct {
	spot    spotBumps
	rungs   int      // of the spot's bumps, if they are needed
	members []member // of its surface's nodes, if those are bumped
	soundness

	vol    float64 // of a normal log return that is as peaked as its own, on the first date or at maturity
	peaked bool    // whether its distribution has peaks that the pilot run cannot measure

	// The relative distance over which a price bends in the spot at maturity, and the years in which the drift moves it so far.
	reach, crossing float64
}

// pilots holds each asset's sorted spots at maturity, and the widths of its distribution on the contract's first date and at maturity.
type pilots struct {
	first      float64
	alone      []*engine.Simulation
	spots      [][]float64
	soon, late []float64
}

func runPilots(ctx context.Context, s *engine.Simulation, first float64) (p pilots, _ error) {
	p.first = first
	for i := range s.Assets() {
		one := alone(s, i)
		soon, late, err := one.PilotSpots(ctx, one.Model, first)
		if err != nil {
			return p, err
		}
		p.alone = append(p.alone, one)
		p.spots, p.soon, p.late = append(p.spots, late), append(p.soon, width(soon, s.Precision)), append(p.late, width(late, s.Precision))
	}
	return p, nil
}

// addAsset adds an asset's spot and parameters. It takes the share for the spot.
func (set *Set) addAsset(ctx context.Context, whole *engine.Simulation, asset int, p pilots, spot float64) (a assetSet, err error) {
	s, late := p.alone[asset], p.spots[asset]
	soonWidth, _ := inCompany(whole, asset, p.soon, p.first)
	lateWidth, tied := inCompany(whole, asset, p.late, s.Contract.Maturity)
	peak, crossing := jumpPeaks(s)
	a.reach, a.crossing = min(max(p.late[asset], lateWidth), peak), crossing
	spot *= riskyShare(s, 0)
	widest, narrowest := min(lateWidth, peak)/riskyShare(s, s.Contract.Maturity), min(soonWidth, peak)/riskyShare(s, p.first)
	var warnings []string
	a.spot, warnings = newSpotBumps(s, spot*min(widest, 1), spot*min(narrowest, 1))
	if set.holdsExercise {
		a.spot.holdExercise(s)
	}
	if tied {
		warnings = append(warnings, "some assets move as one, so the price may have a kink at today's spots: each one's Greeks then mix both sides")
	}
	if s.Pace.JumpRate > 0 && math.IsInf(peak, 1) && hasSharpPeaks(late) {
		a.peaked = true
		warnings = append(warnings, "the spot's distribution has sharp peaks, which the bumps smooth over: the Greeks may be far from the exact derivatives")
	}
	a.spot.asset, a.rungs, a.soundness = asset, a.spot.rungs, soundnessOf(whole.Assets()[asset])
	a.vol = min(min(p.late[asset], peak)/math.Sqrt(s.Contract.Maturity), min(p.soon[asset], peak)/math.Sqrt(p.first))
	a.spot.edge, a.unsound = a.spot.edge || tied, a.unsound || tied
	set.assets, set.Warnings = append(set.assets, a), engine.AddWarnings(set.Warnings, warnings...)
	set.inputs = append(set.inputs, a.spot.input(whole))
	if s.Brief && !s.Wants[asset].Parameters {
		return a, nil
	}
	return a, set.addParameters(ctx, whole, s, asset, late, lateWidth > p.late[asset])
}

// alone returns an asset's simulation by itself, with the contract's levels as spots of that asset.
func alone(s *engine.Simulation, asset int) *engine.Simulation {
	if s.Basket == nil {
		return s
	}
	one, index, spots := s.Alone(asset), s.Index(), s.Forwards(0)
	c := &one.Contract
	for _, levels := range []*[]float64{&c.Kinks, &c.PossibleKinks, &c.Discontinuities} {
		var own []float64
		for _, level := range *levels {
			own = append(own, index.SpotAt(spots, asset, level))
		}
		*levels = contract.Levels(own...)
	}
	if c.FixesToday {
		c.Kinks = append(c.Kinks, contract.Levels(index.Tie(spots, asset))...)
	}
	if c.HitSide != nil {
		side := c.HitSide(s.Market.Spot) * math.Copysign(1, index.Weights[asset])
		c.HitSide = func(float64) float64 { return side }
	}
	return one
}
