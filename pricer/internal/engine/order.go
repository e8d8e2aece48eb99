package engine

import (
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/sim"
)

// SecondOrder reports whether there is a bias, and it falls about as 1/steps². Assets move together only to the first order.
func (s *Simulation) SecondOrder() bool {
	return s.secondOrderOnDates() && (!s.Contract.Continuous || s.sloped() && !s.fadesAtALevel())
}

// secondOrderOnDates is SecondOrder for a payoff that does not look between the steps.
func (s *Simulation) secondOrderOnDates() bool {
	return s.SecondOrderSchemes() && s.Pace.Steps > 1 && s.Basket == nil
}

// SecondOrderSchemes reports whether that holds of each asset by itself, on the grid's times.
func (s *Simulation) SecondOrderSchemes() bool {
	return !slices.ContainsFunc(s.Assets(), func(a Asset) bool { return a.Scheme != sim.QE && a.Scheme != sim.Moments && a.Pace.Steps > 1 })
}

// sloped reports whether the payoff crosses its levels with the slope of the variance. A script may not use that.
func (s *Simulation) sloped() bool { return s.secondOrderOnDates() && !s.Contract.Opaque }

// fadesAtALevel reports whether the variance may be zero where the spot nears a level that is monitored, as it may at an upper
// barrier if the correlation is negative. No slope describes it there, and the bias falls only a little faster than 1/steps.
func (s *Simulation) fadesAtALevel() bool {
	const leastCorrelation = 0.3 // with which the variance is high near a level
	if !s.Assets()[0].FailsFeller(1) {
		return false
	}
	rho, levels := sim.ParamsOf(s.Model)[facts.Of(s.Model).Feller[0].Rho], s.Contract.Barriers
	if len(rho) == 0 || len(levels) == 0 {
		return true
	}
	return levels[0] < s.Market.Spot && slices.Max(rho) > -leastCorrelation || levels[len(levels)-1] > s.Market.Spot && slices.Min(rho) < leastCorrelation
}

// barriersOfSale returns those at which a stopped position sells. There are none if a jump or a dividend
// may carry the spot past one, or if the steps are not sized for a bias.
func (s *Simulation) barriersOfSale() []float64 {
	if s.Contract.Continuous && s.sloped() && s.Pace.JumpRate == 0 && len(s.ExDates()) == 0 {
		return s.Contract.Barriers
	}
	return nil
}

// FailsFeller reports whether the asset has a square-root variance with 2 kappa theta < margin xi², at any time.
func (a Asset) FailsFeller(margin float64) bool {
	params := sim.ParamsOf(a.Model)
	if mixing := params["mixing"]; mixing != nil && a.Model.Info().Name == (sim.SLV{}).Info().Name {
		margin *= mixing[0] * mixing[0] // it multiplies xi
	}
	piece := func(name string, i int) float64 { return params[name][min(i, len(params[name])-1)] }
	for _, c := range facts.Of(a.Model).Feller {
		for i := range max(len(params[c.Kappa]), len(params[c.Theta]), len(params[c.Xi])) {
			if xi := piece(c.Xi, i); 2*piece(c.Kappa, i)*piece(c.Theta, i) < margin*xi*xi*(1-1e-12) {
				return true
			}
		}
	}
	return false
}
