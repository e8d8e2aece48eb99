package dupire

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// MaxIterations is the most that a fit takes.
const MaxIterations = 40

// Fitted is a surface, and how it was found.
type Fitted struct {
	Surface     Surface
	Quotes      int       // how many were fitted, which is fewer than all of a huge chain
	History     []float64 // the root mean square error in the spot's volatility, weighted as in the objective, from the start on
	Evaluations int
	Converged   bool
}

// Fit finds the local volatility whose prices match the quotes of one or more expiries, which are in rising order.
// It minimises the quotes' losses and a penalty on roughness, for all expiries at once, by Levenberg and
// Marquardt's method. It calls progress after each iteration.
func Fit(ctx context.Context, expiries []Expiry, progress func(iteration int)) (Fitted, error) {
	p := newProblem(thin(expiries))
	unknowns := p.start.unknowns()
	d := descent{jacobian: p.newJacobian(), best: p.try(unknowns), damping: 1, normal: newTriangle(len(unknowns)), factor: newTriangle(len(unknowns))}
	fitted := Fitted{Quotes: len(p.quotes), History: []float64{p.weightedError(d.best)}}
	for iteration := 1; iteration <= MaxIterations && !fitted.Converged; iteration++ {
		before := d.best.cost
		if err := d.iterate(ctx); err != nil {
			return Fitted{}, err
		}
		// The cost is like a chi-square, of which a hundredth means nothing.
		fitted.Converged = before-d.best.cost < 2e-3*before+0.01
		fitted.History = append(fitted.History, p.weightedError(d.best))
		progress(iteration)
	}
	fitted.Surface, fitted.Evaluations = p.surfaceAt(d.best.unknowns), 1+d.trials
	return fitted, nil
}

func (p *problem) weightedError(t trial) float64 {
	var squares, total float64
	for i := range p.quotes {
		q := &p.quotes[i]
		slope := cmp.Or(q.slope, 1)
		tolerance, miss := slope*q.tolerance, slope*(t.vols[i]-q.Vol)
		weight := 1 / (tolerance * tolerance)
		squares, total = squares+weight*miss*miss, total+weight
	}
	return math.Sqrt(squares / total)
}

// descent is the state of Levenberg and Marquardt's method.
type descent struct {
	*jacobian
	best           trial
	damping        float64
	trials         int
	normal, factor triangle
}

// iterate moves to a better point, if it finds one.
func (d *descent) iterate(ctx context.Context) error {
	const attempts, leastDamping = 8, 1e-3
	slopes, weights := make([]float64, len(d.quotes)), make([]float64, len(d.quotes))
	for i, vol := range d.best.vols {
		_, slopes[i], weights[i] = d.quotes[i].loss(vol)
	}
	d.moveTo(d.best.unknowns)
	d.normalMatrix(d.normal, weights)
	gradient := d.gradient(d.best.unknowns, slopes)
	for range attempts {
		if err := ctx.Err(); err != nil {
			return err
		}
		if next, ok := d.propose(gradient); ok {
			d.trials++
			if t := d.try(next); t.cost < d.best.cost {
				d.best, d.damping = t, max(d.damping/5, leastDamping)
				return nil
			}
		}
		d.damping = max(10*d.damping, 1)
	}
	return nil
}

// held goes on the diagonal, for an unknown that presses on its bound.
const held = 1e30

// propose returns where the damped step leads. No volatility changes by more than a factor of e, or leaves its range.
func (d *descent) propose(gradient []float64) ([]float64, bool) {
	lo, hi, at := math.Log(MinVol), math.Log(MaxVol), d.best.unknowns
	diagonal := make([]float64, len(at))
	for i, g := range gradient {
		diagonal[i] = d.damping
		if at[i] <= lo && g > 0 || at[i] >= hi && g < 0 {
			diagonal[i] = held
		}
	}
	if !d.factor.factor(d.normal, diagonal) {
		return nil, false
	}
	next := slices.Clone(gradient)
	d.factor.solve(next)
	for i, move := range next {
		next[i] = min(max(at[i]-min(max(move, -1), 1), lo), hi)
	}
	return next, !slices.ContainsFunc(next, math.IsNaN)
}
