package engine

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// A path reads its market at its stops. They are the contract's dates, then the maturity,
// and then under continuous monitoring the two ends of each step, between its dividends.

// stops returns their times on a grid that has as many steps as the simulation's.
func (s *Simulation) stops(grid *sim.Grid, exDates []float64) []float64 {
	dates := s.Contract.Dates
	times := make([]float64, 0, len(dates)+1)
	for i := 1; i <= grid.Steps() && len(times) < len(dates); i++ {
		if s.Grid.Time(i) == dates[len(times)] {
			times = append(times, grid.Time(i))
		}
	}
	times = append(times, grid.Time(grid.Steps()))
	for i := 0; s.Contract.Continuous && i < grid.Steps(); i++ {
		from, to := grid.Time(i), grid.Time(i+1)
		if IsAmong(exDates, to) {
			to = max(contract.JustBefore(to), from)
		}
		times = append(times, from, to)
	}
	return times
}

// IsAmong reports whether a time counts as one of some that are in order.
func IsAmong(times []float64, t float64) bool {
	i, _ := slices.BinarySearch(times, t-limit.SameTime)
	return i < len(times) && times[i] <= t+limit.SameTime
}

// ExDates returns the times of all dividends that are to come, in order.
func (s *Simulation) ExDates() (times []float64) {
	for _, a := range s.Assets() {
		times = append(times, exDates(a.Market)...)
	}
	slices.Sort(times)
	return times
}

func exDates(m market.Market) (times []float64) {
	for _, d := range m.Dividends {
		if d.Time > limit.SameTime {
			times = append(times, d.Time)
		}
	}
	return times
}

// tableKey is equal for the views that have the same tables.
type tableKey struct {
	asset     int
	aged      bool
	rateShift float64
	markets   *Markets
}

// tabulated returns a view with its tables and its escrow alone.
func (b *builder) tabulated(t *track, rateShift float64, markets *Markets) assetView {
	m, key := b.assets[t.asset].Market, tableKey{asset: t.asset, aged: t.aged, markets: markets}
	if markets != nil {
		m = markets.Assets[t.asset]
	}
	if len(m.Dividends) > 0 {
		key.rateShift = rateShift // the kernel shifts the growth, so the shift enters only the escrow here
	}
	if _, ok := b.tables[key]; !ok {
		b.tables[key] = b.tabulate(m, t, key.rateShift)
	}
	return b.tables[key]
}

func (p *Plan) tabulate(m market.Market, t *track, rateShift float64) (view assetView) {
	m.Dividends = slices.Clone(m.Dividends)
	for i, d := range m.Dividends {
		if d.Time > limit.SameTime {
			m.Dividends[i].Time -= p.age(t)
		}
	}
	shifted := m
	shifted.Rate = m.Rate.Shifted(rateShift)
	view.escrow = contract.Portable(shifted.Escrow(0))
	view.cash = view.escrow > 0
	stops := p.Simulation.stops(p.gridOf(t), exDates(m))
	view.growths = make([]float64, len(stops))
	for i, stop := range stops {
		if view.growths[i] = m.Growth(stop); len(m.Dividends) > 0 {
			view.growths[i] = math.Round(view.growths[i]*0x1p40) * 0x1p-40 // as Portable does
		}
		if view.cash {
			view.escrows = append(view.escrows, contract.Portable(shifted.Escrow(stop)))
		}
	}
	return view
}

// moreInterest returns for each stop how much more interest another curve than the simulation's gives, up to the payment of what is fixed then.
func (p *Plan) moreInterest(t *track, rate market.Curve) []float64 {
	s := p.Simulation
	more := s.stops(p.gridOf(t), nil)
	for i, fixed := range s.stops(s.Grid, nil) {
		paid := more[i] + (s.Contract.PaidAt(fixed) - fixed)
		more[i] = rate.Integral(paid) - s.Market.Rate.Integral(paid)
	}
	return more
}

// age returns the years by which a track's dates are nearer than the contract's.
func (p *Plan) age(t *track) float64 {
	grid := p.gridOf(t)
	return p.Simulation.Grid.Time(grid.Steps()) - grid.Time(grid.Steps())
}
