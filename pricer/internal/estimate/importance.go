package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// A payoff that few paths reach is priced under a tilt, which the cross-entropy method finds: each shift has the mean and the spread
// of the paths' normal numbers, weighted by what they pay. Nothing is assumed of the payoff, so it serves scripts too.

const (
	// A tilt is looked for if fewer than rarePayers of the pilot's paths pay. With fewer than blindPayers, the pilot says nothing of the variance.
	rarePayers, blindPayers = 128, 16

	// The first rounds of a search have searchLanes, and each of the others twice as many as the one before.
	searchLanes, searchRounds = 1024, 8
	// The search ends once so many of searchLanes pay, or once twice as many lanes do and their share has ceased to grow.
	enoughPayers = 128
	// leastPaid is the smallest payoff whose fourth power, which a standard error needs, does not underflow.
	leastPaid = 1e-75
	// wideNormals is how many of the first normal coordinates the exploration widens, for each asset and in all.
	wideNormals, mostWideNormals = 4, 12
	wideUniforms                 = 6
)

// explorationScales are tried in turn. They reach events of about 8 and 16 standard deviations.
var explorationScales = []float64{3, 6}

// mayTilt reports whether a pilot run shows a payoff that importance sampling could serve.
func (e *Estimator) mayTilt(paid column) bool {
	s := e.simulation
	decided := s.Contract.Decided != nil && s.Contract.Decided(s.Market.Spot)
	return s.Adapts() && s.Sobol && !s.Antithetic && e.policy == nil && !e.tailMatched && !decided && e.correction.simulation == nil && paid.payers() < rarePayers
}

// tilt gives the estimator importance sampling in place of its controls, if that leaves less variance than they do.
func (e *Estimator) tilt(ctx context.Context, paid, controlled column) error {
	tilt, err := e.findTilt(ctx)
	if tilt == nil {
		return err
	}
	s := *e.simulation
	s.Tilt = tilt
	tilted := Estimator{simulation: &s, trade: e.trade, spotMoment: e.spotMoment, warnings: e.warnings}
	if _, err := tilted.pilot(ctx, nil); err != nil {
		return err
	}
	blind := paid.payers() < blindPayers
	if left, _ := controlled.spread(); !blind && tilted.deviation >= left {
		return nil
	}
	*e = tilted
	plan, err := e.tiltedPlan(ctx, tilt)
	if err == nil && blind && plan.TiltFallsShort() {
		e.warn("few paths pay, and importance sampling cannot shift all that leads there, such as jumps, regimes or a random level: the price may be too low")
	}
	return err
}

// findTilt returns nil if it finds none under which enough paths pay.
func (e *Estimator) findTilt(ctx context.Context) (*engine.Tilt, error) {
	tilt, err := e.explore(ctx)
	for round, before := 1, 0.0; tilt != nil && err == nil; round++ {
		var r searchRound
		if r, err = e.search(ctx, tilt, round); err != nil {
			break
		}
		payers := r.paid.payers()
		share := payers / float64(len(r.paid))
		switch tilt = refit(tilt, r.resample()); {
		case share*searchLanes >= enoughPayers, payers >= 2*enoughPayers && share < 1.25*before:
			return tilt, nil
		case round == searchRounds && payers >= blindPayers:
			return tilt, nil
		case round == searchRounds:
			return nil, nil
		}
		before = share
	}
	return nil, err
}

// searchRound is the size of what each lane pays under a tilt.
type searchRound struct {
	plan *engine.Plan
	seed uint64
	paid column
}

func (e *Estimator) tiltedPlan(ctx context.Context, tilt *engine.Tilt) (*engine.Plan, error) {
	s := *e.simulation
	s.Tilt = tilt
	plan := s.NewPlan()
	plan.AddOutput(0, plan.Hold(engine.Base, e.trade))
	return plan, plan.Compile(ctx)
}

func (e *Estimator) search(ctx context.Context, tilt *engine.Tilt, round int) (r searchRound, err error) {
	if r.plan, err = e.tiltedPlan(ctx, tilt); err != nil {
		return r, err
	}
	r.seed = engine.ForTilt.Seed(e.simulation.Seed, round)
	columns, err := r.plan.Columns(ctx, engine.Lanes{Seed: r.seed, Count: searchLanes << max(round-2, 0)})
	for _, x := range columns[0] {
		if !(engine.Estimate{Value: x}).Finite() || math.Abs(x) < leastPaid {
			x = 0 // a path that only the search goes to
		}
		r.paid = append(r.paid, math.Abs(x))
	}
	return r, err
}

// explore widens the leading coordinates until some paths pay, and returns a first tilt towards those, or nil.
func (e *Estimator) explore(ctx context.Context) (*engine.Tilt, error) {
	plan, err := e.tiltedPlan(ctx, &engine.Tilt{})
	if err != nil {
		return nil, err
	}
	wide := wideCoordinates(plan.Coordinates(), len(e.simulation.Assets()))
	for _, scale := range explorationScales {
		all := engine.Shift{Share: 1, Laws: slices.Repeat([]engine.Normal{{Deviation: 1}}, slices.Max(wide)+1)}
		for _, k := range wide {
			all.Laws[k].Deviation = scale
		}
		r, err := e.search(ctx, &engine.Tilt{Shifts: []engine.Shift{all}}, 0)
		if err != nil {
			return nil, err
		}
		var points []point
		for lane, paid := range r.paid {
			if paid > 0 {
				p := point{normals: make([]float64, len(all.Laws)), mass: paid}
				for _, k := range wide {
					p.normals[k] = r.plan.Normal(r.seed, uint64(lane), k)
				}
				points = append(points, p)
			}
		}
		if len(points) > 0 {
			return firstTilt(all, points), nil
		}
	}
	return nil, nil
}

// wideCoordinates returns the first few that give normal numbers, and that give uniform ones, such as a count of jumps.
func wideCoordinates(uniform []bool, assets int) (wide []int) {
	left := map[bool]int{false: min(wideNormals*assets, mostWideNormals), true: wideUniforms}
	for k, kind := range uniform {
		if left[kind]--; left[kind] >= 0 {
			wide = append(wide, k)
		}
	}
	return wide
}

// resample returns some lanes, drawn evenly along the sum of what they pay. That spares working out the normal numbers of all.
func (r searchRound) resample() (points []point) {
	spacing, sum, drawn := r.paid.mean()*float64(len(r.paid))/max(enoughPayers, r.paid.payers()/2), 0.0, 0.0
	coordinates := len(r.plan.Coordinates())
	for lane := 0; lane < len(r.paid) && spacing > 0; lane++ {
		sum += r.paid[lane]
		if due := math.Round(sum / spacing); due > drawn {
			p := point{normals: make([]float64, coordinates), mass: due - drawn}
			for k := range p.normals {
				p.normals[k] = r.plan.Normal(r.seed, uint64(lane), k)
			}
			points, drawn = append(points, p), due
		}
	}
	return points
}
