package analytic

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// scenario is the inputs of a price, some perhaps shifted for a derivative. Its methods take a product's dates.
type scenario struct {
	market  market.Market
	model   sim.Model
	elapsed float64 // by which a product's dates are nearer; the market's ex-dates already are
}

// newScenario leaves out the dividends that are past, so that no shift of the time brings them back.
func newScenario(m market.Market, model sim.Model) scenario {
	m.Dividends = slices.DeleteFunc(slices.Clone(m.Dividends), func(d market.Dividend) bool { return d.Time <= limit.SameTime })
	return scenario{market: m, model: model}
}

// age brings all dates nearer.
func (s *scenario) age(years float64) {
	s.elapsed += years
	s.market.Dividends = slices.Clone(s.market.Dividends)
	for i := range s.market.Dividends {
		s.market.Dividends[i].Time -= years
	}
}

// interest returns the integral of the rate up to a date.
func (s scenario) interest(date float64) float64 { return s.market.Rate.Integral(date - s.elapsed) }

func (s scenario) discount(date float64) float64 { return math.Exp(-s.interest(date)) }

func (s scenario) growth(date float64) float64 { return s.market.Growth(date - s.elapsed) }

func (s scenario) escrow(date float64) float64 { return s.market.Escrow(date - s.elapsed) }

// netSpot returns the spot less the cash dividends, which is the part that the model moves.
func (s scenario) netSpot() float64 { return s.market.Spot - s.market.Escrow(0) }

// escrowByRate returns the derivative of the escrow at a date by a parallel shift of the rate.
func (s scenario) escrowByRate(date float64) float64 {
	const h = 2e-6
	up, down := s, s
	up.market.Rate, down.market.Rate = s.market.Rate.Shifted(h), s.market.Rate.Shifted(-h)
	return (up.escrow(date) - down.escrow(date)) / (2 * h)
}

// A shift moves a scenario by x, and reports whether a price is defined and smooth so far.
type shift func(x float64, to *scenario) bool

// along returns the direction in which a shift moves some prices, which are here as given.
func (s scenario) along(here []sample, step float64, shift shift, prices func(scenario) ([]sample, error)) direction {
	known := map[float64][]sample{}
	return direction{
		here: here, step: step,
		allows: func(x float64) bool { to := s; return shift(x, &to) },
		at: func(x float64) (_ []sample, err error) {
			if known[x] == nil {
				to := s
				shift(x, &to)
				known[x], err = prices(to)
			}
			return known[x], err
		},
	}
}

func shiftRate(x float64, to *scenario) bool {
	to.market.Rate = to.market.Rate.Shifted(x)
	return true
}

// shiftParameter moves the model's value k, by at most the step. Near zero, the range in which it is fitted tells its scale.
func (s scenario) shiftParameter(k int, p sim.Parameter) (step float64, _ shift) {
	values := sim.Values(s.model)
	value, typical := values[k], (p.FitMax-p.FitMin)/100
	if !(typical > 0 && typical <= math.MaxFloat64) {
		typical = 0.01
	}
	return max(math.Abs(value), typical) / 8, func(x float64, to *scenario) bool {
		values[k] = value + x
		model, err := sim.WithValues(s.model, values)
		to.model = model
		// A step that rounding would distort is no step.
		return err == nil && math.Abs(x) > 1e-9*math.Abs(value) && sim.Validate(model) == nil
	}
}

// shiftTime brings a product's dates nearer, and the ex-dates with them. A price has a kink where a date
// meets today, a node of a curve or one of the model's times. A date that lies on one sees only the time before it.
func (s scenario) shiftTime(dates ...float64) shift {
	kinks := slices.Concat([]float64{0}, s.market.Rate.Times(), s.market.Dividend.Times(), sim.ParamsOf(s.model)["times"])
	slices.Sort(kinks)
	nearer, further := math.Inf(1), math.Inf(1)
	dates = slices.Clone(dates)
	for _, d := range s.market.Dividends {
		nearer = min(nearer, d.Time-limit.SameTime)
		dates = append(dates, d.Time, d.Time+d.Lag)
	}
	for _, date := range dates {
		next, _ := slices.BinarySearch(kinks, date*(1-1e-12))
		nearer = min(nearer, date-kinks[max(next, 1)-1])
		if next < len(kinks) {
			further = min(further, kinks[next]-date*(1+1e-12))
		}
	}
	return func(years float64, to *scenario) bool {
		to.age(years)
		return years < nearer && (years > 0 || -years <= further)
	}
}
