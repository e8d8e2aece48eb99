package calib

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	gapPaths    = 1 << 18
	gapExpiries = 64    // at most, evenly spread
	largeGap    = 25e-4 // in volatility
	leastDelta  = 0.01  // of a put or a call that counts
)

// measureGap returns [Fit.LeverageGap], given the local volatility's prices by maturity and then by strike.
// One simulation passes through all expiries, on paths that the leverage has not seen.
func (o Options) measureGap(ctx context.Context, model sim.SLV, points []Point, progress func(done, total int64)) (gap float64, warnings []string, err error) {
	tallies := talliesOf(points)
	if len(tallies) == 0 {
		return 0, []string{"no quote lies between 1 and 99 delta, so the gap between the simulation and the surface is not measured"}, nil
	}
	dates := make([]float64, len(tallies))
	for j, t := range tallies {
		dates[j] = t.maturity
	}
	mc := pricer.MonteCarlo{Paths: gapPaths, Seed: o.Seed, Device: o.Device, Progress: progress}
	_, err = mc.Simulate(ctx, market.Flat(1, 0, 0), model, dates, func(path pricer.Path) error {
		for j, t := range tallies {
			t.add(path.Spot[j])
		}
		return nil
	})
	if err != nil {
		return 0, nil, err
	}
	var gaps []float64
	for _, t := range tallies {
		gaps = append(gaps, t.gaps()...)
	}
	for _, x := range gaps {
		gap += x * x / float64(len(gaps))
	}
	if gap = math.Sqrt(gap); math.IsNaN(gap) || math.IsInf(gap, 0) {
		return 0, nil, fmt.Errorf("slv: the paths are not finite at a mixing of %v; use less", model.Mixing)
	}
	if gap > largeGap {
		warnings = []string{fmt.Sprintf("at a mixing of %v the simulation misses the surface by %.0f bp of volatility (root mean square, from 1 to 99 delta): use less mixing, or more steps",
			model.Mixing, 1e4*gap)}
	}
	return gap, warnings, nil
}

// tally sums up the paths at one expiry, in units of the forward.
type tally struct {
	maturity      float64
	strikes, vols []float64 // rising, with the local volatility's implied ones
	// The number of paths and the sum of their spots, below the first strike and from each strike to the next.
	counts, sums []float64
}

func talliesOf(points []Point) (tallies []*tally) {
	for _, p := range points {
		maturity, strike := p.Quote.Maturity, p.Quote.Strike/p.Forward
		if delta := callDelta(strike, maturity, p.ModelVol); !(delta >= leastDelta && delta <= 1-leastDelta) {
			continue
		}
		if len(tallies) == 0 || tallies[len(tallies)-1].maturity != maturity {
			tallies = append(tallies, &tally{maturity: maturity, counts: []float64{0}, sums: []float64{0}})
		}
		t := tallies[len(tallies)-1]
		t.strikes, t.vols, t.counts, t.sums = append(t.strikes, strike), append(t.vols, p.ModelVol), append(t.counts, 0), append(t.sums, 0)
	}
	if n := len(tallies); n > gapExpiries {
		for j := range gapExpiries {
			tallies[j] = tallies[j*(n-1)/(gapExpiries-1)]
		}
		tallies = tallies[:gapExpiries]
	}
	return tallies
}

func callDelta(strike, maturity, vol float64) float64 {
	deviation := vol * math.Sqrt(maturity)
	return distuv.UnitNormal.CDF(deviation/2 - math.Log(strike)/deviation)
}

func (t *tally) add(spot float64) {
	i, _ := slices.BinarySearch(t.strikes, spot)
	t.counts[i]++
	t.sums[i] += spot
}

// gaps returns the paths' implied volatility less the surface's, at each strike.
func (t *tally) gaps() []float64 {
	var paths, total, below, sumBelow float64
	for i := range t.counts {
		paths, total = paths+t.counts[i], total+t.sums[i]
	}
	gaps := make([]float64, len(t.strikes))
	for i, strike := range t.strikes {
		below, sumBelow = below+t.counts[i], sumBelow+t.sums[i]
		// The spot, whose mean is 1, is a control, in the amount that would hedge the put.
		put := (strike*below-sumBelow)/paths + (1-callDelta(strike, t.maturity, t.vols[i]))*(total/paths-1)
		vol, err := market.ImpliedVol(market.Put, 1, strike, t.maturity, put)
		if err != nil { // to first order, then
			vol = t.vols[i] + (put-market.Black(market.Put, 1, strike, t.maturity, t.vols[i]))/market.BlackVega(1, strike, t.maturity, t.vols[i])
		}
		gaps[i] = vol - t.vols[i]
	}
	return gaps
}
