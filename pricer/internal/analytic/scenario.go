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

// mayAge returns whether a price with these dates is smooth until so many years have passed. It has a
// kink where a date meets today, a node of a curve or one of the model's times. A date that lies on one sees only the time before it.
func (s scenario) mayAge(dates ...float64) func(years float64) bool {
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
	return func(years float64) bool { return years < nearer && (years > 0 || -years <= further) }
}
