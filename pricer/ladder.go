package pricer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/estimate"
	"github.com/pathwise/pathwise/sim"
)

// Shift is a sudden move of the market, which comes just after today's fixings. In a basket all assets make it.
// The trade's levels and the cash dividends stay. See docs/risk.md.
type Shift struct {
	Spot float64 // as a share of the spot: -0.2 is a fall by 20%
	Vol  float64 // added to the model's volatilities, which stop at zero; only the built-in models know theirs
}

// String describes the shift as "spot -20%, vol +0.05".
func (s Shift) String() string { return fmt.Sprintf("spot %+.6g%%, vol %+.6g", 100*s.Spot, s.Vol) }

// Ladder returns a product's price after each shift, without Greeks. All have the time grid and the random
// numbers of [MonteCarlo.Price], so their differences have little noise. A Tolerance chooses those for the unshifted market.
func (mc MonteCarlo) Ladder(ctx context.Context, m market.Market, model sim.Model, product Product, shifts []Shift) ([]Result, error) {
	return mc.ladder(ctx, oneAsset(m, model), product, shifts)
}

// LadderOnBasket is [MonteCarlo.Ladder] for a product on a basket's index.
func (mc MonteCarlo) LadderOnBasket(ctx context.Context, b Basket, product Product, shifts []Shift) ([]Result, error) {
	return mc.ladder(ctx, b.underlying(), product, shifts)
}

// Ladder returns a product's price after each shift, without Greeks.
func (a Analytic) Ladder(ctx context.Context, m market.Market, model sim.Model, product Product, shifts []Shift) ([]Result, error) {
	return oneAsset(m, model).climb(ctx, product, shifts, func(_ int, moved underlying, c contract.Contract) (Result, error) {
		return Analytic{Method: a.Method}.Price(ctx, moved.Market, moved.assets[0].Model, resolved(c))
	})
}

func (mc MonteCarlo) ladder(ctx context.Context, u underlying, product Product, shifts []Shift) ([]Result, error) {
	if err := mc.check(mc.fewestPaths()); err != nil {
		return nil, err
	}
	progress := mc.Progress
	mc.Progress, mc.UpperBound = nil, false
	var base *engine.Simulation
	return u.climb(ctx, product, shifts, func(rung int, moved underlying, c contract.Contract) (_ Result, err error) {
		if c.Maturity == 0 {
			return MonteCarlo{}.priceExpiring(ctx, moved, resolved(c))
		}
		if base == nil {
			if base, err = mc.settle(ctx, u, product); err != nil {
				return Result{}, err
			}
		}
		settings := base.Settings
		if progress != nil {
			settings.Progress = func(done, total int64) { progress(int64(rung)*total+done, int64(len(shifts))*total) }
		}
		held := base.Contract // it has the dates of exercise
		held.NewPayoff = c.NewPayoff
		return mc.priceOnGrid(ctx, settings, moved, held, base.Grid)
	})
}

// settle returns the simulation of a price without its Greeks, and with the paths and steps that a tolerance ends on.
func (mc MonteCarlo) settle(ctx context.Context, u underlying, product Product) (*engine.Simulation, error) {
	s, err := mc.simulation(ctx, u, product)
	if err != nil {
		return nil, err
	}
	if s.Greeks, s.Wants, s.OneLevel = false, nil, true; !s.Adapts() {
		return s, nil
	}
	r, err := simulatePrice(ctx, s)
	if err != nil {
		return nil, err
	}
	s = new(*r.Simulation)
	s.Paths, s.Steps, s.Tolerance, s.Relative = r.Paths, s.Grid.Steps(), 0, 0
	return s, nil
}

func (mc MonteCarlo) priceOnGrid(ctx context.Context, settings engine.Settings, u underlying, c contract.Contract, grid *sim.Grid) (Result, error) {
	began := time.Now()
	assets, _, pace, err := u.simulated(mc, c.Maturity)
	if err != nil {
		return Result{}, err
	}
	s, err := engine.NewSimulation(settings, assets, c, pace)
	if err != nil {
		return Result{}, err
	}
	s.Grid = grid
	r, err := simulatePrice(ctx, s)
	if err != nil {
		return Result{}, err
	}
	return u.result(r, began), nil
}

func simulatePrice(ctx context.Context, s *engine.Simulation) (estimate.Result, error) {
	estimator, err := estimate.New(ctx, s)
	if err != nil {
		return estimate.Result{}, err
	}
	results, err := estimate.Run(ctx, estimator)
	return results[0], err
}

// climb resolves a product in today's market, validates all shifts, and then prices that contract after each.
func (u underlying) climb(ctx context.Context, product Product, shifts []Shift, price func(rung int, moved underlying, c contract.Contract) (Result, error)) ([]Result, error) {
	c, err := u.contract(product)
	if err := cmp.Or(guard.Context(ctx), unlessExpiring(err)); err != nil {
		return nil, err
	}
	moved, results := make([]underlying, len(shifts)), make([]Result, len(shifts))
	for i, shift := range shifts {
		if moved[i], err = u.shifted(shift); err != nil {
			return nil, fmt.Errorf("at %v: %w", shift, err)
		}
	}
	for i, shift := range shifts {
		held := c
		if shift.Spot != 0 {
			held = c.FixedAt(u.Spot, u.spots())
		}
		if results[i], err = price(i, moved[i], held); err != nil {
			return nil, fmt.Errorf("at %v: %w", shift, err)
		}
		results[i].Warnings = engine.AddWarnings(results[i].Warnings, moved[i].warnings...)
	}
	return results, nil
}

func (u underlying) spots() (spots []float64) {
	for _, a := range u.assets {
		spots = append(spots, a.Market.Spot)
	}
	return spots
}

// shifted keeps the weights of an index, and with them its initial levels.
func (u underlying) shifted(by Shift) (underlying, error) {
	if !(by.Spot > -1) || math.IsNaN(by.Vol) || math.IsInf(by.Spot+by.Vol, 0) {
		return u, errors.New("a shift must be finite, and that of the spot above -100%")
	}
	u.assets = slices.Clone(u.assets)
	for i := range u.assets {
		a := &u.assets[i]
		floored, err := a.shift(by)
		if err != nil && u.byAsset {
			err = fmt.Errorf("asset %.40s: %w", a.Name, err)
		}
		if err != nil {
			return u, err
		}
		if floored {
			u.warnings = engine.AddWarnings(u.warnings, "the shift would take a volatility below zero, so that one stops at zero")
		}
	}
	u.Spot = u.index.Level(u.spots())
	return u, nil
}

func (a *Asset) shift(by Shift) (floored bool, _ error) {
	if a.Market.Spot += float64(by.Spot * a.Market.Spot); by.Vol != 0 {
		shiftVol := facts.Of(a.Model).ShiftVol
		if shiftVol == nil {
			return false, fmt.Errorf("%s is no built-in model, so it is not known which of its parameters are volatilities; shift only the spot", a.Model.Info().Name)
		}
		var model facts.Model
		model, floored = shiftVol(by.Vol)
		a.Model = model.(sim.Model)
	}
	return floored, a.check()
}
