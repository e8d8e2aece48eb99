package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

const (
	// maxDefaultSteps caps the steps that a model may ask for, to about a minute of a default run.
	maxDefaultSteps = 50_000
	// MonitoredStepJumps is the most jumps that a step may expect under continuous
	// monitoring, which treats the jumps of one step as a single one.
	MonitoredStepJumps = 1.0 / 32
	// slopedSteps is how many times more steps continuous monitoring needs, if its bias too is of second order. With a slope but of first order, it needs twice that.
	slopedSteps = 1.5
	// extremeSteps is how many times more steps the extreme of a path needs than a barrier does otherwise: every level is then monitored.
	extremeSteps = 8
	// escrowSteps times the escrow over the rest of the spot is how many steps continuous monitoring needs for cash dividends.
	escrowSteps = 500
	// firstShare is the part of its usual steps with which a scheme of second order starts towards a tolerance, which measures their bias.
	firstShare = 2.0 / 3
	// sobolSteps is how many times more steps keep a model's bias below the smaller error of Sobol sampling.
	sobolSteps = 2
	// firstOrderSteps is how many times more again a scheme needs whose bias, unlike QE's, falls only as 1/steps.
	firstOrderSteps = 4
)

// Simulation is a contract and a model on one time grid. It is never changed once made.
type Simulation struct {
	Settings
	Underlying
	Contract contract.Contract

	Pace        sim.Pace
	NeededSteps float64 // for the bias that sim.Pace aims at
	Grid        *sim.Grid
	Warnings    []string
}

// NewSimulation chooses the steps. The settings have one of the model's schemes, and the pace is the model's or a more demanding one.
func NewSimulation(settings Settings, u Underlying, c contract.Contract, pace sim.Pace) (*Simulation, error) {
	s := &Simulation{Settings: settings, Underlying: u, Contract: c, Pace: pace}
	if pace.Native {
		if err := s.runNatively(); err != nil {
			return nil, err
		}
	}
	if !u.Index().Spread() {
		s.Warnings = append(s.Warnings, c.LevelWarnings(u.Market.Spot)...)
	}
	for _, a := range s.Assets() {
		if escrow := a.Market.Escrow(0); escrow > 0 {
			s.Pace.WatchedSteps = max(s.Pace.WatchedSteps, 16+min(math.Round(escrowSteps*escrow/(a.Market.Spot-escrow)), 1000))
		}
	}
	s.NeededSteps = s.defaultSteps()
	if s.Sobol && !s.Adapts() && pace.Steps > 1 {
		s.Pace.Steps *= sobolSteps
		if !s.SecondOrderSchemes() {
			s.Pace.Steps *= firstOrderSteps
		}
	}
	if s.Steps > 0 {
		return s.WithSteps(s.Steps)
	}
	needed := s.defaultSteps()
	if s.Adapts() && !s.Greeks && s.SecondOrder() {
		needed = 4 * math.Ceil(needed*firstShare/4)
	}
	steps := s.capped(needed, fmt.Sprintf("the %s scheme needs for these parameters", s.Scheme))
	return s.WithSteps(s.PerDate(steps))
}

// runNatively fits the settings to a process that is ordinary Go.
func (s *Simulation) runNatively() (err error) {
	if s.Sobol || s.Antithetic {
		return fmt.Errorf("the %s scheme of %s draws by rejection, so it has neither Sobol nor antithetic paths", s.Scheme, s.Model.Info().Name)
	}
	if s.Precision == kernels.Single {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the %s scheme has double precision only", s.Scheme))
	}
	// The moves are made here, and are more work to send than to use.
	s.Precision = kernels.Double
	s.Device, err = device.Open("cpu", device.Options{})
	return err
}

// defaultSteps is how many keep the bias as small as sim.Pace says.
func (s *Simulation) defaultSteps() float64 {
	switch {
	case !s.Contract.Continuous:
		return s.Pace.Steps
	case s.SecondOrder():
		return max(s.Pace.Steps, min(s.Pace.WatchedSteps, slopedSteps*s.Pace.Steps))
	case s.sloped():
		return max(s.Pace.Steps, min(s.Pace.WatchedSteps, 2*slopedSteps*s.Pace.Steps))
	case s.Contract.DrawsExtreme:
		return max(s.Pace.Steps, s.Pace.WatchedSteps*extremeSteps)
	}
	return max(s.Pace.Steps, s.Pace.WatchedSteps)
}

// capped returns the steps that something needs, or the cap and a warning.
func (s *Simulation) capped(steps float64, who string) int {
	if steps <= maxDefaultSteps {
		return max(int(math.Ceil(steps)), 1)
	}
	s.Warnings = AddWarnings(s.Warnings, fmt.Sprintf(
		"the price may be biased: %d steps are fewer than the %.2g that %s", maxDefaultSteps, steps, who))
	return maxDefaultSteps
}

// PerDate rounds steps up, to as many for each of the contract's dates.
func (s *Simulation) PerDate(steps int) int {
	n := max(len(s.Contract.Dates), 1)
	return (steps + n - 1) / n * n
}

// WithSteps returns the simulation on a grid of so many steps, or of as many as it cannot do without.
func (s Simulation) WithSteps(steps int) (_ *Simulation, err error) {
	steps = max(steps, int(math.Ceil(min(s.Pace.Fewest, sim.MaxSteps+1))))
	if needed := s.ExpectedJumps() / MonitoredStepJumps; s.Contract.Continuous && needed > float64(steps) {
		steps = max(steps, s.capped(needed, "continuous monitoring needs for so many jumps"))
	}
	dates := s.gridDates()
	if s.Pace.Graded && steps > len(dates) && steps <= sim.MaxSteps {
		dates, steps = graded(dates, steps), 1
	}
	s.Grid, err = s.NewGrid(dates, steps)
	return &s, err
}

// graded returns so many times, the dates among them. Those between two dates are evenly spaced in the root of the time, and shared out by it.
func graded(dates []float64, steps int) (times []float64) {
	spare, end := float64(steps-len(dates)), math.Sqrt(dates[len(dates)-1])
	from, due := 0.0, 0
	for _, date := range dates {
		to, before := math.Sqrt(date), due
		due = int(math.Round(spare * (to / end)))
		for i, n := 1, 1+due-before; i < n; i++ {
			root := from + float64((to-from)*float64(i))/float64(n)
			if t := root * root; t < date && (len(times) == 0 || t > times[len(times)-1]) {
				times = append(times, t)
			}
		}
		times, from = append(times, date), to
	}
	return times
}

// NewGrid is sim.NewGrid for this contract.
func (s *Simulation) NewGrid(dates []float64, steps int) (*sim.Grid, error) {
	grid, err := sim.NewGrid(dates, steps)
	if err == nil {
		grid.Watched = s.Contract.Continuous
	}
	return grid, err
}

// gridDates returns the times that must be on the grid. A Brownian bridge needs
// a constant drift, so under continuous monitoring the curves' nodes and the ex-dates are among them.
func (s *Simulation) gridDates() []float64 {
	dates := slices.Concat(s.Contract.Dates, s.Pace.Dates, []float64{s.Contract.Maturity})
	if s.Contract.Continuous {
		dates = append(dates, s.Market.Rate.Times()...)
		for _, a := range s.Assets() {
			dates = slices.Concat(dates, a.Market.Rate.Times(), a.Market.Dividend.Times())
		}
	}
	slices.Sort(dates)
	if s.Contract.Continuous {
		dates = append(dates, slices.DeleteFunc(s.ExDates(), func(t float64) bool { return IsAmong(dates, t) })...)
		slices.Sort(dates)
	}
	return slices.Compact(slices.DeleteFunc(dates, func(t float64) bool { return t > s.Contract.Maturity }))
}

// ExpectedJumps returns how many jumps a path expects.
func (s *Simulation) ExpectedJumps() float64 { return s.Pace.JumpRate * s.Contract.Maturity }

// SharesPaths reports whether another simulation of the same model and settings has the same steps, dates, lags and random numbers.
func (s *Simulation) SharesPaths(other *Simulation) bool {
	if s.monitoring() != other.monitoring() || s.Grid.Steps() != other.Grid.Steps() || !slices.Equal(s.Contract.Dates, other.Contract.Dates) {
		return false
	}
	for i := range s.Grid.Steps() + 1 {
		if t := s.Grid.Time(i); t != other.Grid.Time(i) || s.Contract.PaidAt(t) != other.Contract.PaidAt(t) {
			return false
		}
	}
	return true
}

// Overflow returns the error for a payoff that is NaN or infinite on some path.
func (s *Simulation) Overflow() error {
	c, model := &s.Contract, "the basket"
	if s.Basket == nil {
		model = s.Model.Info().Name
	}
	switch {
	case c.Opaque:
		return fmt.Errorf("%s: the payoff is NaN or infinite on some paths of %s; look for a division by zero, or a root or logarithm of a negative number", c.Name, model)
	case c.UnboundedAtZero:
		return fmt.Errorf("%s: under these parameters of %s the spot can reach zero, which makes the price infinite", c.Name, model)
	}
	return fmt.Errorf("%s: paths overflowed in %v precision; the parameters or the spot are too extreme", model, s.Precision)
}
