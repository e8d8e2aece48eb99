package pricer

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/curves"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
	"github.com/pathwise/pathwise/sim"
)

// errExpiresToday says that a valid trade needs no model. It is an error only where paths are asked for.
var errExpiresToday = errors.New("maturity is 0, must be after today")

func unlessExpiring(err error) error {
	if errors.Is(err, errExpiresToday) {
		return nil
	}
	return err
}

// priceExpiring also gives the gradient, if one is asked for.
func (mc MonteCarlo) priceExpiring(ctx context.Context, u underlying, product Product) (Result, error) {
	r, err := priceExpiring(ctx, u, product, mc.differentiates())
	if err == nil && mc.wants != nil {
		r.gradient = mc.certainGradient(u, r)
	}
	return r, err
}

// priceExpiring values a valid trade that expires today. Whatever the method, that is its payoff at today's spot, discounted over its lag.
func priceExpiring(ctx context.Context, u underlying, product Product, withGreeks bool) (Result, error) {
	began := time.Now()
	c, err := product.resolve(u.Underlying)
	if err != nil {
		return Result{}, err
	}
	payoff, err := u.payoffToday(ctx, c, 0, 0)
	if err != nil {
		return Result{}, err
	}
	discount := func(t float64) float64 {
		if c.Undiscounted {
			return 1
		}
		return u.Discount(t)
	}
	r := Result{Method: Exact, Device: "cpu", Warnings: slices.Concat(u.warnings, c.LevelWarnings(u.Spot))}
	g, nodes := greeks.Greeks{Theta: certain(0), Rate: certain(0)}, u.Rate.Times()
	for _, t := range nodes {
		g.RateNodes = append(g.RateNodes, greeks.RateNode{Time: t, Greek: certain(0)})
	}
	for _, sum := range append([]contract.Sum{{Time: c.PaidAt(0), Amount: payoff}}, c.Unpaid...) {
		value := float64(sum.Amount * discount(sum.Time))
		if r.Price += value; sum.Time > 0 && !c.Undiscounted {
			g.Rate.Value -= value * sum.Time
			for i := range nodes {
				g.RateNodes[i].Value -= value * curves.Tent(nodes, i).Integral(sum.Time)
			}
			g.Theta.Value += value * (u.Rate.Integral(sum.Time) - u.Rate.Integral(0.999*sum.Time)) / (0.001 * sum.Time)
		}
	}
	for i := 0; withGreeks && i < len(u.assets); i++ {
		slope, edge, err := u.slopeToday(ctx, c, i, payoff)
		if err != nil {
			return Result{}, err
		}
		if edge {
			r.Warnings = engine.AddWarnings(r.Warnings, "the trade expires today on an edge of its payoff: delta is the mean of the slopes on both sides, and gamma is given as 0")
		}
		own := greeks.Asset{Delta: certain(discount(c.PaidAt(0)) * slope), Gamma: certain(0), Parameters: map[string]greeks.Greek{}}
		for _, p := range sim.Parameters(u.assets[i].Model) {
			own.Parameters[p.Name] = certain(0)
		}
		for _, d := range curves.Dividends(u.assets[i].Market) {
			own.Dividends = append(own.Dividends, greeks.Dividend{Dividend: d, Greek: certain(0)})
		}
		g.Assets = append(g.Assets, own)
	}
	if withGreeks {
		r.Greeks = u.publish(&g)
	}
	r.Elapsed = time.Since(began)
	return r, nil
}

// slopeToday returns that of a payoff in one asset's spot, and whether the payoff jumps or has a kink there.
func (u underlying) slopeToday(ctx context.Context, c contract.Contract, asset int, payoff float64) (slope float64, edge bool, err error) {
	_, exponent := math.Frexp(u.assets[asset].Market.Spot)
	h := math.Ldexp(1, exponent-22)
	// Each side's slope leaves out today's spot, where the payoff may jump.
	var paid [4]float64
	for i, shift := range []float64{-2 * h, -h, h, 2 * h} {
		if paid[i], err = u.payoffToday(ctx, c, asset, shift); err != nil {
			return 0, false, err
		}
	}
	below, above := (paid[1]-paid[0])/h, (paid[3]-paid[2])/h
	noise := 1e-4*h*math.Abs(below+above) + 1e-12*math.Abs(payoff)
	return (below + above) / 2, math.Abs(above-below)*h > noise || math.Abs(paid[2]-paid[1]-h*(below+above)) > noise, nil
}

// payoffToday returns all that a contract pays if the spots stay, one of them after a shift. Only a kernel can
// run a script, so this is a simulation: of an instant for each date, without volatility or carry.
func (u underlying) payoffToday(ctx context.Context, c contract.Contract, asset int, shift float64) (float64, error) {
	cpu, err := device.Open("cpu", device.Options{})
	if err != nil {
		return 0, err
	}
	still := contract.Contract{
		Name: c.Name, Maturity: contract.Shortest * float64(max(len(c.Dates), 1)), NewPayoff: c.NewPayoff, PaidToday: c.PaidToday,
		Continuous: c.Continuous, DrawsExtreme: c.DrawsExtreme, PaysAtHit: c.PaysAtHit, Signed: true, Opaque: c.Opaque, Decided: contract.Always,
	}
	still.Dates = contract.EvenDates(still.Maturity, len(c.Dates))
	u.Market, u.assets = market.Market{Spot: u.Spot}, slices.Clone(u.assets)
	for i, a := range u.assets {
		u.assets[i] = Asset{Market: market.Market{Spot: a.Market.Spot}, Model: sim.BlackScholes{}}
	}
	u.assets[asset].Market.Spot += shift
	r, err := MonteCarlo{Paths: 2, Steps: 1, Device: cpu}.price(ctx, u, resolved(still))
	return r.Price, err
}

// resolved is a contract as a product.
type resolved contract.Contract

func (r resolved) resolve(contract.Underlying) (contract.Contract, error) {
	return contract.Contract(r), nil
}
