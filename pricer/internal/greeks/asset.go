package greeks

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// assetBumps are those of one asset's spot and model.
type assetBumps struct {
	spot       spotBumps
	parameters []parameterBump

	// The relative distance over which a price bends in the spot at maturity, and the years in which the drift moves it so far.
	reach, crossing float64
	warnings        []string
}

// chooseForAsset takes the asset's simulation by itself, the contract's first date, and the shares for a parameter and for the spot.
func chooseForAsset(ctx context.Context, s *engine.Simulation, first, share, spot float64) (b assetBumps, err error) {
	soon, late, err := s.PilotSpots(ctx, s.Model, first)
	if err != nil {
		return b, err
	}
	peak, crossing := jumpPeaks(s)
	b.reach, b.crossing = min(width(late, s.Precision), peak), crossing
	spot *= riskyShare(s, 0)
	widest, narrowest := b.reach/riskyShare(s, s.Contract.Maturity), min(width(soon, s.Precision), peak)/riskyShare(s, first)
	b.spot, b.warnings = newSpotBumps(s, spot*min(widest, 1), spot*min(narrowest, 1))
	if s.Pace.JumpRate > 0 && math.IsInf(peak, 1) && hasSharpPeaks(late) {
		b.warnings = append(b.warnings, "the spot's distribution has sharp peaks, which the bumps smooth over: the Greeks may be far from the exact derivatives")
	}
	b.parameters, err = bumpParameters(ctx, s, share, late, b.reach)
	return b, err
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
