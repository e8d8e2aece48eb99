package greeks

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/curves"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Method says how a derivative was found. The values are those of package pricer.
type Method string

// The methods.
const (
	Bump     Method = "bump"
	Adjoint  Method = "adjoint"
	Smoothed Method = "smoothed-adjoint"
)

// Greek is one derivative. Without a method it was not asked for.
type Greek struct {
	engine.Estimate
	Method  Method
	Batches []float64 // its value in each, if the settings want a gradient
}

// Greeks are those of package pricer.
type Greeks struct {
	Theta, Rate Greek
	RateNodes   []RateNode
	Assets      []Asset
	Correlation [][]Greek // nil for one asset
}

// RateNode is the derivative by the zero rate at one node of the curve.
type RateNode struct {
	Time float64
	Greek
}

// Asset holds the derivatives by one asset's spot, parameters and dividends.
type Asset struct {
	Delta, Gamma Greek
	Parameters   map[string]Greek
	Dividends    []Dividend

	groups []Greek // by each group of its surface's nodes, if those are bumped
}

// Dividend is the derivative by one.
type Dividend struct {
	curves.Dividend
	Greek
}

// The names that Each gives the first asset's delta, and the derivative by the rate.
const (
	Delta = "delta"
	Rate  = "rate"
)

// Each replaces every Greek by what change returns for it. No two have the same name.
func (g *Greeks) Each(change func(name string, e engine.Estimate) engine.Estimate) {
	replace := func(name string, old *Greek) {
		if old.Method == "" {
			return
		}
		e := change(name, old.Estimate)
		if e.Value != old.Value {
			old.Batches = slices.Repeat([]float64{e.Value}, len(old.Batches))
		}
		old.Estimate = e
	}
	replace("theta", &g.Theta)
	replace(Rate, &g.Rate)
	for i := range g.RateNodes {
		replace(fmt.Sprintf("node %d", i), &g.RateNodes[i].Greek)
	}
	for i := range g.Assets {
		a, of := &g.Assets[i], ""
		if i > 0 {
			of = fmt.Sprintf(" of %d", i)
		}
		replace(Delta+of, &a.Delta)
		replace("gamma"+of, &a.Gamma)
		for name, e := range a.Parameters {
			replace("d/d "+name+of, &e)
			a.Parameters[name] = e
		}
		for k := range a.Dividends {
			replace(fmt.Sprintf("dividend %d%s", k, of), &a.Dividends[k].Greek)
		}
		for k := range a.groups {
			replace(fmt.Sprintf("group %d%s", k, of), &a.groups[k])
		}
	}
	for i, row := range g.Correlation {
		for j := range i {
			replace(fmt.Sprintf("correlation of %d and %d", j, i), &row[j])
			g.Correlation[j][i] = row[j]
		}
	}
}
