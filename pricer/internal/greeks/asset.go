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

// pilots holds each asset's sorted spots at maturity, and the widths of its distribution on the contract's first date and at maturity.
type pilots struct {
	first      float64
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
		p.spots, p.soon, p.late = append(p.spots, late), append(p.soon, width(soon, s.Precision)), append(p.late, width(late, s.Precision))
	}
	return p, nil
}

// chooseForAsset takes the shares for a parameter and for the spot.
func chooseForAsset(ctx context.Context, all *engine.Simulation, asset int, p pilots, share, spot float64) (b assetBumps, err error) {
	s, late := alone(all, asset), p.spots[asset]
	soonWidth, _ := inCompany(all, asset, p.soon, p.first)
	lateWidth, tied := inCompany(all, asset, p.late, s.Contract.Maturity)
	peak, crossing := jumpPeaks(s)
	b.reach, b.crossing = min(max(p.late[asset], lateWidth), peak), crossing
	spot *= riskyShare(s, 0)
	widest, narrowest := min(lateWidth, peak)/riskyShare(s, s.Contract.Maturity), min(soonWidth, peak)/riskyShare(s, p.first)
	b.spot, b.warnings = newSpotBumps(s, spot*min(widest, 1), spot*min(narrowest, 1))
	b.spot.asset = asset
	if tied {
		b.warnings = append(b.warnings, "some assets move as one, so the price may have a kink at today's spots: each one's Greeks then mix both sides")
	}
	if s.Pace.JumpRate > 0 && math.IsInf(peak, 1) && hasSharpPeaks(late) {
		b.warnings = append(b.warnings, "the spot's distribution has sharp peaks, which the bumps smooth over: the Greeks may be far from the exact derivatives")
	}
	b.parameters, err = bumpParameters(ctx, s, share, late, b.reach, lateWidth > p.late[asset])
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
