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

// cell is the paths of a row that share a regression.
type cell struct {
	members []int32
	table   []float64 // its part of the policy's
	jumps   []jump
}

// cellFit fits one cell after another. It works on copies of their paths, which then lie together in the processor's cache.
type cellFit struct {
	*trainer
	*cell

	open    bool // whether any of the paths may exercise; values are then fitted less the amount
	points  []float32
	worths  []outcome
	records []float64 // of each path: the regressors of the value, each holder's target, the regressors of the hedge, and the unit
	sampled []float64 // the observations of the hedge's fit

	values, firstHedge, stride int // within a record
	moveOf                     []int
}

func newCellFit(t *trainer) *cellFit {
	b := &t.basis
	f := &cellFit{trainer: t, values: b.valueCount(), firstHedge: b.valueCount() + b.holders}
	f.stride = f.firstHedge + b.hedgeCount() + 1
	for k := range b.hedgeCount() {
		f.moveOf = append(f.moveOf, b.moveOf(k))
	}
	return f
}

func (f *cellFit) width() int                  { return f.values + len(f.moveOf) }
func (f *cellFit) member(i int) point          { return f.points[i*f.size:][:f.size] }
func (f *cellFit) record(member int) []float64 { return f.records[member*f.stride:][:f.stride] }

func resized[T any](list []T, length int) []T { return slices.Grow(list[:0], length)[:length] }

// amount returns what is taken from a path's value before it is fitted.
func (f *cellFit) amount(p point) float64 {
	if f.open {
		return p.amount()
	}
	return 0
}

// findAxes standardises the features. It also returns whether the spot's moves are fit to hedge with.
func (f *cellFit) findAxes() (tame bool) {
	f.open, tame = false, true
	for i := range f.members {
		p := f.member(i)
		f.open, tame = f.open || p.allowed(), tame && p[noteMove] < wildestMove
	}
	n, axes := float64(len(f.members)), f.table[cellAxes:f.basis.firstValue()]
	for k, x := range f.features(f.member(0)) {
		var sum, squares float64
		for at := noteMove + f.basis.moveCount() + k; at < len(f.points); at += f.size {
			d := float64(f.points[at]) - float64(x)
			sum, squares = sum+d, squares+float64(d*d)
		}
		mean, stretch := sum/n, 0.0
		// A spread that is only rounding counts as none.
		if deviation := math.Sqrt(max(squares/n-float64(mean*mean), 0)); deviation > 1e-5*math.Abs(float64(x)) && deviation > 1e-30 {
			stretch = 1 / deviation
		}
		axes[2*k], axes[2*k+1] = float64(x)+mean, stretch
	}
	return tame
}

// load copies the paths of a cell, and makes their records.
func (f *cellFit) load(c *cell) {
	n := len(c.members)
	f.cell, f.points, f.worths, f.records = c, resized(f.points, n*f.size), resized(f.worths, n), resized(f.records, n*f.stride)
	for i, path := range c.members {
		copy(f.member(i), f.point(f.row, path))
		f.worths[i] = f.outcomes[path]
	}
	tame := f.findAxes()
	b, axes, local := &f.basis, f.table[cellAxes:], make([]float64, f.basis.featureCount())
	for i := range n {
		p, record := f.member(i), f.record(i)
		for k, x := range f.features(p) {
			local[k] = standardised(float64(x), axes[2*k], axes[2*k+1])
		}
		unit, exposure := scales(float64(p[noteRatio]), f.holder.grows)
		if !tame {
			exposure = 0
		}
		for who := range b.holders {
			record[f.values+who] = (p.paid() + f.worths[i].fitted[who] - f.amount(p)) / unit
		}
		factors, moves := record[f.firstHedge:], p[noteMove:]
		b.values(record, local)
		b.hedges(factors, local, exposure)
		for k, move := range f.moveOf {
			factors[k] *= float64(moves[move])
		}
		record[f.stride-1] = unit
	}
}

// fitHedge fits the hedge but for the jumps, which are too few in one cell. It lists those, with what the fit leaves of them.
func (f *cellFit) fitHedge() {
	b, width := &f.basis, f.width()
	if !f.hedged[f.row] || len(f.members) < 3*width {
		return
	}
	firstJump := 1 + b.noises
	calm, jumped, base := f.splitByJumps(f.firstHedge + firstJump)
	f.sampled = f.sampled[:0]
	for i := 0; i < len(calm); i += max(len(calm)/(hedgePaths*width), 1) {
		record, at := f.record(calm[i]), len(f.sampled)
		f.sampled = append(append(append(f.sampled, record[:f.values]...), record[f.firstHedge:f.stride-1]...), record[f.values])
		clear(f.sampled[at+f.values+firstJump:][:b.jumps])
	}
	fit := regression.New(width)
	fit.AddAll(f.sampled, width+1)
	// The noise may all but make up the spot's move, which is to be preferred. And a cell
	// whose paths happened to move little must not get a large ratio against those that move much.
	for k, move := range f.moveOf {
		if move > 0 {
			fit.Damp(f.values+k, 0.01, f.typical[move]/2)
		} else if b.isOwnSlope(k) {
			fit.Damp(f.values+k, 0.01, 2*f.typical[move])
		}
	}
	f.dampValues(fit)
	weights, _ := fit.Solve()
	copy(f.table[b.firstHedge():], weights[f.values:])
	for _, i := range jumped {
		record := f.record(i)
		shocks, left := record[f.firstHedge+firstJump:], record[f.values]-dot(weights[:f.values], record)-dot(weights[f.values:], record[f.firstHedge:])
		f.jumps = append(f.jumps, jump{place: float64(f.features(f.member(i))[0]), observation: [...]float64{shocks[0] - base, shocks[1], shocks[2], left}})
	}
}

// dampValues keeps the weights of the value small where the paths say little. A payoff's own feature may differ on only a few of them.
func (f *cellFit) dampValues(fit *regression.Fit) {
	for k := 1; k < f.values; k++ {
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
	hedge, squares := f.table[b.firstHedge():], 0.0
	if b.jumps > 0 && f.hedged[f.row] {
		copy(hedge[1+b.noises:], f.jumped.ratios(f.table[cellAxes]))
	}
	for i := range f.worths {
		record, o, paid := f.record(i), &f.worths[i], f.member(i).paid()
		gain := dot(hedge, record[f.firstHedge:])
		flow := paid - float64(record[f.stride-1]*gain)
		o.flows[0], o.flows[1], o.plain = o.flows[0]+flow, o.flows[1]+flow, o.plain+paid
		for at := f.values; at < f.firstHedge; at++ {
			record[at] -= gain
		}
		squares += float64(record[f.values] * record[f.values])
	}
	fit, regressors := regression.New(f.firstHedge-1), make([]int, f.values)
	for k := range regressors {
		regressors[k] = k
	}
	fit.AddAll(f.records, f.stride)
	f.dampValues(fit)
	for who := range b.holders {
		weights, left := fit.Of(f.values+who, regressors).Solve()
		if who == 0 {
			used := 0 // a feature that is the same on all paths has no weight
			for _, w := range weights {
				used += count(w != 0)
			}
			f.table[cellDeviation] = f.decide(weights, math.Sqrt(left*squares*float64(used))/float64(len(f.members)))
		} else {
			f.decideSecond(weights)
		}
		own := f.table[b.firstValue()+who*f.values:]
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
	for i, path := range f.members {
		f.outcomes[path] = f.worths[i]
	}
}

// decide exercises the paths that a fit with the given standard error says should be. It returns the deviation of the hedged cash flows from the fit.
func (f *cellFit) decide(weights []float64, noise float64) (deviation float64) {
	for i := range f.worths {
		p, record, o := f.member(i), f.record(i), &f.worths[i]
		advantage, amount, unit := dot(weights, record), f.amount(p), record[f.stride-1]
		o.fitted[0], o.stops = amount+float64(advantage*unit), p.allowed() && f.sign*advantage < 0
		miss := (o.flows[0] - o.fitted[0]) / unit
		if deviation += float64(miss * miss); o.stops {
			o.fitted[0], o.flows[0], o.plain, o.loss = amount, amount, amount, 0
		}
		// If the advantage errs by a normal number, a wrong decision costs about this on average.
		if math.Abs(advantage) < 2*noise && p.allowed() {
			near := 1 - math.Abs(advantage)/(2*noise)
			o.loss += float64(0.4 * noise * near * near * unit)
		}
	}
	return math.Sqrt(deviation / float64(len(f.members)))
}

func (f *cellFit) decideSecond(weights []float64) {
	skipped := f.skipped[f.row]
	for i := range f.worths {
		p, record, o := f.member(i), f.record(i), &f.worths[i]
		advantage, amount := dot(weights, record), f.amount(p)
		if o.fitted[1] = amount + float64(advantage*record[f.stride-1]); p.allowed() && !skipped && f.sign*advantage < 0 {
			o.fitted[1], o.flows[1] = amount, amount
		}
	}
}
