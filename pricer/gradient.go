package pricer

import (
	"slices"

	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
	"github.com/pathwise/pathwise/sim"
)

func init() {
	gradient.Ask = func(monteCarlo any, assets []gradient.Want) any {
		mc := monteCarlo.(MonteCarlo)
		mc.wants = append([]gradient.Want{}, assets...)
		return mc
	}
	gradient.Of = func(result any) *gradient.Batches { return result.(Result).gradient }
}

// differentiates reports whether the results have any Greeks.
func (mc MonteCarlo) differentiates() bool { return mc.Greeks || mc.wants != nil }

// want returns what the gradient covers of an asset.
func (mc MonteCarlo) want(asset int) gradient.Want {
	if asset >= len(mc.wants) {
		return gradient.Want{}
	}
	return mc.wants[asset]
}

// certainGradient returns that of a trade whose price no model changes.
func (mc MonteCarlo) certainGradient(u underlying, r Result) *gradient.Batches {
	const batches = 16
	each := func(x float64) []float64 { return slices.Repeat([]float64{x}, batches) }
	zeros := func(count int) [][]float64 { return slices.Repeat([][]float64{make([]float64, count)}, batches) }
	all := &gradient.Batches{Price: each(r.Price)}
	for i, a := range u.assets {
		own := gradient.Asset{Delta: each(r.Greeks.Delta.Value), ParametersBy: string(Bump), NodesBy: string(Bump)}
		if u.byAsset {
			own.Delta = each(r.Greeks.Assets[i].Delta.Value)
		}
		if mc.want(i).Parameters {
			own.Parameters = zeros(len(sim.Values(a.Model)))
		}
		if nodes := greeks.Nodes(a.Model); mc.want(i).Nodes && nodes > 0 {
			own.Nodes = zeros(nodes)
		}
		all.Assets = append(all.Assets, own)
	}
	return all
}
