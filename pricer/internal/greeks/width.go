package greeks

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// width returns the standard deviation of a normal log return that is as peaked as that of sorted spots.
func width(spots []float64, precision kernels.Precision) float64 {
	// A normal holds a fifth of its mass within 0.51 deviations. The floors are for mass at one point, and for rounding.
	w := max(narrowest(spots, len(spots)/5)/0.51, narrowest(spots, len(spots)*9/10)/30)
	if w < 1e-9 || precision == kernels.Single {
		w = max(w, 1e-4)
	}
	return min(w, 1)
}

// IndexVol returns the volatility of a lognormal spot that is as peaked as the trade's, on a first date or at maturity.
func IndexVol(ctx context.Context, s *engine.Simulation, first float64) (float64, error) {
	soon, late, err := s.PilotSpots(ctx, s.Model, first)
	return min(width(soon, s.Precision)/math.Sqrt(first), width(late, s.Precision)/math.Sqrt(s.Contract.Maturity)), err
}

// narrowest returns the least relative distance between two of the sorted spots that are so many places apart.
func narrowest(spots []float64, places int) float64 {
	least := 1.0
	for i := 0; i+places < len(spots); i++ {
		least = min(least, 2*(spots[i+places]-spots[i])/(spots[i+places]+spots[i]))
	}
	return least
}

// hasSharpPeaks reports whether sorted spots crowd far more closely in places than [width] sees, as after jumps of one size.
func hasSharpPeaks(spots []float64) bool {
	leastRatio := func(places int) float64 {
		least := math.Inf(1)
		for i := 0; i+places < len(spots); i++ {
			least = min(least, spots[i+places]/spots[i])
		}
		return least
	}
	// Under a smooth density, a sixteenth of the spots' number spans about a sixteenth of their range.
	const places, sharper = 12, 8
	return len(spots) > 32*places && 16*sharper*math.Log(leastRatio(places)) < math.Log(leastRatio(16*places))
}

// jumpPeaks returns the width of the peaks that jumps of nearly one size give the log spot, and the years in which
// the drift that offsets the jumps moves them by that much. Both are infinite if there are no such peaks, or the model cannot tell.
func jumpPeaks(s *engine.Simulation) (width, crossing float64) {
	model, known := s.Model.(sim.JumpDiffusion)
	if !known || s.Pace.JumpRate == 0 {
		return math.Inf(1), math.Inf(1)
	}
	maturity := s.Contract.Maturity
	parts := model.Split(maturity)
	width = math.Sqrt(max(-8*real(parts.Diffusion.Cumulant(0.5, maturity)), 0) + max(parts.Jumps-math.Sqrt(parts.Jumps), 0)*parts.JumpVariance)
	// Peaks that lie d apart leave a ripple of exp(-2 π² width²/d²) in the density.
	if !(parts.Jumps > 0.3 && width > 1e-4 && width < 0.6*math.Abs(parts.JumpMean)) {
		return math.Inf(1), math.Inf(1)
	}
	return contract.PortableSingle(width), contract.PortableSingle(width * maturity / math.Abs(parts.Drift))
}
