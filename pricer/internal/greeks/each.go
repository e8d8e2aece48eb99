package greeks

import "github.com/pathwise/pathwise/pricer/internal/engine"

// The names that Each gives the first asset's delta, and the derivative by the rate.
const (
	Delta = "delta"
	Rate  = "rate"
)

// Each replaces every Greek by what change returns for it. No two have the same name.
func (g *Greeks) Each(change func(name string, e engine.Estimate) engine.Estimate) {
	g.Theta, g.Rate = change("theta", g.Theta), change(Rate, g.Rate)
	g.Delta, g.Gamma = change(Delta, g.Delta), change("gamma", g.Gamma)
	for name, e := range g.Parameters {
		g.Parameters[name] = change("d/d "+name, e)
	}
}
