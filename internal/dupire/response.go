package dupire

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

// Response says how a fitted surface moves with its quotes. At the fit the objective's gradient is zero,
// so by the implicit function theorem a price with the gradient g in the nodes has the vegas
//
//	W J (J'WJ + R)⁻¹ g
//
// where J is the Jacobian of the model's volatilities, W holds the losses' curvatures, and p'Rp is the penalty.
type Response struct {
	jacobian *jacobian
	factor   triangle
	weights  []float64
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
		r.weights[i] = p.quotes[i].curvature(vol)
	}
	r.jacobian.moveTo(unknowns)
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
	quotes := r.jacobian.quotes
	inParallel(len(byNodes), func(batch int) {
		moves, changes := slices.Clone(byNodes[batch]), make([]float64, len(quotes))
		r.factor.solve(moves)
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
