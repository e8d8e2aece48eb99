package service

import (
	"cmp"
	"context"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Simulator makes the paths of a valid request.
type Simulator struct {
	Underlying
	Times []float64 // zero, and those that the request asks for

	mc       pricer.MonteCarlo
	observer Observer
	warnings []string // of the fit
}

// SimulationJSON describes one simulation. The front end says what it was for, in File and Content.
type SimulationJSON struct {
	File      string     `json:"file"`
	Content   string     `json:"content"`
	Paths     int64      `json:"paths"`
	Steps     int        `json:"steps"`
	Scheme    sim.Scheme `json:"scheme"`
	Device    string     `json:"device"`
	Precision string     `json:"precision"`
	Seed      uint64     `json:"seed"`
	Warnings  []string   `json:"warnings,omitempty"`
}

// PathJSON is one path. Its slices are reused for the next, and must not be changed.
type PathJSON struct {
	Path     int64     `json:"path"`
	Time     []float64 `json:"time"`
	Spot     []float64 `json:"spot"`
	Variance []float64 `json:"variance"`

	// Assets has the path of each asset of a basket. Spot is then its index, and Variance the mean of theirs.
	Assets ByAsset[AssetPathJSON] `json:"assets,omitempty"`
}

// AssetPathJSON is one asset's part of a path.
type AssetPathJSON struct {
	Spot     []float64 `json:"spot"`
	Variance []float64 `json:"variance"`
}

func (s *Simulator) check() error {
	dates := s.datesFor(s.Times)
	if s.Basket == nil {
		return s.mc.CheckSimulate(s.Market, s.Model, dates)
	}
	// The number of paths is that of a price only if it is at least two.
	priced, plain := s.mc, pricer.MonteCarlo{Paths: s.mc.Paths}
	priced.Paths = 0
	return cmp.Or(
		plain.CheckSimulate(market.Flat(1, 0, 0), sim.BlackScholes{}, dates),
		priced.CheckBasket(*s.Basket, pricer.European{Strike: 1, Maturity: s.Maturity}))
}

func (s *Simulator) simulate(ctx context.Context, mc pricer.MonteCarlo, dates []float64, each func(pricer.Path) error) (pricer.Result, error) {
	if s.Basket != nil {
		return mc.SimulateBasket(ctx, *s.Basket, dates, each)
	}
	return mc.Simulate(ctx, s.Market, s.Model, dates, each)
}

func (s *Simulator) newPath(times []float64) PathJSON {
	row := func() []float64 { return make([]float64, len(times)) }
	path := PathJSON{Time: times, Spot: row(), Variance: row()}
	if s.Basket != nil {
		for _, a := range s.Basket.Assets {
			path.Assets = append(path.Assets, Named[AssetPathJSON]{a.Name, AssetPathJSON{row(), row()}})
		}
	}
	return path
}

// drawsItsVariance reports whether today's variance differs from path to path.
func drawsItsVariance(model sim.Model) bool {
	_, ok := model.(sim.MSV)
	return ok
}

func (s *Simulator) startsAtRandom() bool {
	return drawsItsVariance(s.Model) || s.Basket != nil && slices.ContainsFunc(s.Basket.Assets, func(a pricer.Asset) bool { return drawsItsVariance(a.Model) })
}

// start gives a path today's values.
func (s *Simulator) start(path PathJSON) {
	if s.Basket == nil {
		path.Spot[0], path.Variance[0] = s.Market.Spot, s.varianceToday(s.Model, path.Path)
		return
	}
	path.Spot[0], path.Variance[0] = s.Level, 0
	for i, a := range s.Basket.Assets {
		own := path.Assets[i].Value
		own.Spot[0], own.Variance[0] = a.Market.Spot, s.varianceToday(a.Model, path.Path)
		path.Variance[0] += own.Variance[0] / float64(len(path.Assets))
	}
}

// Run passes so many paths to each, in order, with their values at some times. It keeps none.
func (s *Simulator) Run(ctx context.Context, paths int64, times []float64, each func(PathJSON) error) (SimulationJSON, error) {
	mc := s.mc
	mc.Paths = paths
	path, startsAtRandom := s.newPath(times), s.startsAtRandom()
	progress := s.observer.Begin("simulating")
	r, err := s.simulate(ctx, mc, s.datesFor(times), func(p pricer.Path) error {
		first := 0
		if times[0] == 0 {
			if first = 1; path.Path == 0 || startsAtRandom {
				s.start(path)
			}
		}
		copy(path.Spot[first:], p.Spot)
		copy(path.Variance[first:], p.Variance)
		for i, own := range p.Assets {
			copy(path.Assets[i].Value.Spot[first:], own.Spot)
			copy(path.Assets[i].Value.Variance[first:], own.Variance)
		}
		path.Path++
		progress.Set(path.Path, paths)
		return each(path)
	})
	progress.Stop()
	warnings := slices.Concat(s.warnings, r.Warnings)
	s.observer.Warn(warnings...)
	return SimulationJSON{Paths: paths, Steps: r.Steps, Scheme: r.Scheme, Device: r.Device, Precision: r.Precision.String(), Seed: r.Seed, Warnings: warnings}, err
}

// datesFor returns the times after zero, and the maturity, because the steps are over the whole life.
func (s *Simulator) datesFor(times []float64) []float64 {
	return slices.DeleteFunc(slices.Compact(append(slices.Clone(times), s.Maturity)), func(t float64) bool { return t == 0 })
}

// varianceToday is that after an Euler step of no length. Under msv each path draws its own.
func (s *Simulator) varianceToday(model sim.Model, path int64) float64 {
	process, lane := model.(sim.Dynamics).Process(sim.Euler, &sim.Grid{}), kernels.NewLane(s.mc.Seed, uint64(path))
	process.Start(lane)
	return process.Step(lane, sim.Now{}).Ending
}
