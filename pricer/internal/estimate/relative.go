package estimate

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// absolute returns the simulation with its relative tolerance in price units, from a rough price. An exercise policy is trained to that before any path of the price has run.
func absolute(ctx context.Context, s *engine.Simulation) (*engine.Simulation, error) {
	rough := *s
	rough.Paths, rough.Steps, rough.Tolerance, rough.Relative = 2*engine.PilotPaths, s.Grid.Steps(), 0, 0
	rough.Greeks, rough.Wants, rough.UpperBound, rough.Progress = false, nil, false, nil
	e, err := New(ctx, &rough)
	if err != nil {
		return nil, err
	}
	results, err := Run(ctx, e)
	if err != nil {
		return nil, err
	}
	s = new(*s)
	s.Tolerance, s.Relative = s.Wanted(max(math.Abs(results[0].Price.Value), results[0].Price.StdErr, 1e-9*s.Size())), 0
	return s, nil
}
