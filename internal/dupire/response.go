package dupire

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Response says how a fitted surface moves with its quotes. At the fit the objective's gradient is zero,
// so by the implicit function theorem a price with the gradient g in the nodes has the vegas
//
//	W J (J'WJ + R + S)⁻¹ g
//
// where J is the Jacobian of the model's volatilities, W holds the losses' curvatures, and p'Rp is the penalty.
// S is the sum of the losses' slopes times the volatilities' Hessians, which is small and is never formed.
type Response struct {
	jacobian *jacobian
	factor   triangle // of J'WJ + R
	weights  []float64

	unknowns, slopes []float64
	pull             []float64 // J' times the slopes
}

// NewResponse takes the quotes to which [Fit] has fitted the surface.
func NewResponse(expiries []Expiry, s Surface) (*Response, error) {
	p := newProblem(thin(expiries))
	if !slices.EqualFunc(p.start, s, Smile.hasNodesOf) {
		return nil, errors.New("the surface does not have the nodes that its quotes give")
	}
	unknowns := s.unknowns()
	r := &Response{jacobian: p.newJacobian(), factor: newTriangle(len(unknowns)), weights: make([]float64, len(p.quotes))}
	for i, vol := range p.try(unknowns).vols {
		_, slope, _ := p.quotes[i].loss(vol)
		r.weights[i], r.slopes = p.quotes[i].curvature(vol), append(r.slopes, slope)
	}
	r.jacobian.moveTo(unknowns)
	r.unknowns, r.pull = unknowns, r.jacobian.transposeTimes(r.slopes)
	r.jacobian.normalMatrix(r.factor, r.weights)
	// The penalty leaves a smile's level and slope free, and a lone quote fixes only one of them.
	const ridge = 1e-6
	diagonal := slices.Repeat([]float64{ridge}, len(unknowns))
	for i, x := range unknowns {
		if x <= math.Log(MinVol) || x >= math.Log(MaxVol) {
			diagonal[i] = held
		}
	}
	if !r.factor.factor(r.factor, diagonal) {
		return nil, errors.New("the quotes do not determine the surface")
	}
	return r, nil
}

func (s Smile) hasNodesOf(other Smile) bool {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*s.Width }
	return s.Maturity == other.Maturity && slices.EqualFunc(s.X, other.X, near)
}

func (s Surface) unknowns() (all []float64) {
	for _, smile := range s {
		all = append(all, smile.LogVol...)
	}
	return all
}

// Nodes returns how many the surface has.
func (r *Response) Nodes() int { return len(r.factor) }

// AddVegas adds the derivatives by the spot's volatility of each quote, in the order of the surface that gave
// the expiries. It takes those by the nodes. Both have a row for each batch of paths.
func (r *Response) AddVegas(vegas, byNodes [][]float64) {
	quotes, mean := r.jacobian.quotes, make([]float64, r.Nodes())
	for _, by := range byNodes {
		floats.AddScaled(mean, 1/float64(len(byNodes)), by)
	}
	correction := r.correction(mean)
	inParallel(len(byNodes), func(batch int) {
		moves, changes := slices.Clone(byNodes[batch]), make([]float64, len(quotes))
		r.factor.solve(moves)
		floats.Add(moves, correction)
		for _, b := range r.jacobian.blocks {
			var m [4]float64
			copy(m[:], moves[b.first:b.first+b.size])
			later := changes[len(changes)-len(b.rows):][:len(b.rows)]
			for i, row := range b.rows {
				later[i] += (row.a*m[0] + row.b*m[1]) + (row.c*m[2] + row.d*m[3])
			}
		}
		for i, change := range changes {
			vegas[batch][quotes[i].index] += r.weights[i] * change / cmp.Or(quotes[i].slope, 1)
		}
	})
}

// correction returns what S adds to (J'WJ + R)⁻¹ g, by conjugate gradients with that matrix as the preconditioner.
func (r *Response) correction(g []float64) []float64 {
	const mostProducts, tolerance, nudge = 5, 5e-3, 1e-5
	n, moved := len(g), r.jacobian.newTape()
	x, plain, residual := make([]float64, n), slices.Clone(g), slices.Clone(g)
	r.factor.solve(plain)
	direction, normal := slices.Clone(plain), slices.Clone(g) // the second is J'WJ + R times the first
	size := floats.Dot(g, plain)
	first := size
	for k := 0; k < mostProducts && size > tolerance*tolerance*first; k++ {
		step := nudge / floats.Norm(direction, math.Inf(1))
		moved.record(floats.AddScaledTo(make([]float64, n), r.unknowns, step, direction))
		product := moved.transposeTimes(r.slopes)
		floats.Sub(product, r.pull)
		floats.AddScaledTo(product, normal, 1/step, product)
		curvature := floats.Dot(direction, product)
		if !(curvature > floats.Dot(direction, normal)/4) { // the fit is not at a clear minimum, and S is left out
			return make([]float64, n)
		}
		floats.AddScaled(x, size/curvature, direction)
		floats.AddScaled(residual, -size/curvature, product)
		solved, before := slices.Clone(residual), size
		r.factor.solve(solved)
		size = floats.Dot(residual, solved)
		floats.AddScaledTo(direction, solved, size/before, direction)
		floats.AddScaledTo(normal, residual, size/before, normal)
	}
	// What is left of the residual goes through the preconditioner alone.
	r.factor.solve(residual)
	floats.Add(x, residual)
	floats.Sub(x, plain)
	return x
}
