package solver

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// sweep solves the forward equation for U(t, m) = E min(M, m), with J = E e^Y - 1,
//
//	U_t = nu^2 m^(2 beta)/2 U_mm + lambda J m U_m + lambda (E[e^Y U(m e^-Y)] - (1+J) U),
//
// from U = min(m, 1), and returns U at each maturity. While the grid moves, the
// term in U_m drops out.
func (p *plan) sweep(ctx context.Context, level int) ([]*curve, error) {
	s := newSweeper(p, level)
	var curves []*curve
	parts, piece := 1<<level, -1
	for _, step := range p.steps {
		if step.piece != piece {
			piece = step.piece
			s.enter(piece)
		}
		s.advection = 0
		if step.from >= p.moving {
			s.advection = -p.m.Drift()
		}
		lo, hi := math.Cbrt(step.age), math.Cbrt(step.age+step.to-step.from)
		t := step.from
		for part := 1; part <= parts; part++ {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			next := step.to
			if root := lo + (hi-lo)*float64(part)/float64(parts); part < parts {
				next = max(t, min(next, step.from+root*root*root-step.age))
			}
			s.advance(t, next-t)
			t = next
		}
		if t == p.maturities[len(curves)] {
			curves = append(curves, &curve{grid: s.grid, u: slices.Clone(s.u), shift: p.shift(t), truncated: p.truncated})
		}
	}
	return curves, nil
}

// sweeper is the state of a sweep. Its differences are taken in m, not ln m, so
// that they are exact where U is linear, as it is in both wings.
type sweeper struct {
	grid
	p *plan

	curveDown, curveUp []float64 // m^2 U_mm / 2, on the differences to the two neighbours
	slope              []float64 // m U_m, on the difference between them
	variance           []float64 // local, before the shift
	elasticity         float64   // of that variance
	advection          float64
	jumps              convolution
	jumpRate           float64 // lambda (1+J)

	u, sum, trial, firstJump []float64
	lower, upper, pivot      []float64 // the factors of an implicit step
}

func newSweeper(p *plan, level int) *sweeper {
	s := &sweeper{p: p, grid: newGrid(p.scale, math.Ldexp(p.step, -level), p.left<<level, p.right<<level)}
	for _, v := range []*[]float64{
		&s.curveDown, &s.curveUp, &s.slope, &s.variance, &s.u, &s.sum, &s.trial, &s.firstJump, &s.lower, &s.upper, &s.pivot,
	} {
		*v = make([]float64, len(s.x))
	}
	for i, x := range s.x {
		s.u[i] = math.Exp(min(x, 0))
		if i > 0 && i < len(s.x)-1 {
			down, up := -math.Expm1(s.x[i-1]-x), math.Expm1(s.x[i+1]-x)
			s.slope[i] = 1 / (down + up)
			s.curveDown[i], s.curveUp[i] = s.slope[i]/down, s.slope[i]/up
		}
	}
	if m := p.m; m.Lambda > 0 {
		// The weight e^Y moves the mean of Y by its variance.
		s.jumps, s.jumpRate = newConvolution(s.grid, m.MuJ+m.SigmaJ*m.SigmaJ, m.SigmaJ), m.Lambda-m.Drift()
	}
	return s
}

func (s *sweeper) enter(piece int) {
	nu := s.p.m.Nu.At(piece)
	s.elasticity = 2 * (s.p.m.Beta.At(piece) - 1)
	for i, x := range s.x {
		s.variance[i] = nu * nu * math.Exp(max(-300, min(s.elasticity*x, 300)))
	}
}

// advance makes one step of fourth order, by extrapolating Euler's method with
// one to four substeps. That is explicit in the jumps and implicit in the rest.
func (s *sweeper) advance(t, dt float64) {
	s.jump(s.firstJump, s.u, 1, 0)
	clear(s.sum)
	for k, weight := range [...]float64{-1.0 / 6, 4, -27.0 / 2, 32.0 / 3} {
		h, factored := dt/float64(k+1), math.NaN()
		for j := range k + 1 {
			if j == 0 {
				floats.AddScaledTo(s.trial, s.u, h, s.firstJump)
			} else {
				s.jump(s.trial, s.trial, h, 1)
			}
			shift := s.p.shift(t + float64(j+1)*h)
			if shift != factored {
				s.factor(h, shift)
				factored = shift
			}
			s.solve(shift)
		}
		floats.Sub(s.trial, s.u) // the weights then magnify no rounding of U itself
		floats.AddScaled(s.sum, weight, s.trial)
	}
	floats.Add(s.u, s.sum)
}

// jump sets result to keep times u, plus h times the equation's jump term.
func (s *sweeper) jump(result, u []float64, h, keep float64) {
	if s.jumpRate == 0 {
		return
	}
	for i, mean := range s.jumps.apply(u) {
		result[i] = keep*u[i] + h*s.jumpRate*(mean-u[i])
	}
}

// factor prepares Thomas's algorithm for an implicit step of length h.
func (s *sweeper) factor(h, shift float64) {
	growth, previous := h*math.Exp(s.elasticity*shift), 0.0
	for i := 1; i < len(s.x)-1; i++ {
		variance, flow := growth*s.variance[i], h*s.advection*s.slope[i]
		down, up := variance*s.curveDown[i]-flow, variance*s.curveUp[i]+flow
		pivot := 1 / (1 + down + up - down*previous)
		previous = up * pivot
		s.lower[i], s.upper[i], s.pivot[i] = down*pivot, previous, pivot
	}
}

// solve makes the implicit step on trial, with U = m at the left end and 1 at the right.
func (s *sweeper) solve(shift float64) {
	u, last := s.trial, len(s.trial)-1
	u[0], u[last] = math.Exp(s.x[0]+shift), 1
	carry := u[0]
	for i := 1; i < last; i++ {
		carry = u[i]*s.pivot[i] + s.lower[i]*carry
		u[i] = carry
	}
	carry = 1
	for i := last - 1; i > 0; i-- {
		carry = u[i] + s.upper[i]*carry
		u[i] = carry
	}
}
