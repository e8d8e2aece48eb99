package calib

import (
	"testing"

	"github.com/pathwise/pathwise/sim"
)

// BenchmarkDAX fits with a new seed each time, and reports the worst of the fits.
func BenchmarkDAX(b *testing.B) {
	surface := dax()
	for _, model := range []sim.Transform{sim.BlackScholes{}, sim.Merton{}, sim.Heston{}, sim.Bates{}} {
		b.Run(model.Info().Name, func(b *testing.B) {
			var g Genetic
			worst := 0.0
			for ; b.Loop(); g.Seed++ {
				worst = max(worst, must(g.Fit(b.Context(), model, surface)).Errors.RMSEVol)
			}
			b.ReportMetric(104e4*worst*worst, "worst-SSE")
		})
	}
}
