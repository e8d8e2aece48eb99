package greeks

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

const (
	// mostGroups bounds the bumps of one surface, each of which costs about a price.
	mostGroups = 96
	// mostPeriods bounds the groups along the time.
	mostPeriods = 8
)

// surfaceOf returns a model's local volatility and a way to replace it, or nil.
func surfaceOf(model sim.Model) (sim.LocalSurface, func(sim.LocalSurface) sim.Dynamics) {
	switch m := model.(type) {
	case sim.LocalVol:
		return m.Surface, func(s sim.LocalSurface) sim.Dynamics { m.Surface = s; return m }
	case sim.SLV:
		return m.Surface, func(s sim.LocalSurface) sim.Dynamics { m.Surface = s; return m }
	}
	return nil, nil
}

// Nodes returns how many a model's surface has, or 0 if it has no surface.
func Nodes(model sim.Model) (count int) {
	surface, _ := surfaceOf(model)
	for _, smile := range surface {
		count += len(smile.X)
	}
	return count
}

// member is a node's place among the groups that are bumped together.
type member struct {
	group int     // -1 if the node comes too late to matter
	share float64 // of the group's derivative
}

// groupNodes returns a member for each node, smile after smile. Each is alone in its group if there are
// few enough. Otherwise neighbours share one, by about how much time the paths spend at each.
func groupNodes(surface sim.LocalSurface, maturity float64) (members []member, groups int) {
	smiles, nodes := 0, 0
	for ; smiles < len(surface) && (smiles == 0 || surface[smiles-1].Maturity < maturity); smiles++ {
		nodes += len(surface[smiles].X)
	}
	periods := min(smiles, mostPeriods)
	bands, numbers, sums := mostGroups/periods, map[[2]int]int{}, map[int]float64{}
	for i, smile := range surface {
		for k, x := range smile.X {
			if i >= smiles {
				members = append(members, member{group: -1})
				continue
			}
			key, y := [2]int{i, k}, x/smile.Width
			if nodes > mostGroups {
				key = [2]int{i * periods / smiles, int(float64(bands) * (1 + y/(1.5+math.Abs(y))) / 2)}
			}
			if _, ok := numbers[key]; !ok {
				numbers[key] = len(numbers)
			}
			span, spread := min(smile.Maturity, maturity), 1+float64(y*y)/6
			if i > 0 {
				span -= surface[i-1].Maturity
			}
			weight := span * (smile.X[min(k+1, len(smile.X)-1)] - smile.X[max(k-1, 0)] + 1e-9) / smile.Width / (spread * spread * spread)
			members = append(members, member{numbers[key], weight})
			sums[numbers[key]] += weight
		}
	}
	for i, m := range members {
		if m.group >= 0 {
			members[i].share /= sums[m.group]
		}
	}
	return members, len(numbers)
}

// scaled returns a surface with more of the logarithm of the volatility at some of its nodes.
func scaled(surface sim.LocalSurface, by float64, at func(node int) bool) sim.LocalSurface {
	surface, node := slices.Clone(surface), 0
	for i := range surface {
		surface[i].LogVol = slices.Clone(surface[i].LogVol)
		for k := range surface[i].LogVol {
			if node++; at(node - 1) {
				surface[i].LogVol[k] += by
			}
		}
	}
	return surface
}

// addProbe adds a change of all nodes of an asset's surface, by which a pilot run can tell whether the payoff jumps along the path.
func (set *Set) addProbe(s *engine.Simulation, asset int) {
	surface, with := surfaceOf(s.Assets()[asset].Model)
	model := func(by float64) sim.Dynamics { return with(scaled(surface, by, func(int) bool { return true })) }
	in := &input{probe: true, offsets: both(smoothShare), nudge: engine.Nudge{Step: smoothShare / 32, Asset: asset, Model: model(smoothShare / 32)}}
	in.bump = func(side *side) []engine.Term {
		return side.change(side.WithModel(asset, model(in.offsets[side.index])), side.trade)
	}
	set.inputs = append(set.inputs, in)
}

// addNodeBumps adds a bump of the logarithm of an asset's local volatility for each group of its nodes.
func (set *Set) addNodeBumps(s *engine.Simulation, asset int, h float64) {
	surface, with := surfaceOf(s.Assets()[asset].Model)
	members, groups := groupNodes(surface, s.Contract.Maturity)
	set.assets[asset].members = members
	for group := range groups {
		in := &input{offsets: both(h), store: func(g *Greeks, e Greek) { g.Assets[asset].groups = append(g.Assets[asset].groups, e) }}
		in.bump = func(side *side) []engine.Term {
			bumped := scaled(surface, in.offsets[side.index], func(node int) bool { return members[node].group == group })
			return side.change(side.WithModel(asset, with(bumped)), side.trade)
		}
		set.inputs = append(set.inputs, in)
	}
	warning := fmt.Sprintf("the adjoint cannot treat this payoff, so the vegas come from %d bumps of the surface, each of which costs about a price", groups)
	if slices.ContainsFunc(members, func(m member) bool { return m.group >= 0 && m.share < 1 }) {
		warning += "; neighbouring nodes share a bump, so trust sums of neighbouring vegas more than each alone"
	}
	set.Warnings = engine.AddWarnings(set.Warnings, warning)
}

// spreadOverNodes returns the derivatives by the nodes in each batch, given those by their groups.
func spreadOverNodes(members []member, groups []Greek) [][]float64 {
	batches := make([][]float64, len(groups[0].Batches))
	for b := range batches {
		batches[b] = make([]float64, len(members))
		for i, m := range members {
			if m.group >= 0 {
				batches[b][i] = m.share * groups[m.group].Batches[b]
			}
		}
	}
	return batches
}
