package pricer

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// simulation is resolve for a price that is to be run.
//
// The dates and the policy of early exercise are sized to a tolerance before any path of the price runs. So a relative one
// is first turned into price units, from a rough price. That errs low, so the relative one still decides the paths.
func (mc MonteCarlo) simulation(ctx context.Context, u underlying, product Product) (*engine.Simulation, error) {
	s, err := mc.resolve(u, product)
	if err != nil || s.Relative == 0 || s.Contract.Exercise == nil || s.Contract.Exercise.Idle {
		return s, err
	}
	rough := MonteCarlo{Steps: mc.Steps, Scheme: mc.Scheme, Seed: mc.Seed, Precision: mc.Precision, Device: mc.Device}
	var r Result
	for rough.Paths = 2 * engine.PilotPaths; rough.Paths <= engine.DefaultPaths && !(20*r.StdErr < math.Abs(r.Price)); rough.Paths *= 8 {
		if r, err = rough.price(ctx, u, product); err != nil {
			return nil, err
		}
	}
	size := max(math.Abs(r.Price)-3*r.StdErr, math.Abs(r.Price)/2, 1e-9*s.Size())
	mc.Tolerance = s.Wanted(size)
	return mc.resolve(u, product)
}
