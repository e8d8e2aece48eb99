package optimize

import (
	"context"
	"math"
	"slices"
)

// SameBasin is the distance within which two descents will end alike.
const SameBasin = 0.02

// mostCrawled is how many slow steps in a row end a descent.
const mostCrawled = 3

// LeastSquares is Levenberg and Marquardt's method in the unit cube. It advances
// all its starts together, so that their points are evaluated in shared batches.
type LeastSquares struct {
	Residuals  Func
	Slopes     Func      // if not nil, a cheaper one that is near enough to give the Jacobian
	Step       float64   // of its differences
	Jacobians  Jacobians // if not nil, tried before any differences
	Doubtful   bool      // a descent gives those up once they have misled it
	Iterations int
	Budget     int                               // no iteration begins after about so many evaluations
	Damping    float64                           // at first, over the trace of J'J
	Tolerance  float64                           // the relative gain in cost that is not worth a step
	Negligible float64                           // the same, absolutely
	Crawl      float64                           // a descent ends after a few steps in a row that each gain less than this share of the cost
	Horizon    float64                           // a start is dropped if this many steps at its pace would not make it the best
	Progress   func(iteration int, cost float64) // may be nil
}

// Descent is the state of one start.
type Descent struct {
	Candidate
	Residuals []float64
	converged bool

	model   *linear // nil when the point has moved
	damping float64
	growth  float64 // of the damping, should the next step fail
	pace    float64 // the gain of a step, lately
	crawled int     // steps in a row
	misled  bool    // by doubtful jacobians
}

// Stop says why the descent ended.
func (d *Descent) Stop() string {
	if d.converged {
		return "least squares converged"
	}
	return "least squares reached its limit of work"
}

// Jacobian returns the one at the descent's point, or nil if it has not been taken.
func (d *Descent) Jacobian() Jacobian {
	if d.model == nil {
		return nil
	}
	return d.model.columns
}

// Minimize returns where the starts end, the best first.
func (l LeastSquares) Minimize(ctx context.Context, starts []Point) ([]*Descent, error) {
	residuals, err := l.Residuals(ctx, starts)
	if err != nil {
		return nil, err
	}
	all := make([]*Descent, len(starts))
	for i, p := range starts {
		all[i] = &Descent{Candidate: Candidate{p, Cost(residuals[i])}, Residuals: residuals[i], growth: 2}
	}
	for iteration, spent := 0, 0; ; iteration++ {
		slices.SortStableFunc(all, func(a, b *Descent) int { return byCost(a.Candidate, b.Candidate) })
		if iteration > 0 && l.Progress != nil {
			l.Progress(iteration, all[0].Cost)
		}
		active := l.promising(all, iteration)
		if len(active) == 0 || iteration == l.Iterations || spent >= l.Budget {
			return all, nil
		}
		// Once half the budget is spent, the rest goes to the best.
		if spent > l.Budget/2 {
			active = active[:(len(active)+1)/2]
		}
		for _, d := range active {
			spent++
			if d.model == nil {
				spent += len(d.At)
			}
		}
		if err := l.linearize(ctx, active); err != nil {
			return nil, err
		}
		if err := l.advance(ctx, active); err != nil {
			return nil, err
		}
	}
}

// promising returns those of the ranked descents that are worth another step.
func (l LeastSquares) promising(ranked []*Descent, iteration int) (active []*Descent) {
	for i, d := range ranked {
		hopeless := math.IsInf(d.Cost, 1) || iteration > 0 && d.Cost-l.Horizon*d.pace > ranked[0].Cost
		follows := slices.ContainsFunc(ranked[:i], func(better *Descent) bool { return Distance(d.At, better.At) < SameBasin })
		if !d.converged && !hopeless && !follows {
			active = append(active, d)
		}
	}
	return active
}

// Along descends from a point along some of its coordinates.
func (l LeastSquares) Along(ctx context.Context, from Point, moving []int) (Point, error) {
	if len(moving) == 0 {
		return from, nil
	}
	widen := func(part Point) Point {
		p := slices.Clone(from)
		for i, k := range moving {
			p[k] = part[i]
		}
		return p
	}
	whole, start := l.Residuals, make(Point, len(moving))
	for i, k := range moving {
		start[i] = from[k]
	}
	l.Residuals = func(ctx context.Context, parts []Point) ([][]float64, error) {
		points := make([]Point, len(parts))
		for i, part := range parts {
			points[i] = widen(part)
		}
		return whole(ctx, points)
	}
	if wide := l.Jacobians; wide != nil {
		l.Jacobians = func(ctx context.Context, only []Point, residuals [][]float64) ([]Jacobian, error) {
			all, err := wide(ctx, []Point{widen(only[0])}, residuals)
			if err != nil || all[0] == nil {
				return all, err
			}
			columns := make(Jacobian, len(moving))
			for i, k := range moving {
				columns[i] = all[0][k]
			}
			return []Jacobian{columns}, nil
		}
	}
	ends, err := l.Minimize(ctx, []Point{start})
	if err != nil {
		return nil, err
	}
	return widen(ends[0].At), nil
}

// attempt is a step that a descent is trying.
type attempt struct {
	*Descent
	foreseen      float64 // the gain, by the linear model
	next          Candidate
	nextResiduals []float64
}

// agreement returns the gain over the one foreseen.
func (a *attempt) agreement() float64 { return (a.Cost - a.next.Cost) / a.foreseen }

// advance tries one step for each descent.
func (l LeastSquares) advance(ctx context.Context, active []*Descent) error {
	var attempts []*attempt
	var points []Point
	for _, d := range active {
		p, gain := d.propose(l.Tolerance*d.Cost + l.Negligible)
		if !d.converged {
			attempts = append(attempts, &attempt{Descent: d, foreseen: gain, next: Candidate{p, math.Inf(1)}})
			points = append(points, p)
		}
	}
	if err := l.try(ctx, attempts, points); err != nil {
		return err
	}

	// A step that falls short has often run up the side of a curved valley, such
	// as that of a constant kappa theta. What it found there bends it back: a
	// second-order correction, which needs no new Jacobian.
	var short []*attempt
	points = nil
	for _, a := range attempts {
		if a.agreement() < 0.75 && a.nextResiduals != nil {
			short = append(short, a)
			points = append(points, a.model.through(a.next.At, a.nextResiduals).step(a.damping))
		}
	}
	if err := l.try(ctx, short, points); err != nil {
		return err
	}
	for _, a := range attempts {
		a.settle(l.Crawl)
		if failed := a.model != nil; failed && l.Doubtful && !a.misled {
			// Blame the Jacobian, not the length of the step.
			a.misled, a.model = true, nil
			a.damping, a.growth = a.damping/2, 2
		}
	}
	return nil
}

// propose returns the next point and its foreseen gain. If that is not
// worthwhile, the descent has converged.
func (d *Descent) propose(worthwhile float64) (p Point, gain float64) {
	for lifts := 0; ; lifts++ {
		p = d.model.step(d.damping)
		gain = d.model.gain(p)
		// A step may gain little only because it is damped. Unless a longer one
		// has just failed, the damping is lifted before giving up.
		if gain > worthwhile || d.growth > 2 || lifts == 8 {
			break
		}
		d.damping /= 10
	}
	d.converged = !(gain > worthwhile)
	d.pace = max(gain, 0.7*d.pace)
	return p, gain
}

// try evaluates a point for each attempt, which keeps it if it is its best so far.
func (l LeastSquares) try(ctx context.Context, attempts []*attempt, points []Point) error {
	residuals, err := l.Residuals(ctx, points)
	if err != nil {
		return err
	}
	for i, a := range attempts {
		if c := Cost(residuals[i]); c < a.next.Cost {
			a.next, a.nextResiduals = Candidate{points[i], c}, residuals[i]
		}
	}
	return nil
}

// settle takes the step if it gains, and adapts the damping to how well the
// gain was foreseen, in Nielsen's manner.
func (a *attempt) settle(crawl float64) {
	if a.next.Cost >= a.Cost {
		a.damping *= a.growth
		a.growth *= 2
		return
	}
	a.crawled++
	if a.Cost-a.next.Cost >= crawl*a.Cost {
		a.crawled = 0
	}
	a.converged = a.crawled == mostCrawled

	x := 2*a.agreement() - 1
	a.damping *= max(0.2, 1-x*x*x)
	a.Candidate, a.Residuals = a.next, a.nextResiduals
	a.model, a.growth = nil, 2
}
