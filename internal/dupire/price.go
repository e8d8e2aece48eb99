package dupire

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"
	"sync"
)

// Accuracy is that of [Surface.Prices], as a share of the forward, where it gives no warning.
const Accuracy = 1e-6

// Prices returns the undiscounted prices of the options that are out of the money, with a shift
// added to the local volatility. Strikes and prices are over the forward, and the surface is valid.
func (s Surface) Prices(ctx context.Context, shift, maturity float64, strikes []float64) (prices []float64, warnings []string, err error) {
	prices = make([]float64, len(strikes))
	if maturity <= 0 {
		return prices, nil, nil
	}
	solved := solutionFor(s, shift, maturity)
	values, err := solved.at(ctx, maturity)
	if err != nil {
		return nil, nil, err
	}
	worst := 0.0
	for i, strike := range strikes {
		x := math.Log(strike)
		coarse, inCoarse := solved.levels[0].grid.stencilAt(x)
		fine, inFine := solved.levels[1].grid.stencilAt(x)
		if !inCoarse || !inFine {
			continue
		}
		rough, better := coarse.logPrice(values[0]), fine.logPrice(values[1])
		if price := extrapolate(x, rough, better); price > 1e10*tinyPrice {
			prices[i], worst = price, max(worst, math.Abs(math.Exp(better)-math.Exp(rough)))
		}
	}
	// What extrapolation leaves is a fraction of the gap between the grids.
	if miss := worst / 8; miss > Accuracy {
		warnings = []string{fmt.Sprintf("the local volatility is rough or large, so the forward equation's prices may be off by %.0e of the forward", miss)}
	}
	return prices, warnings, nil
}

// timeValues is u on a coarse grid, and on one that is twice as fine.
type timeValues [2][]float64

// solution is the forward equation of one surface, solved as far as it has been asked for.
// Its grids do not depend on the strikes, so a price is the same alone and among others.
type solution struct {
	surface Surface
	shift   float64
	times   []float64 // zero, the surface's maturities, and one before or after them

	mu       sync.Mutex
	levels   [2]forward
	reached  []timeValues // at the times
	lastTime float64      // the latest request between two times, which a derivative by the strike repeats
	last     timeValues
}

// recent keeps the solutions that were used last, the latest at the end. All maturities of a book or a chain share one.
var recent struct {
	sync.Mutex
	solutions []*solution
}

func solutionFor(s Surface, shift, maturity float64) *solution {
	const kept = 4
	times := []float64{0}
	for _, smile := range s {
		times = append(times, smile.Maturity)
	}
	if maturity < times[1] {
		times = []float64{0, maturity}
	} else if maturity > times[len(s)] {
		times = append(times, maturity)
	}
	recent.Lock()
	defer recent.Unlock()
	i := slices.IndexFunc(recent.solutions, func(k *solution) bool {
		return k.shift == shift && slices.Equal(k.times, times) && slices.EqualFunc(k.surface, s, Smile.equal)
	})
	if i < 0 {
		recent.solutions = append(recent.solutions, newSolution(s.clone(), shift, times))
		recent.solutions = slices.Delete(recent.solutions, 0, max(len(recent.solutions)-kept, 0))
	} else {
		found := recent.solutions[i]
		recent.solutions = append(slices.Delete(recent.solutions, i, i+1), found)
	}
	return recent.solutions[len(recent.solutions)-1]
}

func (s Smile) equal(other Smile) bool {
	return s.Maturity == other.Maturity && s.Width == other.Width && slices.Equal(s.X, other.X) && slices.Equal(s.LogVol, other.LogVol)
}

func (s Surface) clone() Surface {
	own := slices.Clone(s)
	for j := range own {
		own[j].X, own[j].LogVol = slices.Clone(own[j].X), slices.Clone(own[j].LogVol)
	}
	return own
}

func newSolution(s Surface, shift float64, times []float64) *solution {
	const deviations, narrowest, furthest = 10, 1e-10, 300
	var atm [1]float64
	s.Vols(atm[:], 0, []float64{0}, shift)
	// Only a shift that removes most of the volatility moves the nodes, so that a vega is smooth.
	width := 4 * atm[0] * math.Sqrt(times[1])
	variance, outermost := 0.0, 0.0
	for j, t := range times[1:] {
		smile := s[min(j, len(s)-1)]
		highest := math.Exp(slices.Max(smile.LogVol)) + max(shift, 0)
		variance += highest * highest * (t - times[j])
		width, outermost = min(width, s.Width(t)), max(outermost, -smile.X[0], smile.X[len(smile.X)-1])
	}
	width = max(width, narrowest)
	reach := min(outermost+width+deviations*math.Sqrt(variance)+variance/2, furthest)
	solved := &solution{surface: s, shift: shift, times: times, reached: make([]timeValues, 1)}
	for k, refinement := range []int{2, 4} {
		solved.levels[k] = newForward(width, -reach, reach, refinement)
		solved.levels[k].surface, solved.levels[k].shift = s, shift
		solved.reached[0][k] = make([]float64, len(solved.levels[k].grid.X))
	}
	return solved
}

// at returns the time values at a maturity up to the last of the times. The caller must not change them.
func (s *solution) at(ctx context.Context, maturity float64) (timeValues, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := sort.SearchFloat64s(s.times, maturity)
	for j := len(s.reached); j <= next && s.times[j] <= maturity; j++ {
		if err := ctx.Err(); err != nil {
			return timeValues{}, err
		}
		s.reached = append(s.reached, s.towards(j, s.times[j]))
	}
	if maturity == s.times[next] {
		return s.reached[next], nil
	}
	if maturity != s.lastTime {
		s.lastTime, s.last = maturity, s.towards(next, maturity)
	}
	return s.last, ctx.Err()
}

// towards solves from the time before times[j] to a maturity. It takes as many steps
// as the whole interval does, which keeps a price smooth in the maturity.
func (s *solution) towards(j int, maturity float64) (values timeValues) {
	for k, level := range s.levels {
		values[k] = slices.Clone(s.reached[j-1][k])
		level.advance(values[k], s.times[j-1], maturity, stepsBetween(s.times[j-1], s.times[j]), nil)
	}
	return values
}
