package exercise

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/regression"
)

const (
	// hedgePaths is about how many of a cell's paths its hedge is fitted on, for each regressor.
	hedgePaths = 10
	// wildestMove is the relative rise of the spot beyond which its moves have too long a tail to hedge with.
	wildestMove = 6
)

// cellFit is the regression of one cell.
type cellFit struct {
	*trainer
	row     int
	members []int32   // its paths
	cell    []float64 // its part of the table

	open    bool // whether any of the paths may exercise; values are then fitted less the amount
	records []float64
	jumps   []jump
}

// The places in a cell's record of a path. The regressors of the value follow them, and then those of the hedge.
const (
	recordUnit = iota
	recordTarget
	recordSize
)

func (f *cellFit) width() int { return f.basis.valueCount() + f.basis.hedgeCount() }

func (f *cellFit) record(member int) []float64 {
	size := recordSize + f.width()
	return f.records[member*size:][:size]
}

// amount returns what is taken from a path's value before it is fitted.
func (f *cellFit) amount(p point) float64 {
	if f.open {
		return p.amount()
	}
	return 0
}

// findAxes standardises the features. It also returns whether the spot's moves are fit to hedge with.
func (f *cellFit) findAxes() (tame bool) {
	n, origin := float64(len(f.members)), f.features(f.point(f.row, f.members[0]))
	axes := f.cell[cellAxes:f.basis.firstValue()]
	f.open, tame = false, true
	for _, path := range f.members {
		p := f.point(f.row, path)
		f.open, tame = f.open || p.allowed(), tame && p[noteMove] < wildestMove
		for k, x := range f.features(p) {
			d := float64(x) - float64(origin[k])
			axes[2*k], axes[2*k+1] = axes[2*k]+d, axes[2*k+1]+float64(d*d)
		}
	}
	for k, x := range origin {
		mean, stretch := axes[2*k]/n, 0.0
		// A spread that is only rounding counts as none.
		if deviation := math.Sqrt(max(axes[2*k+1]/n-float64(mean*mean), 0)); deviation > 1e-5*math.Abs(float64(x)) && deviation > 1e-30 {
			stretch = 1 / deviation
		}
		axes[2*k], axes[2*k+1] = float64(x)+mean, stretch
	}
	return tame
}

func (f *cellFit) findRecords() {
	tame := f.findAxes()
	b, size, axes := &f.basis, (recordSize+f.width())*len(f.members), f.cell[cellAxes:]
	f.records = slices.Grow(f.records[:0], size)[:size]
	local, moveOf := make([]float64, b.featureCount()), make([]int, b.hedgeCount())
	for k := range moveOf {
		moveOf[k] = b.moveOf(k)
	}
	for i, path := range f.members {
		p, record := f.point(f.row, path), f.record(i)
		for k, x := range f.features(p) {
			local[k] = standardised(float64(x), axes[2*k], axes[2*k+1])
		}
		unit, exposure := scales(float64(p[noteRatio]), f.holder.grows)
		if !tame {
			exposure = 0
		}
		record[recordUnit], record[recordTarget] = unit, (p.paid()+f.outcomes[path].fitted[0]-f.amount(p))/unit
		factors, moves := record[recordSize+b.valueCount():], f.moves(p)
		b.values(record[recordSize:], local)
		b.hedges(factors, local, exposure)
		for k, move := range moveOf {
			factors[k] *= float64(moves[move])
		}
	}
}

// fitHedge fits the hedge but for the jumps, which are too few in one cell. It lists those, with what the fit leaves of them.
func (f *cellFit) fitHedge() {
	f.findRecords()
	b, width := &f.basis, f.width()
	if f.jumps = f.jumps[:0]; !f.hedged[f.row] || len(f.members) < 3*width {
		return
	}
	firstJump := b.valueCount() + 1 + b.noises
	calm, jumped, base := f.splitByJumps(recordSize + firstJump)
	fit, observation := regression.New(width), make([]float64, width+1)
	for i := 0; i < len(calm); i += max(len(calm)/(hedgePaths*width), 1) {
		record := f.record(calm[i])
		copy(observation, record[recordSize:])
		clear(observation[firstJump : firstJump+b.jumps])
		observation[width] = record[recordTarget]
		fit.Add(observation)
	}
	// The noise may all but make up the spot's move, which is to be preferred. And a cell
	// whose paths happened to move little must not get a large ratio against those that move much.
	for k := range b.hedgeCount() {
		if move := b.moveOf(k); move > 0 {
			fit.Damp(b.valueCount()+k, 0.01, f.typical[move]/2)
		} else if b.isOwnSlope(k) {
			fit.Damp(b.valueCount()+k, 0.01, 2*f.typical[move])
		}
	}
	f.dampValues(fit)
	weights, _ := fit.Solve()
	copy(f.cell[b.firstHedge():], weights[b.valueCount():])
	for _, i := range jumped {
		record := f.record(i)
		shocks := record[recordSize+firstJump:]
		f.jumps = append(f.jumps, jump{
			place:       float64(f.features(f.point(f.row, f.members[i]))[0]),
			observation: [...]float64{shocks[0] - base, shocks[1], shocks[2], record[recordTarget] - dot(weights, record[recordSize:])},
		})
	}
}

// dampValues keeps the weights of the value small where the paths say little. A payoff's own feature may differ on only a few of them.
func (f *cellFit) dampValues(fit *regression.Fit) {
	for k := 1; k < f.basis.valueCount(); k++ {
		fit.Damp(k, 1e-7, float64(count(k >= f.basis.firstOwnValue())))
	}
}

// splitByJumps returns the members that jump, those to fit the rest of the hedge on, and the least surprise in the count of jumps, which a record has at the given place.
func (f *cellFit) splitByJumps(place int) (calm, jumped []int, base float64) {
	calm = make([]int, 0, len(f.members))
	for i := 0; i < len(f.members) && f.basis.jumps > 0; i++ {
		base = min(base, f.record(i)[place])
	}
	for i := range f.members {
		if f.basis.jumps > 0 && f.record(i)[place] > base+0.5 {
			jumped = append(jumped, i)
		} else {
			calm = append(calm, i)
		}
	}
	if len(calm) < 3*f.width() {
		return append(calm, jumped...), nil, base
	}
	return calm, jumped, base
}

func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, x := range a {
		sum += float64(x * b[i])
	}
	return sum
}

// fitValue completes the cell, and takes its paths' outcomes back to this row.
func (f *cellFit) fitValue() {
	b := &f.basis
	values, hedge := b.valueCount(), f.cell[b.firstHedge():]
	if b.jumps > 0 && f.hedged[f.row] {
		copy(hedge[1+b.noises:], f.jumped.ratios(f.cell[cellAxes]))
	}
	fit, observation, squares := regression.New(values+b.holders-1), make([]float64, values+b.holders), 0.0
	for i, path := range f.members {
		record, o, paid := f.record(i), &f.outcomes[path], f.point(f.row, path).paid()
		gain := dot(hedge, record[recordSize+values:])
		flow := paid - float64(record[recordUnit]*gain)
		o.flows[0], o.flows[1], o.plain = o.flows[0]+flow, o.flows[1]+flow, o.plain+paid
		copy(observation, record[recordSize:])
		target := record[recordTarget] - gain
		if observation[values], squares = target, squares+float64(target*target); b.holders > 1 {
			observation[values+1] = target + (o.fitted[1]-o.fitted[0])/record[recordUnit]
		}
		fit.Add(observation)
	}
	regressors := make([]int, values)
	for k := range regressors {
		regressors[k] = k
	}
	f.dampValues(fit)
	for who := range b.holders {
		weights, left := fit.Of(values+who, regressors).Solve()
		if who == 0 {
			used := 0 // a feature that is the same on all paths has no weight
			for _, w := range weights {
				used += count(w != 0)
			}
			f.cell[cellDeviation] = f.decide(weights, math.Sqrt(left*squares*float64(used))/float64(len(f.members)))
		} else {
			f.decideSecond(weights)
		}
		own := f.cell[b.firstValue()+who*values:]
		for i, w := range weights {
			own[i] = f.sign * w
		}
		if !f.open {
			own[0] = never
		}
	}
	for i := 0; f.hedged[f.row] && i < len(hedge); i++ {
		hedge[i] /= f.discounts[f.row+1] // its gain is paid on the next date
	}
}

// decide exercises the paths that a fit with the given standard error says should be. It returns the deviation of the hedged cash flows from the fit.
func (f *cellFit) decide(weights []float64, noise float64) (deviation float64) {
	for i, path := range f.members {
		p, record, o := f.point(f.row, path), f.record(i), &f.outcomes[path]
		advantage, amount, unit := dot(weights, record[recordSize:]), f.amount(p), record[recordUnit]
		o.fitted[0], o.stops = amount+float64(advantage*unit), p.allowed() && f.sign*advantage < 0
		miss := (o.flows[0] - o.fitted[0]) / unit
		if deviation += float64(miss * miss); o.stops {
			o.fitted[0], o.flows[0], o.plain, o.loss = amount, amount, amount, 0
		}
		// If the advantage errs by a normal number, a wrong decision costs about this on average.
		if near := 1 - math.Abs(advantage)/(2*noise); near > 0 && p.allowed() {
			o.loss += float64(0.4 * noise * near * near * unit)
		}
	}
	return math.Sqrt(deviation / float64(len(f.members)))
}

func (f *cellFit) decideSecond(weights []float64) {
	for i, path := range f.members {
		p, record, o := f.point(f.row, path), f.record(i), &f.outcomes[path]
		advantage, amount := dot(weights, record[recordSize:]), f.amount(p)
		if o.fitted[1] = amount + float64(advantage*record[recordUnit]); p.allowed() && !f.skipped[f.row] && f.sign*advantage < 0 {
			o.fitted[1], o.flows[1] = amount, amount
		}
	}
}
