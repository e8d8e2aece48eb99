package calib

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// leastSquares is Levenberg and Marquardt's method in the unit cube. It advances
// all its starts together, so that their points are priced in shared batches.
type leastSquares struct {
	objective  objective
	iterations int
	damping    float64 // at first, over the largest curvature
	tolerance  float64 // the relative gain in cost that is not worth a step
	negligible float64 // the same, absolutely
	progress   func(iteration int)
}

// descent is the state of one start.
type descent struct {
	candidate
	residuals []float64
	converged bool

	gradient  []float64     // J'r, or nil when the point has moved
	curvature *mat.SymDense // J'J
	damping   float64
	growth    float64 // of the damping, should the next step fail
}

// minimize returns where each start ends.
func (l leastSquares) minimize(ctx context.Context, starts []point) ([]*descent, error) {
	residuals, err := l.objective(ctx, starts)
	if err != nil {
		return nil, err
	}
	all := make([]*descent, len(starts))
	for i, p := range starts {
		all[i] = &descent{candidate: candidate{p, cost(residuals[i])}, residuals: residuals[i], growth: 2}
	}
	active := slices.Clone(all)
	for i := range l.iterations {
		active = slices.DeleteFunc(active, func(d *descent) bool { return d.converged || math.IsInf(d.cost, 1) })
		if len(active) == 0 {
			break
		}
		if err := l.linearize(ctx, active); err != nil {
			return nil, err
		}
		if err := l.advance(ctx, active); err != nil {
			return nil, err
		}
		l.progress(i + 1)
	}
	return all, nil
}

// linearize takes the Jacobian of each descent that has moved, by one-sided
// differences that stay in the cube.
func (l leastSquares) linearize(ctx context.Context, active []*descent) error {
	const h = 1e-6
	moved := slices.DeleteFunc(slices.Clone(active), func(d *descent) bool { return d.gradient != nil })
	if len(moved) == 0 {
		return nil
	}
	var probes []point
	for _, d := range moved {
		for i, x := range d.at {
			probe := slices.Clone(d.at)
			probe[i] += math.Copysign(h, 0.5-x)
			probes = append(probes, probe)
		}
	}
	columns, err := l.objective(ctx, probes)
	if err != nil {
		return err
	}
	for _, d := range moved {
		n, largest := len(d.at), 0.0
		d.gradient, d.curvature = make([]float64, n), mat.NewSymDense(n, nil)
		for i, column := range columns[:n] {
			floats.Sub(column, d.residuals)
			floats.Scale(1/(probes[i][i]-d.at[i]), column)
			if math.IsInf(cost(column), 1) {
				clear(column) // holds the parameter where it is
			}
			d.gradient[i] = floats.Dot(column, d.residuals)
			for j := range i + 1 {
				d.curvature.SetSym(i, j, floats.Dot(column, columns[j]))
			}
			largest = max(largest, d.curvature.At(i, i))
		}
		if d.damping == 0 {
			d.damping = l.damping * largest
		}
		d.damping = max(d.damping, 1e-15*largest, math.SmallestNonzeroFloat64)
		columns, probes = columns[n:], probes[n:]
	}
	return nil
}

// advance tries one step for each descent, and adapts its damping to how well
// the gain was foreseen (Nielsen 1999).
func (l leastSquares) advance(ctx context.Context, active []*descent) error {
	var trying []*descent
	var trials []point
	for _, d := range active {
		trial := d.step(d.damping)
		worthwhile := l.tolerance*d.cost + l.negligible
		// A step may gain little only because it is damped. Unless a longer one
		// has just failed, the damping is lifted before giving up.
		for lifts := 0; d.growth == 2 && lifts < 8 && d.gain(trial) <= worthwhile; lifts++ {
			d.damping /= 10
			trial = d.step(d.damping)
		}
		if d.converged = d.gain(trial) <= worthwhile; !d.converged {
			trying, trials = append(trying, d), append(trials, trial)
		}
	}
	if len(trials) == 0 {
		return nil
	}
	residuals, err := l.objective(ctx, trials)
	if err != nil {
		return err
	}
	for i, d := range trying {
		next := candidate{trials[i], cost(residuals[i])}
		if next.cost >= d.cost {
			d.damping *= d.growth
			d.growth *= 2
			continue
		}
		agreement := 2*(d.cost-next.cost)/d.gain(next.at) - 1
		d.damping *= max(0.2, 1-agreement*agreement*agreement)
		d.candidate, d.residuals, d.gradient, d.growth = next, residuals[i], nil, 2
	}
	return nil
}

// gain returns the fall in cost at p that the linear model foresees.
func (d *descent) gain(p point) float64 {
	step := floats.SubTo(make([]float64, len(p)), p, d.at)
	v := mat.NewVecDense(len(step), step)
	return -2*floats.Dot(d.gradient, step) - mat.Inner(v, d.curvature, v)
}

// step returns the point of the cube where the damped linear model is least, by
// an active-set method: it walks to the first bound in the way and holds that
// parameter there, and lets go of one that pulls inwards.
func (d *descent) step(damping float64) point {
	n := len(d.at)
	p, held := slices.Clone(d.at), make([]bool, n)
	for range 4 * n {
		move, ok := d.newton(p, held, damping)
		if !ok {
			break
		}
		length, blocked := 1.0, -1
		for i, m := range move {
			if room := max(-p[i]/m, (1-p[i])/m); m != 0 && room < length {
				length, blocked = room, i
			}
		}
		for i, m := range move {
			p[i] = max(0, min(p[i]+length*m, 1))
		}
		if blocked >= 0 {
			p[blocked], held[blocked] = math.Round(p[blocked]), true
			continue
		}
		release := -1
		for i := range held {
			if held[i] && d.slope(p, i, damping)*(p[i]-0.5) > 0 {
				release = i
			}
		}
		if release < 0 {
			break
		}
		held[release] = false
	}
	return p
}

// slope returns half the derivative of the damped linear model at p, along axis i.
func (d *descent) slope(p point, i int, damping float64) float64 {
	slope := d.gradient[i] + damping*(p[i]-d.at[i])
	for j := range p {
		slope += d.curvature.At(i, j) * (p[j] - d.at[j])
	}
	return slope
}

// newton returns the move from p to the least of the damped linear model, along
// the axes that are not held.
func (d *descent) newton(p point, held []bool, damping float64) (move []float64, ok bool) {
	n := len(p)
	a, b := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i := range n {
		a.SetSym(i, i, d.curvature.At(i, i)+damping)
		if held[i] {
			continue
		}
		b.SetVec(i, -d.slope(p, i, damping))
		for j := range i {
			if !held[j] {
				a.SetSym(i, j, d.curvature.At(i, j))
			}
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(a) {
		return nil, false
	}
	move = make([]float64, n)
	// The only error is a warning of bad conditioning, and every step is tested.
	_ = cholesky.SolveVecTo(mat.NewVecDense(n, move), b)
	return move, !math.IsInf(cost(move), 1)
}

// stop says why the descent ended.
func (d *descent) stop() string {
	if d.converged {
		return "least squares converged"
	}
	return "least squares reached its last iteration"
}
