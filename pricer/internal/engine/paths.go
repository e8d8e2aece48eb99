package engine

import (
	"context"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// Path is one simulated path. Its slices have a value for each date.
type Path struct {
	Spot     []float64
	Variance []float64
	Assets   []Path // of a basket, whose index the other fields describe
}

// EachPath passes plain paths to each, as seen on some of the grid's times. The slices are reused after the call.
func (s Simulation) EachPath(ctx context.Context, dates []float64, r Lanes, each func(Path) error) (kernels.Report, error) {
	s.Contract.Dates, s.Contract.Continuous = dates, false
	s.Sobol, s.Antithetic = false, false
	plan := s.NewPlan()
	plan.records = true
	plan.Hold(Base, s.Position(contract.European(market.Call, 0, s.Contract.Maturity)))
	if err := plan.Compile(ctx); err != nil {
		return kernels.Report{}, err
	}
	width, paths := s.recordWidth(), make([]Path, s.recordWidth()/2)
	for k := range paths {
		paths[k] = Path{Spot: make([]float64, len(dates)), Variance: make([]float64, len(dates))}
	}
	if s.Basket != nil {
		paths[0].Assets = paths[1:]
	}
	return plan.Scan(ctx, r, func(outputs []float64) error {
		for k, p := range paths {
			for i := range dates {
				p.Spot[i], p.Variance[i] = outputs[width*i+2*k], outputs[width*i+2*k+1]
				if !(Estimate{Value: p.Spot[i], StdErr: p.Variance[i]}).Finite() {
					return s.Overflow()
				}
			}
		}
		return each(paths[0])
	})
}

// recordWidth returns how many outputs a date has when paths are recorded.
func (s *Simulation) recordWidth() int {
	if s.Basket == nil {
		return 2
	}
	return 2 + 2*len(s.Basket.Assets)
}

// PilotSpots returns the spots on a pilot run, sorted and without zeros: at one of the grid's times, and at maturity. The model is nil for a basket.
func (s Simulation) PilotSpots(ctx context.Context, model sim.Dynamics, date float64) (soon, late []float64, err error) {
	s.Model = model
	dates := slices.Compact([]float64{date, s.Contract.Maturity})
	_, err = s.EachPath(ctx, dates, Lanes{ForPilot.Seed(s.Seed, 0), 0, PilotPaths / 2}, func(p Path) error {
		soon, late = append(soon, p.Spot[0]), append(late, p.Spot[len(p.Spot)-1])
		return nil
	})
	tidy := func(spots []float64) []float64 {
		return slices.DeleteFunc(slices.Sorted(slices.Values(spots)), func(x float64) bool { return x == 0 })
	}
	return tidy(soon), tidy(late), err
}
