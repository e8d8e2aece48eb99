package engine

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/sim"
)

// surveyBasket finds how each track's normals move its spot, and factors the correlation matrices.
func (p *Plan) surveyBasket(tracks []*track) {
	for _, t := range tracks {
		need := &p.needs[t.asset]
		need.inStep.normals = max(need.inStep.normals, 1)
		need.turns = max(need.turns, p.findLoadings(t))
	}
	p.factors = map[*correlation.Matrix]correlation.Matrix{}
	for _, t := range tracks {
		if matrix := t.drive.matrix; p.factors[matrix] == nil {
			p.factors[matrix] = p.factor(*matrix)
		}
	}
}

// findLoadings gives a track its own, and returns how many normals move its spot. An aged track has the model's dates on the same steps.
func (p *Plan) findLoadings(t *track) (turns int) {
	s := p.Simulation
	t.loadings = findLoadings(func() sim.Process { return p.process(t) }, p.needs[t.asset].inStep, s.Grid, s.Basket.Assets[t.asset].Pace.Dates)
	for _, l := range t.loadings {
		turns = max(turns, len(l.weights))
	}
	return turns
}

// factor takes half the work of principal components where the order of the normals does not matter.
// Under Sobol sampling the first are the most even, and so they go to what moves the index most.
func (p *Plan) factor(matrix correlation.Matrix) correlation.Matrix {
	s := p.Simulation
	if !s.Sobol {
		return matrix.Cholesky()
	}
	index, sizes := s.Index(), make([]float64, len(matrix))
	for i, t := range p.scenarios[Base] {
		switch sizes[i] = t.loadings[0].vol; index.Kind {
		case contract.Total:
			sizes[i] *= math.Abs(index.Weights[i]) * s.Basket.Assets[i].Market.Spot
		case contract.Product:
			sizes[i] *= math.Abs(index.Weights[i])
		}
	}
	largest := max(slices.Max(sizes), math.SmallestNonzeroFloat32)
	for i, size := range sizes {
		sizes[i] = max(size/largest, 1e-2)
	}
	return matrix.Components(sizes)
}

// weights returns those of a track's motion.
func (p *Plan) weights(t *track) []float64 {
	d, factor := t.drive, p.factors[t.drive.matrix]
	if n := p.nudge; n.Bumper != nil && t.asset == n.Asset && d == p.scenarios[Base][t.asset].drive {
		d.bumper, d.other, d.change = n.Bumper, n.Other, n.Step
	}
	switch row := factor[t.asset]; {
	case d.bumper != nil:
		return d.bumper.Row(factor, d.other, t.asset, d.change)
	case p.sweep != nil && slices.ContainsFunc(p.sweep.Nudges, func(n Nudge) bool { return n.Bumper != nil && n.Asset == t.asset }):
		return append(slices.Clone(row), make([]float64, len(factor)-len(row))...) // a nudge fills the whole row
	default:
		return row
	}
}

// sharedWeights returns how many of the first weights of a row of a triangular factor are those of the row above, but for
// rounding. It counts all that lie left of that row's diagonal or none, so that matrices of one kind share a program.
func sharedWeights(row, above []float64) int {
	count := len(above) - 1
	if len(row) != count+2 || !slices.EqualFunc(row[:count], above[:count], func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
		return 0
	}
	return count
}

// rotationTable returns a driver's rotations and their stride.
func rotationTable(pieces []loadings, turns, steps int) (table []float64, stride float64) {
	if len(pieces) == 1 {
		return pieces[0].rotations(turns), 0
	}
	for i, piece := range pieces {
		end := steps
		if i+1 < len(pieces) {
			end = pieces[i+1].step
		}
		table = append(table, slices.Repeat(piece.rotations(turns), end-piece.step)...)
	}
	return table, float64(2 * turns)
}
