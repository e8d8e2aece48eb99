package engine

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/sim"
)

const (
	// jointSteps is how many times more steps correlated assets need than one: a step gives each its own law better than their joint one.
	jointSteps = 2
	// indexSteps is how many continuous monitoring of an index needs, whose path between steps is only nearly a Brownian bridge.
	indexSteps = 64
)

// Underlying is what a contract is written on: one asset, or an index of a basket.
type Underlying struct {
	Market market.Market // of a basket, only the index's level and the rate that discounts
	Model  sim.Dynamics  // nil for a basket
	Basket *Basket       // nil for one asset
}

// Basket is assets with a valid correlation of their spots' Brownian motions.
type Basket struct {
	Assets      []Asset
	Correlation correlation.Matrix
	Index       contract.Index
}

// Asset is a model in its market.
type Asset struct {
	Name   string
	Market market.Market
	Model  sim.Dynamics
	Scheme sim.Scheme
	Pace   sim.Pace

	Foreign bool    // whether it is quoted in another currency than the one that pays
	Drift   float64 // a year, that this gives its Brownian motion
}

// Pace returns what the assets ask of their common grid.
func (b *Basket) Pace() (all sim.Pace, err error) {
	for _, a := range b.Assets {
		p := a.Pace
		if p.Native {
			return all, fmt.Errorf("asset %s: the %s scheme of %s draws by rejection, so it cannot be correlated; take another", a.Name, a.Scheme, a.Model.Info().Name)
		}
		if p.Steps <= 1 {
			p.Steps = p.WatchedSteps / jointSteps // a volatility that changes with time alone still changes the covariance
		}
		all.Steps, all.WatchedSteps, all.Fewest = max(all.Steps, jointSteps*p.Steps, 1), max(all.WatchedSteps, p.WatchedSteps), max(all.Fewest, p.Fewest)
		all.Dates, all.Graded = append(all.Dates, p.Dates...), all.Graded || p.Graded
		all.Remembers = all.Remembers || p.Remembers
		all.JumpRate, all.InfiniteVariance = all.JumpRate+p.JumpRate, all.InfiniteVariance || p.InfiniteVariance
	}
	if len(b.Assets) > 1 {
		all.WatchedSteps = max(all.WatchedSteps, indexSteps)
	}
	slices.Sort(all.Dates)
	all.Dates = slices.Compact(all.Dates)
	return all, nil
}

// Schemes names those of the assets, each once: "exact+qe".
func (b *Basket) Schemes() sim.Scheme {
	var names []string
	for _, a := range b.Assets {
		if !slices.Contains(names, string(a.Scheme)) {
			names = append(names, string(a.Scheme))
		}
	}
	return sim.Scheme(strings.Join(names, "+"))
}

// Assets returns those of the basket, or the one.
func (s *Simulation) Assets() []Asset {
	if s.Basket != nil {
		return s.Basket.Assets
	}
	return []Asset{{Market: s.Market, Model: s.Model, Scheme: s.Scheme, Pace: s.Pace}}
}

// Index returns what the contract sees of the assets.
func (u Underlying) Index() contract.Index {
	if u.Basket == nil {
		return contract.Index{}
	}
	return u.Basket.Index
}

// Forwards returns those of the assets at a time. Today they are the spots.
func (s *Simulation) Forwards(t float64) (forwards []float64) {
	for _, a := range s.Assets() {
		if t == 0 {
			forwards = append(forwards, a.Market.Spot)
		} else {
			forwards = append(forwards, a.Market.Forward(t))
		}
	}
	return forwards
}

// Forward returns the index of the assets' forwards.
func (s *Simulation) Forward(t float64) float64 { return s.Index().Level(s.Forwards(t)) }

// Size returns today's spot, or for a spread the size of its parts.
func (s *Simulation) Size() float64 { return s.Index().Size(s.Forwards(0)) }

// Alone returns the simulation of one of the assets by itself, on the same grid, for pilot runs and for what only one asset's model can tell.
func (s *Simulation) Alone(asset int) *Simulation {
	if s.Basket == nil {
		return s
	}
	alone, a := *s, s.Basket.Assets[asset]
	alone.Underlying, alone.Scheme, alone.Pace = Underlying{Market: a.Market, Model: a.Model}, a.Scheme, a.Pace
	alone.Pace.Steps = s.Pace.Steps
	return &alone
}

// pairs takes for the share of two assets that is apart acos(rho)/(pi/2): the chance that their normals differ in sign, over that of independent ones.
func (b *Basket) pairs() (p pairs) {
	for i, row := range b.Correlation {
		for _, rho := range row[:i] {
			p.correlation, p.apart = append(p.correlation, rho), append(p.apart, contract.Portable(min(math.Acos(rho)/(math.Pi/2), 1)))
		}
	}
	return p
}
