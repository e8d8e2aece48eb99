package greeks

import (
	"fmt"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// The names that Each gives the first asset's delta, and the derivative by the rate.
const (
	Delta = "delta"
	Rate  = "rate"
)

// Each replaces every Greek by what change returns for it. No two have the same name.
func (g *Greeks) Each(change func(name string, e engine.Estimate) engine.Estimate) {
	g.Theta, g.Rate = change("theta", g.Theta), change(Rate, g.Rate)
	for i := range g.Assets {
		a, of := &g.Assets[i], ""
		if i > 0 {
			of = fmt.Sprintf(" of %d", i)
		}
		a.Delta, a.Gamma = change(Delta+of, a.Delta), change("gamma"+of, a.Gamma)
		for name, e := range a.Parameters {
			a.Parameters[name] = change("d/d "+name+of, e)
		}
	}
	for i, row := range g.Correlation {
		for j := range i {
			row[j] = change(fmt.Sprintf("correlation of %d and %d", j, i), row[j])
			g.Correlation[j][i] = row[j]
		}
	}
}
