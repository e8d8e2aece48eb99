package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// mostGrowth is by how much one round may multiply the lanes, so that a bias shows before many are spent.
	mostGrowth = 8
	// cheapSteps is how many path-steps are not worth that care.
	cheapSteps = 1 << 21
	// dearRun is how many times more are worth changing the method after the opening.
	dearRun = 8
	// sobolGain is about how many times less variance a Sobol point has in a long run than in its opening.
	sobolGain = 2
	// mostScrambles bounds those of a run that adds more, where doubling its lanes would overshoot.
	mostScrambles = 2 * engine.Scrambles
	// mostUnsigned is the most lanes for a price that a relative tolerance cannot tell from zero.
	mostUnsigned = 1 << 22
)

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
	if err := a.setSteps(ctx, e.firstSteps()); err != nil {
		return nil, err
	}
	lanes := min(e.firstLanes(), a.mostLanes())
	for {
		p, err := a.round(ctx, lanes)
		if err != nil {
			return nil, err
		}
		wanted, total := a.wanted(p, 0), p.Widened(e.counted).StdErr
		a.outlook.update(lanes, total, wanted, a.fewestLanes(p))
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
		if e.counted > mostBias*wanted && a.gauge.exhausted {
			total = p.StdErr // more paths would not help
		}
		if total <= wanted && a.believed(p) || a.givesUp(p, total <= wanted) {
			a.conclude(p)
			return a.fine, nil
		}
		if a.gauge.certain && e.counted <= mostBias*wanted {
			total, wanted = p.StdErr, remainder(wanted, e.counted) // more paths leave it as it is
		} else if a.gauge.coarse != nil && e.counted == 0 {
			wanted = remainder(wanted, aimedBias*wanted)
		}
		if lanes, err = a.nextLanes(p, total/wanted); err != nil {
			return nil, err
		}
	}
}

// isDear reports whether a run that has this price after its opening will take far longer than compiling some more kernels.
func (a *approach) isDear(p price) bool {
	return a.opening != nil && a.plainLanes(p) > dearRun*float64(a.cheapLanes())
}

// plainLanes guesses from the opening how many the run takes as it stands.
func (a *approach) plainLanes(p price) float64 {
	excess := p.StdErr / a.wanted(p, p.StdErr)
	return float64(p.Lanes) * excess * excess / sobolGain
}

// economize returns an estimator that reaches the tolerance sooner, or nil. It has a second level, or is rid of controls
// that explain only what Sobol's points integrate well anyway.
func (a *approach) economize(ctx context.Context, p price) (*Estimator, error) {
	if a.mayThin(p) {
		if coarse, err := a.thin(ctx, p); coarse != nil || err != nil {
			return coarse, err
		}
	}
	if len(a.controls) < 2 || a.heavyTailed || p.StdErr < 0.95*p.plain.StdErr {
		return nil, nil
	}
	plain := *a.Estimator
	plain.controls = nil
	return &plain, nil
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
		err = a.gauge.read(ctx, a.Estimator, a.fine, p)
	}
	if a.bias, a.counted = a.gauge.bias, a.gauge.bias; a.gauge.outside {
		a.counted = 0
	}
	return p, err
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
	if part == 0 {
		return whole
	}
	return math.Sqrt(max(float64(whole*whole)-float64(part*part), 0))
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

// cheapLanes returns how many take about as long as a few rounds do by themselves.
func (a *approach) cheapLanes() int64 {
	return cheapSteps / int64(a.simulation.Grid.Steps()*len(a.simulation.Assets()))
}

func (a *approach) mostLanes() int64 {
	most := a.simulation.Lanes()
	if a.simulation.Sobol && most > mostScrambles*kernels.SobolLanes {
		most -= most % kernels.SobolLanes // so many lanes come in whole scrambles
	}
	return most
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
	case s.Tolerance == 0 && !within && a.fine.Lanes >= mostUnsigned && math.Abs(p.Value) < 4*p.StdErr:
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

// nextLanes returns how many lanes to try next, given the error over the one that is wanted.
func (a *approach) nextLanes(p price, excess float64) (int64, error) {
	s, lanes := a.simulation, float64(a.fine.Lanes)
	if !(excess > 1) || s.Tolerance == 0 && math.Abs(p.Value) < 4*p.StdErr {
		excess = min(max(excess, 1), 2) // the tolerance itself is still in doubt
		if math.IsNaN(excess) {
			excess = 1
		}
	}
	// The margin allows for the noise of the standard error, which would otherwise cost another round every second time.
	needed := max(1.05*lanes*excess*excess, a.fewestLanes(p))
	hoped := needed
	if full := float64(a.fine.Scrambles * kernels.SobolLanes); s.Sobol && lanes < full {
		// At best the error falls as 1/lanes, until each scramble is full.
		hoped = max(lanes*excess*excess/min(full/lanes, excess), a.fewestLanes(p))
	}
	if hoped > limit.Paths && s.Paths == limit.Paths {
		return 0, fmt.Errorf("tolerance is %.3g, which would take about %.0e paths; the limit is %.0e", s.Wanted(p.Value), hoped, float64(limit.Paths))
	}
	most := max(mostGrowth*lanes, float64(a.cheapLanes()))
	next := a.roundLanes(min(needed, most), min(1.5*hoped, most))
	return min(next, a.mostLanes()), nil
}

// roundLanes returns more lanes than there are: those that are needed, or under Sobol sampling those that may be enough.
//
// A scramble is best with a power of two. So each at least doubles, unless a few more scrambles are all that is needed.
func (a *approach) roundLanes(needed, hoped float64) int64 {
	lanes, scrambles := a.fine.Lanes, a.fine.Scrambles
	if !a.simulation.Sobol {
		return (int64(needed)/kernels.ChunkLanes + 1) * kernels.ChunkLanes
	}
	each := lanes / scrambles
	if each >= kernels.SobolLanes {
		return (int64(needed)/(2*kernels.SobolLanes) + 1) * 2 * kernels.SobolLanes
	}
	more := max((int64(needed)/each/2+1)*2, scrambles+2)
	if 5*more <= 8*scrambles && more <= mostScrambles && more*each <= a.mostLanes() {
		a.fine.Scrambles = more
		return more * each
	}
	return scrambles * min(max(powerOfTwo(hoped/float64(scrambles)), 2*each), kernels.SobolLanes)
}

// powerOfTwo rounds down.
func powerOfTwo(x float64) int64 {
	_, exponent := math.Frexp(max(x, 1))
	return 1 << (exponent - 1)
}
