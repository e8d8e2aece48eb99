package engine

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// builder fills a kernel with the states in which a plan's tracks, views and positions begin. It lists each track and view once, however many share it.
type builder struct {
	*Plan
	kernel  *path
	assets  []Asset
	drivers []driver // of each asset, with its shares alone

	trackNumbers  map[trackKey]int
	viewNumbers   map[viewKey]int
	motionNumbers map[motionKey]int
	tables        map[tableKey]assetView
	stepTables    [][]float64 // of each asset in the base scenario, under a sweep
}

type trackKey struct {
	*track
	mirrored bool
}

type viewKey struct {
	trackKey
	spot, rateShift float64
	withoutEscrow   bool
	markets         *Markets
}

type motionKey struct {
	asset int
	drive
}

func newBuilder(p *Plan, k *path) *builder {
	b := &builder{
		Plan: p, kernel: k, assets: p.Simulation.Assets(), stepTables: make([][]float64, len(p.needs)),
		trackNumbers: map[trackKey]int{}, viewNumbers: map[viewKey]int{}, motionNumbers: map[motionKey]int{}, tables: map[tableKey]assetView{},
	}
	// A step's first normals are the independent motions of a basket. Each asset's share begins on a spare place, for its own motion.
	steps, spare := &k.bridge.steps.count, 0
	if basket := p.Simulation.Basket; basket != nil {
		k.assets, steps.normals, spare = len(b.assets), len(b.assets), 1
		for _, t := range p.scenarios[Base] {
			b.motion(t)
		}
		if k.monitoring.continuous {
			k.pairs = basket.pairs()
		}
	}
	for _, need := range p.needs {
		first := draws{steps.normals - spare, steps.uniforms}
		b.drivers = append(b.drivers, driver{atStart: share{k.atStart, need.atStart}, inStep: share{first, need.inStep}, turns: need.turns})
		k.atStart, *steps = k.atStart.plus(need.atStart), first.plus(need.inStep)
		k.bridge.observations.count = need.atObservation // only one asset by itself has any
	}
	return b
}

func (d draws) plus(more draws) draws {
	return draws{d.normals + more.normals, d.uniforms + more.uniforms}
}

// number returns the place of a key's element in a list, to which it is added if it is new.
func number[Key comparable, Element any](known map[Key]int, key Key, list *[]Element, element func() Element) int {
	if _, ok := known[key]; !ok {
		made := element()
		known[key], *list = len(*list), append(*list, made)
	}
	return known[key]
}

func (b *builder) motion(t *track) int {
	return number(b.motionNumbers, motionKey{t.asset, t.drive}, &b.kernel.motions, func() motion {
		m := motion{weights: b.weights(t)}
		// A sweep shares no weights, since a nudge of one correlation would part them.
		if n := len(b.kernel.motions); 0 < n && n < len(b.assets) && b.sweep == nil {
			m.shared = sharedWeights(m.weights, b.kernel.motions[n-1].weights)
		}
		return m
	})
}

func (b *builder) track(key trackKey) int {
	return number(b.trackNumbers, key, &b.kernel.tracks, func() trackState {
		t, grid := key.track, b.gridOf(key.track)
		state := trackState{asset: t.asset, driver: b.drivers[t.asset], aged: t.aged, mirrored: key.mirrored}
		if d, drift := &state.driver, b.assets[t.asset].Drift; d.turns > 0 {
			d.motion, d.drifts, d.drift = b.motion(t), drift != 0, drift
			d.rotations, d.stride = rotationTable(t.loadings, d.turns, grid.Steps())
			d.straight = slices.Equal(d.rotations, []float64{1, 0})
		}
		if b.Simulation.Pace.Native {
			state.recording = newRecording(grid.Steps())
			return state
		}
		process := b.process(t)
		if b.sweep != nil && t == b.scenarios[Base][t.asset] {
			// Assets with equal models share a table, and each needs its own derivatives.
			facts.ReplaceTable(process, func(shared []float64) []float64 {
				if b.stepTables[t.asset] == nil {
					b.stepTables[t.asset] = slices.Clone(shared)
				}
				return b.stepTables[t.asset]
			})
		}
		switch settler, settles := process.(sim.Settler); {
		case b.Simulation.conditions():
			state.mixture, state.mixes = process.(mixture), true
		case settles:
			state.settler, state.settles = settler, true
		default:
			state.process = process
		}
		return state
	})
}

func (b *builder) view(key viewKey) int {
	return number(b.viewNumbers, key, &b.kernel.views, func() assetView {
		view := b.tabulated(key.track, key.rateShift, key.markets)
		if view.spot = key.spot; key.withoutEscrow {
			view = assetView{spot: view.spot - view.escrow, growths: view.growths}
		}
		view.track, view.shifted, view.rateShift = b.track(key.trackKey), key.rateShift != 0, key.rateShift
		return view
	})
}

func (b *builder) addPositions(mirrored bool) {
	first := len(b.kernel.positions)
	for _, position := range b.positions {
		tracks := b.scenarios[position.scenario]
		state := positionState{payoff: position.NewPayoff(), aged: tracks[0].aged, mirrored: mirrored, undiscounted: position.Undiscounted, rateShift: position.RateShift}
		spots := make([]float64, len(tracks))
		for i, t := range tracks {
			if position.Index.Kind == contract.OneAsset && position.Index.Asset != i {
				continue
			}
			key := viewKey{trackKey: trackKey{t, mirrored}, spot: b.assets[i].Market.Spot, withoutEscrow: position.WithoutEscrow, markets: position.Markets}
			if i == position.Shifted {
				key.spot += position.SpotShift
			}
			if !b.assets[i].Foreign {
				key.rateShift = position.RateShift
			}
			view := b.view(key)
			state.views, spots[i] = append(state.views, view), b.kernel.views[view].spot
		}
		level := position.Index.Level(spots)
		state.index = newIndex(position.Index, level)
		if position.Markets != nil {
			state.curved, state.interests = true, b.moreInterest(tracks[0], position.Markets.Rate)
		}
		if position.Steered {
			b.steer(&state)
		}
		if position.follows {
			state.payoff, state.following = nil, following{true, first + position.leader, state.payoff.(Follower)}
		}
		if position.Stopped {
			state.stopping, state.payoff = stopping{stopped: true, stoppable: state.payoff.(contract.Stoppable), barriers: b.Simulation.barriersOfSale()}, nil
		}
		if position.Conditional != nil {
			state.option, state.conditional = *position.Conditional, true
		}
		state.today, state.lag = b.fixedToday(position.Position, level, b.age(tracks[0]))
		b.kernel.positions = append(b.kernel.positions, state)
	}
}

func newIndex(x contract.Index, level float64) index {
	if x.Kind == contract.Product {
		return index{weights: x.Weights, product: true, base: x.Scale}
	}
	side := map[contract.IndexKind]int{contract.Lowest: -1, contract.Highest: 1}[x.Kind]
	return index{weights: x.Weights, side: side, spread: x.Spread(), base: level}
}

// fixedToday returns the value of what a position has fixed before its path begins, and the discount factor of a sum that is fixed today.
func (p *Plan) fixedToday(position Position, spot, age float64) (value, lag float64) {
	rate := p.Simulation.Market.Rate
	if position.Markets != nil {
		rate = position.Markets.Rate
	}
	discount := func(t float64) float64 {
		return contract.Portable(math.Exp(-rate.Integral(t) - float64(position.RateShift*t)))
	}
	if lag = discount(p.Simulation.Contract.PaidAt(0)); position.PaidToday != nil {
		value = float64(lag * position.PaidToday(spot))
	}
	for _, sum := range position.Unpaid {
		value += float64(sum.Amount * discount(sum.Time-age))
	}
	return value, lag
}
