package pricer

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

const (
	// maxDefaultSteps caps the steps that a model may ask for, to about a minute of a default run.
	maxDefaultSteps = 50_000
	// watchedStepJumps is the most jumps that a step may expect under continuous
	// monitoring, which treats the jumps of one step as a single one.
	watchedStepJumps = 1.0 / 32
	// extremeSteps is how many times more steps the extreme of a path needs than a barrier does: every level is then watched.
	extremeSteps = 8
	// sobolSteps is how many times more steps keep a model's bias below the smaller error of Sobol's points.
	sobolSteps = 2
	// firstOrderSteps is how many times more again a scheme needs whose bias, unlike QE's, falls only as 1/steps.
	firstOrderSteps = 4
)

// simulation is a trade laid out on a time grid.
type simulation struct {
	market      market.Market
	model       sim.Dynamics
	product     Product
	contract    contract
	scheme      sim.Scheme
	pace        sim.Pace
	neededSteps float64 // for the bias that sim.Pace aims at
	grid        *sim.Grid
	warnings    []string
}

// newSimulation validates a trade and chooses what the caller left open.
func (mc MonteCarlo) newSimulation(m market.Market, model sim.Model, product Product) (*simulation, error) {
	c, err := checkInputs(m, model, product)
	if err != nil {
		return nil, err
	}
	scheme, err := sim.ChooseScheme(model, mc.Scheme)
	if err != nil {
		return nil, err
	}
	s := &simulation{market: m, model: model.(sim.Dynamics), product: product, contract: c, scheme: scheme}
	s.pace = s.model.Pace(scheme, c.maturity)
	if mc.Greeks {
		s.paceForBumps()
	}
	s.neededSteps = s.defaultSteps()
	if mc.Sampler == Sobol && mc.Tolerance == 0 && s.pace.Steps > 1 {
		if s.pace.Steps *= sobolSteps; scheme != sim.QE {
			s.pace.Steps *= firstOrderSteps
		}
	}
	if s.pace.Native && (mc.Sampler == Sobol || mc.Antithetic) {
		return nil, fmt.Errorf("the %s scheme of %s draws by rejection, so it has neither Sobol nor antithetic paths", scheme, model.Info().Name)
	}
	if s.pace.Native && mc.Precision == kernels.Single {
		s.warnings = append(s.warnings, fmt.Sprintf("the %s scheme has double precision only", scheme))
	}
	s.warnings = append(s.warnings, c.checkLevels(m.Spot)...)
	if mc.Steps > 0 {
		return s.withSteps(mc.Steps)
	}
	return s.withSteps(s.perDate(s.capped(s.defaultSteps(), fmt.Sprintf("the %s scheme needs for these parameters", scheme))))
}

// defaultSteps is how many keep the bias as small as sim.Pace says.
func (s *simulation) defaultSteps() float64 {
	if s.contract.continuous {
		watched := s.pace.WatchedSteps
		if s.contract.draws {
			watched *= extremeSteps
		}
		return max(s.pace.Steps, watched)
	}
	return s.pace.Steps
}

// perDate rounds steps up, to as many for each of the contract's dates.
func (s *simulation) perDate(steps int) int {
	n := max(len(s.contract.dates), 1)
	return (steps + n - 1) / n * n
}

// withSteps returns the simulation on a grid of so many steps, or of as many as it cannot do without.
func (s simulation) withSteps(steps int) (_ *simulation, err error) {
	s.warnings = slices.Clip(s.warnings)
	steps = max(steps, int(math.Ceil(min(s.pace.Fewest, sim.MaxSteps+1))))
	if jumps := s.pace.JumpRate * s.contract.maturity; s.contract.continuous && jumps/watchedStepJumps > float64(steps) {
		steps = max(steps, s.capped(jumps/watchedStepJumps, "continuous monitoring needs for so many jumps"))
	}
	s.grid, err = s.newGrid(s.gridDates(), steps)
	return &s, err
}

func (s *simulation) newGrid(dates []float64, steps int) (*sim.Grid, error) {
	grid, err := sim.NewGrid(dates, steps)
	if err == nil {
		grid.Watched = s.contract.continuous
	}
	return grid, err
}

// watching returns the simulation of a product that only looks at the spot on these of the grid's times.
func (s simulation) watching(dates []float64) *simulation {
	s.contract.dates, s.contract.continuous = dates, false
	return &s
}

// secondMoment returns the mean square of the spot over its forward at maturity: infinite
// if the spot has no variance, and otherwise 1 for a model that cannot tell.
func (s *simulation) secondMoment() float64 {
	m, known := s.model.(sim.Transform)
	if !known && !s.pace.InfiniteVariance {
		return 1
	}
	if known {
		if _, highestMoment := m.Strip(s.contract.maturity); highestMoment >= 2 {
			return portable(math.Exp(min(real(m.Cumulant(2, s.contract.maturity)), 700)))
		}
	}
	return math.Inf(1)
}

// capped returns the steps that something needs, or the cap and a warning.
func (s *simulation) capped(steps float64, who string) int {
	if steps <= maxDefaultSteps {
		return max(int(math.Ceil(steps)), 1)
	}
	s.warnings = withWarnings(s.warnings, fmt.Sprintf(
		"the price may be biased: %d steps are fewer than the %.2g that %s", maxDefaultSteps, steps, who))
	return maxDefaultSteps
}

// gridDates returns the times that must be on the grid. A Brownian bridge needs
// a constant drift, so under continuous monitoring the curves' nodes are among them.
func (s *simulation) gridDates() []float64 {
	dates := slices.Concat(s.contract.dates, s.pace.Dates, []float64{s.contract.maturity})
	if s.contract.continuous {
		dates = slices.Concat(dates, s.market.Rate.Times(), s.market.Dividend.Times())
	}
	dates = slices.DeleteFunc(dates, func(t float64) bool { return t > s.contract.maturity })
	slices.Sort(dates)
	return slices.Compact(dates)
}

func (s *simulation) moment(t float64) moment {
	interest := s.market.Rate.Integral(t)
	return moment{Time: t, Growth: interest - s.market.Dividend.Integral(t), Interest: interest}
}

// interval returns step i of a grid. Only continuous monitoring needs more than its times.
func (s *simulation) interval(grid *sim.Grid, i int) interval {
	from, to := grid.Time(i), grid.Time(i+1)
	if !s.contract.continuous {
		return interval{Time: from, Dt: to - from}
	}
	before, after := s.moment(from), s.moment(to)
	return interval{from, to - from, before.Growth, after.Growth, after.Interest, after.Interest - before.Interest}
}

func (s *simulation) watch() watch {
	if !s.contract.continuous {
		return watch{}
	}
	return watch{true, s.contract.draws, s.pace.JumpRate > 0, s.contract.paysAtHit}
}

// holding returns a valid product as a holding in the simulation's market.
func (s *simulation) holding(product Product, undiscounted bool) holding {
	return holding{spot: s.market.Spot, undiscounted: undiscounted, formula: func() formula {
		c, _ := product.contract()
		return c.formula
	}}
}
