package greeks

import (
	"cmp"
	"context"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// Gradient returns what the settings want of each asset, batch by batch, given the Greeks that were read from the lanes.
func (set *Set) Gradient(ctx context.Context, s *engine.Simulation, lanes *engine.Accumulator, g *Greeks) ([]gradient.Asset, error) {
	assets := make([]gradient.Asset, len(g.Assets))
	for i, own := range g.Assets {
		a := &assets[i]
		if a.Delta = own.Delta.Batches; s.Wants[i].Parameters {
			a.Parameters = make([][]float64, len(a.Delta))
			for _, p := range sim.Parameters(s.Assets()[i].Model) {
				for b, x := range own.Parameters[p.Name].Batches {
					a.Parameters[b] = append(a.Parameters[b], x)
				}
				if a.ParametersBy != string(Bump) {
					a.ParametersBy = string(own.Parameters[p.Name].Method)
				}
			}
		}
		if own.groups != nil {
			a.Nodes, a.NodesBy = spreadOverNodes(set.assets[i].members, own.groups), string(Bump)
		}
	}
	if set.sweep == nil || set.sweep.tables == nil {
		return assets, nil
	}
	byTables, err := cmp.Or(set.sweep.lanes, lanes).TableGradients()
	for k := 0; k < len(byTables) && err == nil; k++ {
		i := set.sweep.tables[k]
		assets[i].NodesBy = string(set.sweep.method())
		assets[i].Nodes, err = facts.Pullback(ctx, s.Assets()[i].Model, s.Device, s.Assets()[i].Scheme, s.Grid, byTables[k])
	}
	return assets, err
}
