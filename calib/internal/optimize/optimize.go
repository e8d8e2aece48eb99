// Package optimize minimises a sum of squares over the unit cube. [Genetic] and
// [Annealing] search the whole cube, and [LeastSquares] descends to the nearest minimum.
//
// Every method asks for many points at a time, so that a caller can evaluate them
// in one batch. The same seed gives the same points.
package optimize

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Point is a place in the unit cube.
type Point []float64

// Func returns, for each point, the residuals whose squares add up to its
// cost. Those of a point that cannot be evaluated hold a NaN.
type Func func(ctx context.Context, points []Point) ([][]float64, error)

// Problem is what a global search is given.
type Problem struct {
	Residuals Func
	Dimension int
	Width     int     // about how many residuals a point has
	Seeds     []Point // are among the first points
	Rounds    int     // the most generations or steps
	Stall     Stall   // ends a genetic search sooner
	Leaders   int     // the most points to return

	// Progress is called after each round with the least cost so far.
	Progress func(round int, cost float64)
}

// Stall says that a search has stalled when so many Rounds do not gain the share Gain of the cost.
type Stall struct {
	Rounds int
	Gain   float64
}

// Searcher is a global search.
type Searcher interface {
	// Search returns the best points that it found, well apart and the best first, and why it stopped.
	Search(ctx context.Context, p Problem) (leaders []Point, stop string, err error)
}

// leaderGap is the least distance between the leaders of a search. The fittest
// of the last generation would all descend to one minimum.
const leaderGap = 0.25

// Candidate is a point with its cost, which is never NaN.
type Candidate struct {
	At   Point
	Cost float64
}

// Cost returns the sum of squares, or infinity in place of NaN, to rank last.
func Cost(residuals []float64) float64 {
	if sum := floats.Dot(residuals, residuals); !math.IsNaN(sum) {
		return sum
	}
	return math.Inf(1)
}

// Score evaluates points, all at once.
func (f Func) Score(ctx context.Context, points []Point) ([]Candidate, error) {
	return f.score(ctx, points, max(len(points), 1))
}

// score evaluates a generation: all at once, unless its residuals would take more than 256 MB.
func (p Problem) score(ctx context.Context, points []Point) ([]Candidate, error) {
	const mostResiduals = 1 << 25
	return p.Residuals.score(ctx, points, max(mostResiduals/max(p.Width, 1), 1))
}

func (f Func) score(ctx context.Context, points []Point, mostAtOnce int) ([]Candidate, error) {
	scored := make([]Candidate, 0, len(points))
	for part := range slices.Chunk(points, mostAtOnce) {
		residuals, err := f(ctx, part)
		if err != nil {
			return nil, err
		}
		for i, p := range part {
			scored = append(scored, Candidate{p, Cost(residuals[i])})
		}
	}
	return scored, nil
}

func byCost(a, b Candidate) int { return cmp.Compare(a.Cost, b.Cost) }

// Rank sorts candidates, the best first.
func Rank(candidates []Candidate) { slices.SortStableFunc(candidates, byCost) }

// Distinct ranks candidates and returns the best, at most count of them, that
// are each further than radius from all better ones.
func Distinct(candidates []Candidate, count int, radius float64) (kept []Candidate) {
	Rank(candidates)
	for _, c := range candidates {
		near := func(k Candidate) bool { return Distance(k.At, c.At) <= radius }
		if len(kept) < count && !slices.ContainsFunc(kept, near) {
			kept = append(kept, c)
		}
	}
	return kept
}

// PointsOf returns where the candidates are.
func PointsOf(candidates []Candidate) []Point {
	points := make([]Point, len(candidates))
	for i, c := range candidates {
		points[i] = c.At
	}
	return points
}

// Distance returns the largest difference between p and q along any axis.
func Distance(p, q Point) (d float64) {
	for i := range p {
		d = max(d, math.Abs(p[i]-q[i]))
	}
	return d
}

// Among reports whether p is one of the points.
func (p Point) Among(points []Point) bool {
	return slices.ContainsFunc(points, func(q Point) bool { return slices.Equal(p, q) })
}

// Probes returns p moved by h along each axis in turn, towards the middle of the cube.
func Probes(p Point, h float64) []Point {
	moved := make([]Point, len(p))
	for i, x := range p {
		moved[i] = slices.Clone(p)
		moved[i][i] += math.Copysign(h, 0.5-x)
	}
	return moved
}

// Scatter returns copies of a point with some coordinates spread evenly over the
// cube, as a Latin hypercube that is the same for every seed.
func Scatter(from Point, moving []int, count int) []Point {
	points, random := make([]Point, count), rand.New(rand.NewPCG(0, 0))
	for i := range points {
		points[i] = slices.Clone(from)
	}
	for _, k := range moving {
		for i, cell := range random.Perm(count) {
			points[i][k] = (float64(cell) + 0.5) / float64(count)
		}
	}
	return points
}

// uniform returns points that are drawn evenly from the cube.
func uniform(random *rand.Rand, dimension, count int) []Point {
	points := make([]Point, count)
	for k := range points {
		points[k] = make(Point, dimension)
		for i := range dimension {
			points[k][i] = random.Float64()
		}
	}
	return points
}

// reflect01 folds x into [0, 1].
func reflect01(x float64) float64 { return math.Abs(math.Remainder(x, 2)) }
