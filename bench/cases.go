package bench

import (
	"context"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	spot = 100
	rate = 0.05
	days = 252
)

var flat = market.Flat(spot, rate, 0)

// Case is a trade whose simulation is timed.
type Case struct {
	Name    string // of the product, such as "daily asian"
	Model   sim.Model
	Product pricer.Product
}

// Standard returns the one-year call at the money under a model, whose own
// values are replaced by standard ones. With [sim.Heston] it is the standard
// workload: v0 = theta = 0.04, kappa = 1.5, xi = 0.3 and rho = -0.7, for a true
// price of 10.361869. In a model from another package, a parameter gets the value of
// its namesake in a built-in model, or else the middle of the range in which it is calibrated.
func Standard(model sim.Model) Case {
	c := Case{Name: "european", Model: model, Product: pricer.European{Strike: spot, Maturity: 1}}
	if sim.Values(model) != nil { // otherwise Measure says what is wrong with it
		c.Model = facts.Of(model).Example.(sim.Model)
	}
	return c
}

func (c Case) price(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
	return mc.Price(ctx, flat, c.Model, c.Product)
}

// Exact returns the price without simulation, or an error if the case has none.
func (c Case) Exact(ctx context.Context) (float64, error) {
	r, err := pricer.Analytic{}.Price(ctx, flat, c.Model, c.Product)
	return r.Price, err
}

// Suite returns the cases of a full benchmark, the standard workload first.
func Suite() []Case {
	standard := Standard(sim.Heston{})
	return []Case{
		standard,
		{"daily asian", standard.Model, pricer.Asian{Strike: spot, Maturity: 1, Fixings: days}},
		{"daily barrier", standard.Model, pricer.Barrier{Strike: spot, Maturity: 1, Barrier: 80, Monitoring: days}},
		Standard(sim.Bates{}),
		Standard(sim.Merton{}),
		Standard(sim.BlackScholes{}),
	}
}
