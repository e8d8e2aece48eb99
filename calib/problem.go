package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// The work of the polish.
const (
	semifinalists   = 8    // of the cheap descents' ends, those that are priced exactly
	finalists       = 3    // of those, the most that descend further
	finalistLag     = 1.25 // the most that a finalist costs, over the best
	cheapIterations = 150
	exactIterations = 50
	polishRounds    = cheapIterations + exactIterations
)

// problem is what every optimiser works on: it searches with the cheap
// objective, and hands its best points to polish and then to fit.
type problem struct {
	surface market.Surface
	space   *space
	cheap   *cheap
	exact   *exact
	began   time.Time
}

func newProblem(model sim.Transform, surface market.Surface, dev device.Device) (*problem, error) {
	began := time.Now()
	space, err := newSpace(model)
	if err != nil {
		return nil, err
	}
	smiles, err := smilesOf(surface)
	if err != nil {
		return nil, err
	}
	if dev == nil {
		dev = device.Default()
	}
	cheap, err := newCheap(space, sample(smiles), dev)
	if err != nil {
		return nil, err
	}
	return &problem{surface, space, cheap, &exact{space: space, smiles: smiles}, began}, nil
}

// starts returns how many starts the polish should have. Local minima multiply
// with the parameters: Heston rarely has two, and Bates often has five.
func (p *problem) starts() int {
	n := len(p.space.axes)
	return max(4, min(n*n/2, 64))
}

// negligible returns the cost of missing every quote by vol.
func (p *problem) negligible(vol float64) float64 {
	return float64(len(p.surface.Quotes)) * vol * vol
}

// bestExact returns the points that the exact pricer can price, the best first.
func (p *problem) bestExact(ctx context.Context, points []point) ([]candidate, error) {
	scored, err := objective(p.exact.residuals).score(ctx, points)
	if err != nil {
		return nil, err
	}
	scored = slices.DeleteFunc(scored, func(c candidate) bool { return math.IsInf(c.cost, 1) })
	if len(scored) == 0 {
		return nil, fmt.Errorf("calib: no candidate can be priced: %w", cmp.Or(p.exact.failure, errors.New("the errors overflow")))
	}
	rank(scored)
	return scored, nil
}

// polish descends from every start under the cheap objective, and from the best
// ends under the exact one. It reports up to polishRounds rounds to progress.
func (p *problem) polish(ctx context.Context, starts []point, progress func(round int)) (*descent, error) {
	rough, err := leastSquares{
		objective: p.cheap.residuals, iterations: cheapIterations, progress: progress,
		damping: 1e-2, tolerance: 1e-7, negligible: p.negligible(1e-8), horizon: 200,
	}.minimize(ctx, starts)
	if err != nil {
		return nil, err
	}
	ends := make([]candidate, len(rough))
	for i, d := range rough {
		ends[i] = d.candidate
	}
	// The cheap objective is blunt in the wings, so the exact one picks the finalists.
	scored, err := p.bestExact(ctx, pointsOf(distinct(ends, semifinalists, sameBasin)))
	if err != nil {
		return nil, err
	}
	n, perfect := 1, scored[0].cost < p.negligible(1e-5)
	for !perfect && n < min(finalists, len(scored)) && scored[n].cost < finalistLag*scored[0].cost {
		n++
	}
	fine, err := leastSquares{
		objective: p.exact.residuals, iterations: exactIterations,
		progress: func(round int) { progress(cheapIterations + round) },
		damping:  1e-6, tolerance: 1e-7, negligible: p.negligible(1e-8), horizon: 4,
	}.minimize(ctx, pointsOf(scored[:n]))
	if err != nil {
		return nil, err
	}
	return fine[0], nil
}

// fit returns the result of an optimiser that ended at best.
func (p *problem) fit(ctx context.Context, best point, stop string) (Fit, error) {
	model, err := p.space.model(best)
	if err != nil {
		return Fit{}, err
	}
	c, err := compare(ctx, model, pricer.Exact, p.surface, p.exact.smiles)
	if err != nil {
		return Fit{}, err
	}
	return Fit{
		Model:       model,
		Market:      p.surface.Market,
		Date:        p.surface.Date,
		Quotes:      len(p.surface.Quotes),
		Errors:      Measure(c.sorted),
		Method:      pricer.Exact,
		Evaluations: p.cheap.evaluations + p.exact.evaluations,
		Elapsed:     time.Since(p.began),
		Device:      p.cheap.report.Device,
		Stop:        stop,
		Warnings:    slices.Concat(doubts(c.misses, len(best)), p.space.boundWarnings(best), p.cheap.report.Warnings),
	}, nil
}
