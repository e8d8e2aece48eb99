package calib

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	gapPaths    = 1 << 17
	gapExpiries = 6     // at most, since each needs a leverage of its own
	gapStrikes  = 16    // at most, of one expiry
	leastDelta  = 0.01  // of a put or a call that counts
	largeGap    = 25e-4 // in volatility
)

// measureGap returns [Fit.LeverageGap], given the local volatility's prices by maturity and then by strike.
// Each expiry is simulated on the time grid that a European option gets by default. One simulation
// through all of them would give the short ones a few steps only, and measure that instead.
func (o Options) measureGap(ctx context.Context, model sim.SLV, m market.Market, points []Point, progress func(done, total int64)) (gap float64, warnings []string, err error) {
	smiles := evenly(coreSmiles(points), gapExpiries)
	if len(smiles) == 0 {
		return 0, []string{"no quote lies between 1 and 99 delta, so the gap between the simulation and the surface is not measured"}, nil
	}
	count := 0
	for j, smile := range smiles {
		gaps, err := o.gapsAt(ctx, model, escrow.At(m, smile[0].Quote.Maturity), evenly(smile, gapStrikes))
		if err != nil {
			return 0, nil, err
		}
		for _, x := range gaps {
			gap, count = math.Hypot(gap, x), count+1
		}
		progress(int64(j+1), int64(len(smiles)))
	}
	if gap /= math.Sqrt(float64(count)); math.IsNaN(gap) || math.IsInf(gap, 0) {
		return 0, nil, fmt.Errorf("slv: the paths are not finite at a mixing of %v; use less", model.Mixing)
	}
	if gap > largeGap {
		warnings = []string{fmt.Sprintf("at a mixing of %v the simulation misses the surface by %.0f bp of volatility (root mean square, from 1 to 99 delta): use less mixing, or more steps",
			model.Mixing, 1e4*gap)}
	}
	return gap, warnings, nil
}

// coreSmiles returns the points from 1 to 99 delta, by maturity.
func coreSmiles(points []Point) (smiles [][]Point) {
	maturity := 0.0
	for _, p := range points {
		if delta := objective.BlackDelta(market.Call, p.Quote.Strike/p.Forward, p.Quote.Maturity, p.ModelVol); !(delta >= leastDelta && delta <= 1-leastDelta) {
			continue
		}
		if p.Quote.Maturity != maturity {
			maturity, smiles = p.Quote.Maturity, append(smiles, nil)
		}
		smiles[len(smiles)-1] = append(smiles[len(smiles)-1], p)
	}
	return smiles
}

// evenly returns at most so many items, evenly spread, with the first and the last.
func evenly[T any](all []T, most int) []T {
	few := make([]T, min(len(all), most))
	for i := range few {
		few[i] = all[i*(len(all)-1)/max(len(few)-1, 1)]
	}
	return few
}

// gapsAt returns the simulated implied volatility less the surface's, at points of one maturity.
// The paths are not those that have calibrated the leverage.
func (o Options) gapsAt(ctx context.Context, model sim.SLV, forward escrow.Forward, points []Point) ([]float64, error) {
	maturity, options := forward.Maturity, make([]pricer.Product, len(points))
	for i, p := range points {
		option := pricer.European{Type: market.Call, Strike: forward.Pure(p.Quote.Strike), Maturity: maturity}
		if option.Strike < 1 {
			option.Type = market.Put
		}
		options[i] = option
	}
	// Left to themselves, Sobol's points would take more steps than a plain price does.
	steps := int(math.Ceil(model.Pace(sim.QE, maturity).Steps))
	mc := pricer.MonteCarlo{Paths: gapPaths, Steps: steps, Sampler: pricer.Sobol, Seed: o.Seed, Device: o.Device}
	results, err := mc.PriceAll(ctx, market.Flat(1, 0, 0), model, options)
	if err != nil {
		return nil, err
	}
	gaps := make([]float64, len(points))
	for i, r := range results {
		option, strike := options[i].(pricer.European), points[i].Quote.Strike
		want, _ := forward.PureVol(strike, points[i].ModelVol)
		vol, err := market.ImpliedVol(option.Type, 1, option.Strike, maturity, r.Price)
		if err != nil { // to first order, then
			vol = want + (r.Price-market.Black(option.Type, 1, option.Strike, maturity, want))/market.BlackVega(1, option.Strike, maturity, want)
		}
		gaps[i] = forward.Slope(strike, points[i].ModelVol, want) * (vol - want)
	}
	return gaps, nil
}
