package greeks

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// jointShare is how narrow a joint width must be, beside an asset's own, before it shrinks the bumps.
	jointShare = 0.6
	// stillShare is the least share of an index's width that an asset's bumps take, however still the asset is.
	stillShare = 0.1
	// tiedShare is the least share of an asset's own width that its bumps take.
	tiedShare = 1.0 / 64
)

// inCompany returns the relative distance over which a price bends in an asset's spot, given the widths of all assets at a time.
// Assets that move as one leave their spread, or their order, nearly certain; tied says that the price then has a kink at today's spot.
func inCompany(s *engine.Simulation, asset int, widths []float64, t float64) (width float64, tied bool) {
	own := widths[asset]
	if len(widths) == 1 {
		return own, false
	}
	index, parts := s.Index(), s.Forwards(t)
	for i, w := range index.Weights {
		if parts[i] *= w; index.Kind == contract.Product {
			parts[i] = w
		}
	}
	width = own
	if index.Kind == contract.Lowest || index.Kind == contract.Highest {
		for j, other := range widths {
			if j != asset {
				ratio := math.Sqrt(max(own*own+other*other-2*s.Basket.Correlation[asset][j]*own*other, 0))
				width = min(width, max(ratio/jointShare, math.Abs(math.Log(parts[asset]/parts[j]))-3*ratio))
			}
		}
	} else if parts[asset] != 0 {
		variance := 0.0
		for i, row := range s.Basket.Correlation {
			for j, rho := range row {
				variance += parts[i] * widths[i] * rho * parts[j] * widths[j]
			}
		}
		joint := math.Sqrt(max(variance, 0)) / math.Abs(parts[asset])
		width = max(min(own, joint/jointShare), stillShare*min(joint, slices.Max(widths)))
	}
	if width == own {
		return own, false
	}
	// The rounding hides the bits in which architectures differ.
	return float64(float32(max(width, tiedShare*own))), width < tiedShare*own
}
