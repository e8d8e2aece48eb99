package service

import (
	"testing"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/sim"
)

func TestTheModelsThatDrawTodaysVarianceAreKnown(t *testing.T) {
	for _, model := range sim.Models() {
		model, s, seen := bench.Standard(model).Model, Simulator{}, map[float64]bool{}
		for path := range int64(50) {
			seen[s.varianceToday(model, path)] = true
		}
		if len(seen) > 1 != drawsItsVariance(model) {
			t.Errorf("%s has %d variances today", model.Info().Name, len(seen))
		}
	}
}
