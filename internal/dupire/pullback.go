package dupire

import (
	"math"
	"slices"
	"sort"
)

// A pullback is the transpose of a derivative. Those here take derivatives by what a surface gives a time step, for
// several batches of paths at once, and add those by the surface's nodes: the LogVol of one smile after another.

// Nodes returns how many nodes the smiles have together.
func (s Surface) Nodes() (n int) {
	for _, smile := range s {
		n += len(smile.X)
	}
	return n
}

// reading says how the logarithm of a volatility with a shift depends on two neighbouring nodes.
type reading struct {
	node        int
	left, right float64
}

// readings returns those of the vols that [Surface.Vols] has given at a time and at increasing xs.
func (s Surface) readings(t float64, xs, vols []float64, shift float64) []reading {
	j, stretch := s.At(t)
	first, nodes, next := s[:j].Nodes(), s[j].X, 0
	all := make([]reading, len(xs))
	for i, x := range xs {
		for x *= stretch; next < len(nodes) && nodes[next] < x; {
			next++
		}
		slope := 1 - shift/vols[i]
		if vols[i] <= leastShifted {
			slope = 0
		}
		if next == 0 || next == len(nodes) {
			all[i] = reading{node: first + max(next-1, 0), left: slope}
			continue
		}
		share := (x - nodes[next-1]) / (nodes[next] - nodes[next-1])
		all[i] = reading{first + next - 1, slope * (1 - share), slope * share}
	}
	return all
}

// PullBackMeanSquares is the pullback of [Surface.MeanSquares].
func (s Surface) PullBackMeanSquares(from, to float64, xs []float64, shift float64, bySquares, byNodes [][]float64) {
	vols, times := make([]float64, len(xs)), s.substeps(from, to)
	for k := 1; k < len(times); k++ {
		middle := (times[k-1] + times[k]) / 2
		s.Vols(vols, middle, xs, shift)
		for i, r := range s.readings(middle, xs, vols, shift) {
			slope := 2 * vols[i] * vols[i] * (times[k] - times[k-1]) / (to - from)
			for batch, by := range bySquares {
				byNodes[batch][r.node] += r.left * slope * by[i]
				byNodes[batch][min(r.node+1, len(byNodes[batch])-1)] += r.right * slope * by[i]
			}
		}
	}
}

// substep is what a pullback needs to know of one part of a step.
type substep struct {
	transposed stage
	readings   []reading
	gains      [3][2][]float64 // for each power, what each of the two stages added to it
}

// RecordStep solves the step between two times, and keeps what [Step.PullBack] needs.
func (s Surface) RecordStep(from, to, shift float64) *Step { return s.solveStep(from, to, shift, true) }

// record advances the powers by one part of the step.
func (s *Step) record(factors *stage, middle float64, vols []float64, first *[3][]float64) {
	part := substep{transposed: factors.transpose(), readings: s.surface.readings(middle, s.grid.X, vols, s.shift)}
	before := [3][]float64{slices.Clone(s.powers[0]), slices.Clone(s.powers[1]), slices.Clone(s.powers[2])}
	factors.step(&s.powers, first)
	for k, u := range s.powers {
		part.gains[k][0] = difference(before[k], first[k], before[k])
		part.gains[k][1] = difference(nil, u, first[k])
		for i := range u {
			part.gains[k][1][i] /= 1 + math.Sqrt2
		}
	}
	s.tape = append(s.tape, part)
}

// transpose returns the factors of the transposed matrix.
func (s *stage) transpose() stage {
	n := len(s.inverse)
	t := stage{make([]float64, n), slices.Clone(s.inverse), make([]float64, n)}
	for i := 1; i < n; i++ {
		ratio := s.inverse[i] / s.inverse[i-1]
		t.lower[i], t.upper[i-1] = s.upper[i-1]*ratio, s.lower[i]/ratio
	}
	return t
}

// Seed adds derivatives by two functions of the step's moments, at some increasing xs. Both have a row for each batch.
func (s *Step) Seed(xs []float64, byFirst, bySecond [][]float64) {
	if s.seeds == nil {
		s.seeds = make([][]seed, (len(byFirst)+3)/4)
		for k := range s.seeds {
			s.seeds[k] = make([]seed, len(s.grid.X))
		}
	}
	for i, x := range xs {
		node, share := s.locate(x)
		for k, seeds := range s.seeds {
			var first, second [4]float64
			for b := range min(4, len(byFirst)-4*k) {
				first[b], second[b] = byFirst[4*k+b][i], bySecond[4*k+b][i]
			}
			seeds[node].add(1-share, quadOf(first), quadOf(second))
			seeds[node+1].add(share, quadOf(first), quadOf(second))
		}
	}
}

// seed holds four batches' derivatives by the two functions at one node.
type seed struct{ first, second quad }

func (s *seed) add(weight float64, first, second quad) {
	s.first, s.second = s.first.plus(weight, first), s.second.plus(weight, second)
}

// PullBack takes the seeds to the surface's nodes. Slopes gives the derivatives of the two functions by the moments.
func (s *Step) PullBack(slopes func(at Moments) (first, second Moments), byNodes [][]float64) {
	n := len(s.grid.X)
	lo, hi, byPower := n, 0, make([][3][2]float64, n) // the functions' derivatives by each power
	for i := 1; i < n-1; i++ {
		if !slices.ContainsFunc(s.seeds, func(seeds []seed) bool { return seeds[i] != seed{} }) {
			continue
		}
		at := s.grid.central(&s.powers, i)
		first, second := slopes(at)
		for k, by := range s.centralSlopes(i, at) {
			byPower[i][k] = [2]float64{first.Variance*by.Variance + first.Skewness*by.Skewness, second.Variance*by.Variance + second.Skewness*by.Skewness}
		}
		lo, hi = min(lo, i), i
	}
	if lo > hi {
		return
	}
	const margin = 8 // nodes, for a step that is short beside the grid's spacing
	lo = max(sort.SearchFloat64s(s.grid.X, s.grid.X[lo]-s.reach)-margin, 0)
	hi = min(sort.SearchFloat64s(s.grid.X, s.grid.X[hi]+s.reach)+margin, n)
	space := make([]quad, 5*n)
	byPowers, second, byLogVol := [3][]quad{space[:n], space[n : 2*n], space[2*n : 3*n]}, space[3*n:4*n], space[4*n:]
	for four, seeds := range s.seeds {
		for k, by := range byPowers {
			for i := lo; i < hi; i++ {
				by[i] = seeds[i].first.times(byPower[i][k][0]).plus(byPower[i][k][1], seeds[i].second)
			}
		}
		for _, part := range slices.Backward(s.tape) {
			clear(byLogVol[lo:hi])
			for k, by := range byPowers {
				part.transposed.pullBack(&part.gains[k], by, second, byLogVol, lo, hi)
			}
			addToNodes(byNodes[4*four:min(4*four+4, len(byNodes))], part.readings[lo:hi], byLogVol[lo:hi])
		}
	}
}

// addToNodes takes the derivatives of up to four batches from the nodes of a grid to those of the surface.
func addToNodes(byNodes [][]float64, readings []reading, byLogVol []quad) {
	for i := 0; i < len(readings); {
		var left, right quad
		node := readings[i].node
		for ; i < len(readings) && readings[i].node == node; i++ {
			left, right = left.plus(readings[i].left, byLogVol[i]), right.plus(readings[i].right, byLogVol[i])
		}
		lefts, rights := left.array(), right.array()
		for b, by := range byNodes {
			by[node] += lefts[b]
			by[min(node+1, len(by)-1)] += rights[b]
		}
	}
}

// pullBack takes the derivatives by u from the end of Lawson and Swayne's step to its beginning, by transposed factors.
// A stage from a to b has 2 (b - a) d(ln σ) on its right side.
func (s *stage) pullBack(gains *[2][]float64, by, second, byLogVol []quad, lo, hi int) {
	const c = 1 + math.Sqrt2
	s.solveFour(second, by, lo, hi)
	for i := lo; i < hi; i++ {
		by[i] = second[i].times(c).plus(-math.Sqrt2, by[i])
	}
	s.solveFour(by, by, lo, hi)
	for i := lo; i < hi; i++ {
		byLogVol[i] = byLogVol[i].plus(2*c*gains[1][i], second[i]).plus(2*gains[0][i], by[i])
	}
}

// centralSlopes returns the derivatives by each power of the moments at an inner node.
func (s *Step) centralSlopes(i int, at Moments) (slopes [3]Moments) {
	mean, square := s.powers[0][i], s.powers[1][i]
	variance := square - mean*mean
	if !(variance > leastVariance*square) {
		return slopes
	}
	size, lopsided := s.grid.ownMoves(i)
	byThird := 1 / (variance * math.Sqrt(variance))
	bySquare := -(3*mean+lopsided)*byThird - 1.5*at.Skewness/variance
	return [3]Moments{{-2 * mean / size, -3*square*byThird - 2*mean*bySquare}, {1 / size, bySquare}, {0, byThird}}
}

// PriceGradients returns the derivatives of each of [Surface.Prices] by the nodes. They come from the coarser of its grids.
func (s Surface) PriceGradients(shift, maturity float64, strikes []float64) [][]float64 {
	solved := solutionFor(s, shift, maturity)
	level := solved.levels[0]
	n := len(level.grid.X)
	var tape []timeStep
	u := make([]float64, n)
	for j := 1; solved.times[j-1] < maturity; j++ {
		steps := stepsBetween(solved.times[j-1], solved.times[j])
		part := make([]timeStep, steps*level.refinement)
		level.advance(u, solved.times[j-1], min(solved.times[j], maturity), steps, part)
		tape = append(tape, part...)
	}
	byNodes, vols := make([][]float64, len(strikes)), make([]float64, n)
	for first := 0; first < len(strikes); first += 4 {
		some := byNodes[first:min(first+4, len(strikes))]
		by, second, byLogVol := make([]quad, n), make([]quad, n), make([]quad, n)
		for k := range some {
			some[k] = make([]float64, s.Nodes())
			var unit [4]float64
			unit[k] = 1
			if read, inside := level.grid.stencilAt(math.Log(strikes[first+k])); inside {
				price := math.Exp(read.logPrice(u))
				for i, weight := range read.weights {
					by[read.first+i] = by[read.first+i].plus(price*weight/read.nodePrice(u, i), quadOf(unit))
				}
			}
		}
		for _, step := range slices.Backward(tape) {
			clear(byLogVol)
			transposed := step.transpose()
			transposed.pullBack(&step.gains, by, second, byLogVol, 0, n)
			s.Vols(vols, step.middle, level.grid.X, shift)
			addToNodes(some, s.readings(step.middle, level.grid.X, vols, shift), byLogVol)
		}
	}
	return byNodes
}
