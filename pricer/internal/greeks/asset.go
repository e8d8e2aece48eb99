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
	members []member // of its surface's nodes, if those are bumped

	// The relative distance over which a price bends in the spot at maturity, and the years in which the drift moves it so far.
	reach, crossing float64
}

// addAsset adds an asset's spot, parameters and surface. It takes the contract's first date, and the shares for a parameter and for the spot.
func (set *Set) addAsset(ctx context.Context, whole *engine.Simulation, asset int, first, share, spot float64) (a assetSet, err error) {
	s := alone(whole, asset)
	soon, late, err := s.PilotSpots(ctx, s.Model, first)
	if err != nil {
		return a, err
	}
	peak, crossing := jumpPeaks(s)
	a.reach, a.crossing = min(width(late, s.Precision), peak), crossing
	spot *= riskyShare(s, 0)
	widest, narrowest := a.reach/riskyShare(s, s.Contract.Maturity), min(width(soon, s.Precision), peak)/riskyShare(s, first)
	var warnings []string
	a.spot, warnings = newSpotBumps(s, spot*min(widest, 1), spot*min(narrowest, 1))
	if s.Pace.JumpRate > 0 && math.IsInf(peak, 1) && hasSharpPeaks(late) {
		warnings = append(warnings, "the spot's distribution has sharp peaks, which the bumps smooth over: the Greeks may be far from the exact derivatives")
	}
	a.spot.asset = asset
	set.assets, set.Warnings = append(set.assets, a), engine.AddWarnings(set.Warnings, warnings...)
	if s.Wants != nil && s.Wants[asset].Nodes && Nodes(s.Model) > 0 {
		set.addNodeBumps(whole, asset, 2*share)
	}
	if s.Brief && !s.Wants[asset].Parameters {
		return a, nil
	}
	return a, set.addParameters(ctx, s, asset, share, late, a.reach)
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
