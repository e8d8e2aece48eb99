package pricer

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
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

// priceExpiring values a valid trade that expires today. Whatever the method, that is its payoff at today's spot, discounted over its lag.
func priceExpiring(ctx context.Context, m market.Market, model sim.Model, product Product, greeks bool) (Result, error) {
	began := time.Now()
	c, err := product.resolve(m)
	if err != nil {
		return Result{}, err
	}
	spots := []float64{m.Spot}
	_, exponent := math.Frexp(m.Spot)
	h := math.Ldexp(1, exponent-22)
	if greeks {
		// Each side's slope leaves out today's spot, where the payoff may jump.
		spots = append(spots, m.Spot-2*h, m.Spot-h, m.Spot+h, m.Spot+2*h)
	}
	payoffs, err := payoffsAt(ctx, c, spots)
	if err != nil {
		return Result{}, err
	}
	discount := func(t float64) float64 {
		if c.Undiscounted {
			return 1
		}
		return m.Discount(t)
	}
	r := Result{Method: Exact, Device: "cpu", Warnings: c.LevelWarnings(m.Spot)}
	g := Greeks{Parameters: map[string]Estimate{}}
	for _, sum := range append([]contract.Sum{{Time: c.PaidAt(0), Amount: payoffs[0]}}, c.Unpaid...) {
		value := float64(sum.Amount * discount(sum.Time))
		if r.Price += value; sum.Time > 0 && !c.Undiscounted {
			g.Rate.Value -= value * sum.Time
			g.Theta.Value += value * (m.Rate.Integral(sum.Time) - m.Rate.Integral(0.999*sum.Time)) / (0.001 * sum.Time)
		}
	}
	if greeks {
		below, above := (payoffs[2]-payoffs[1])/h, (payoffs[4]-payoffs[3])/h
		g.Delta.Value = discount(c.PaidAt(0)) * (below + above) / 2
		noise := 1e-4*h*math.Abs(below+above) + 1e-12*math.Abs(payoffs[0])
		if math.Abs(above-below)*h > noise || math.Abs(payoffs[3]-payoffs[2]-h*(below+above)) > noise {
			r.Warnings = append(r.Warnings, "the trade expires today on an edge of its payoff: delta is the mean of the slopes on both sides, and gamma is given as 0")
		}
		for _, p := range sim.Parameters(model) {
			g.Parameters[p.Name] = Estimate{}
		}
		r.Greeks = &g
	}
	r.Elapsed = time.Since(began)
	return r, nil
}

// payoffsAt returns all that a contract pays if the spot stays at each of some levels. Only a kernel can run a
// script, so this is a simulation: of an instant for each date, without volatility or carry.
func payoffsAt(ctx context.Context, c contract.Contract, spots []float64) ([]float64, error) {
	cpu, err := device.Open("cpu", device.Options{})
	if err != nil {
		return nil, err
	}
	still := contract.Contract{
		Name: c.Name, Maturity: contract.Shortest * float64(max(len(c.Dates), 1)), NewPayoff: c.NewPayoff, PaidToday: c.PaidToday,
		Continuous: c.Continuous, DrawsExtreme: c.DrawsExtreme, PaysAtHit: c.PaysAtHit, Signed: true, Opaque: c.Opaque, Decided: contract.Always,
	}
	still.Dates = contract.EvenDates(still.Maturity, len(c.Dates))
	payoffs := make([]float64, len(spots))
	for i, spot := range spots {
		r, err := MonteCarlo{Paths: 2, Device: cpu}.Price(ctx, market.Flat(spot, 0, 0), sim.BlackScholes{}, resolved(still))
		if err != nil {
			return nil, err
		}
		payoffs[i] = r.Price
	}
	return payoffs, nil
}

// resolved is a contract as a product.
type resolved contract.Contract

func (r resolved) resolve(market.Market) (contract.Contract, error) { return contract.Contract(r), nil }
