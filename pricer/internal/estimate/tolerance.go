package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// mostUnsigned is the most lanes for a price that a relative tolerance cannot tell from zero.
const mostUnsigned = 1 << 22

// approach is a run to a tolerance. Its error is that of the paths and the time step's bias together.
// Every choice comes from the lanes' results alone, so it ends at the same place on any device.
type approach struct {
	*Estimator
	fine    *engine.Accumulator
	gauge   gauge
	outlook forecast
}

// toTolerance runs lanes until the error is within the tolerance, and begins anew with more steps if their bias is too large.
func (e *Estimator) toTolerance(ctx context.Context) (*engine.Accumulator, error) {
	a := &approach{Estimator: e}
	if err := a.setSteps(ctx, e.simulation.Grid.Steps()); err != nil {
		return nil, err
	}
	lanes := min(e.firstLanes(), a.mostLanes())
	for {
		p, err := a.round(ctx, lanes)
		if err != nil {
			return nil, err
		}
		a.outlook.update(lanes, a.total(p), a.wanted(p, 0), a.fewestLanes(p))
		if steps := a.gauge.stepsFor(e.simulation, p, a.wanted(p, 3*p.StdErr)); steps > 0 {
			if err := a.setSteps(ctx, steps); err != nil {
				return nil, err
			}
			lanes = min(max(powerOfTwo(float64(lanes)/4), e.firstLanes()), a.mostLanes())
			continue
		}
		if p.Lanes == engine.PilotPaths && a.isDear(p) {
			cheaper, err := a.economize(ctx, p)
			if err != nil {
				return nil, err
			}
			if cheaper != nil {
				*e = *cheaper
				return e.toTolerance(ctx)
			}
		}
		if within := a.total(p) <= a.wanted(p, 0); within && a.believed(p) || a.givesUp(p, within) {
			a.conclude(p)
			return a.fine, nil
		}
		if lanes, err = a.nextLanes(p); err != nil {
			return nil, err
		}
	}
}

// setSteps begins the run anew.
func (a *approach) setSteps(ctx context.Context, steps int) (err error) {
	if steps != a.simulation.Grid.Steps() {
		if a.simulation, err = a.simulation.WithSteps(steps); err != nil {
			return err
		}
		a.opening = nil
	}
	if a.fine, err = newAccumulator(ctx, a.Estimator); err != nil {
		return err
	}
	a.begin(a.fine)
	a.outlook = forecast{most: a.mostLanes(), sobol: a.simulation.Sobol}
	a.gauge, err = a.newGauge(ctx)
	return err
}

// round extends the run to so many lanes, and updates its bias.
func (a *approach) round(ctx context.Context, lanes int64) (p price, err error) {
	if err := a.fine.Run(ctx, lanes, max(lanes, a.outlook.lanes)); err != nil {
		return p, err
	}
	if p = a.price(a.fine, 0); !p.Finite() {
		return p, a.simulation.Overflow()
	}
	// The gauge matters only to a run that may end here, or that could waste much on too few steps.
	if p.StdErr <= a.wanted(p, 0) || lanes >= a.mostLanes() || a.gauge.coarse == nil || lanes*mostGrowth > a.cheapLanes() {
		err = a.gauge.read(ctx, a.Estimator, p, lanes)
	}
	// Late in a run, a closer look costs far less than a new start that noise has caused.
	if wanted := a.wanted(p, 0); err == nil && p.StdErr < 2*wanted && a.gauge.bias > mostBias*wanted && a.gauge.bias < 2*wanted {
		err = a.gauge.read(ctx, a.Estimator, p, 3*lanes)
	}
	if a.bias, a.counted = a.gauge.bias, a.gauge.bias; a.gauge.outside {
		a.counted = 0
	}
	return p, err
}

// total returns the error that is to be brought within the tolerance. A bias that more steps can no longer mend is left out.
func (a *approach) total(p price) float64 {
	if a.gauge.exhausted && a.counted > mostBias*a.wanted(p, 0) {
		return p.StdErr
	}
	return p.Widened(a.counted).StdErr
}

// floor returns the error that neither paths nor steps lessen, and where most of it comes from.
func (a *approach) floor(p price) (floor float64, source string) {
	share, source := tableError(a.simulation)
	table := engine.Estimate{StdErr: float64(share * p.plain.Deviation)}
	if a.policyError() > table.StdErr {
		source = "the exercise policy and its dates"
	}
	return table.Widened(a.policyError()).Widened(a.correction.StdErr).StdErr, source
}

// wanted returns what the floor leaves of the tolerance, for a price that may be larger by some margin. If that is next to nothing, it is half of the floor.
func (a *approach) wanted(p price, margin float64) float64 {
	tolerance := a.simulation.Wanted(math.Abs(p.Value) + margin)
	floor, _ := a.floor(p)
	return max(remainder(tolerance, floor), floor/2)
}

// remainder returns the error that makes up a whole one with an independent part.
func remainder(whole, part float64) float64 {
	if part >= whole {
		return 0
	}
	share := part / whole
	return whole * math.Sqrt(1-float64(share*share))
}

// tableError is facts.TableError for the asset that has the largest.
func tableError(s *engine.Simulation) (most float64, source string) {
	for _, a := range s.Assets() {
		if share, from := facts.TableError(a.Model, s.Contract.Maturity); share > most {
			most, source = share, from
		}
	}
	return most, source
}

// givesUp reports whether the run must end all the same, and warns unless its error is within the tolerance.
func (a *approach) givesUp(p price, within bool) bool {
	s := a.simulation
	switch {
	case a.fine.Lanes >= a.mostLanes():
		if !within {
			a.warn(fmt.Sprintf("the limit of %d paths came before the tolerance", s.Paths))
		}
		return true
	case s.Tolerance == 0 && !within && a.fine.Lanes >= mostUnsigned && math.Abs(p.Value) <= 4*p.StdErr:
		a.warn("the price cannot be told from zero, so no share of it can be reached; give the tolerance in price units")
		return true
	}
	return false
}

// conclude warns of what kept the run from its tolerance, and notes its scrambles for those who repeat it.
func (a *approach) conclude(p price) {
	tolerance := a.simulation.Wanted(p.Value)
	if floor, source := a.floor(p); float64(floor*floor)*1.25 > tolerance*tolerance {
		a.warn(fmt.Sprintf("the tolerance is out of reach: an error of %.2g comes from %s, and more paths do not lessen it", floor, source))
	}
	if a.gauge.exhausted && a.bias > mostBias*tolerance {
		a.warn(fmt.Sprintf("with %d steps the bias may be %.2g, too much for the tolerance", a.simulation.Grid.Steps(), a.bias))
	}
	a.simulation = new(*a.simulation)
	a.simulation.Scrambles = a.fine.Scrambles
}
