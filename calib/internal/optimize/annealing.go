package optimize

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	firstHeat, lastHeat = 1, 1e-3
	reannealEvery       = 20
	temperatureRatio    = 1e-5 // Ingber's default for the last temperature over the first
)

// Annealing is simulated annealing in several chains, which are evaluated together.
//
// A chain takes a worse point with the probability (cost before/cost after)^(1/heat),
// which does not depend on the cost's unit. The heat falls geometrically.
type Annealing struct {
	Seed   uint64
	Chains int
	// Adaptive draws the steps as Ingber (1989) does, with a temperature for each
	// coordinate. Otherwise they are normal, of a size that keeps about a quarter of them taken.
	Adaptive bool
}

// chain is one walk through the cube.
type chain struct {
	now, best Candidate
	stride    float64
}

// Search implements [Searcher]. Its leaders are the best points of the chains.
func (a Annealing) Search(ctx context.Context, p Problem) ([]Point, string, error) {
	random := rand.New(rand.NewPCG(a.Seed, 0))
	points := uniform(random, p.Dimension, a.Chains)
	copy(points, p.Seeds)

	chains := slices.Repeat([]chain{{stride: 0.2}}, len(points))
	schedule := newSchedule(p.Dimension, p.Rounds)
	record := Candidate{points[0], math.Inf(1)}
	for step := 1; ; step++ {
		scored, err := p.score(ctx, points)
		if err != nil {
			return nil, "", err
		}
		heat := firstHeat * math.Pow(lastHeat/firstHeat, float64(step)/float64(p.Rounds))
		for i, c := range scored {
			chains[i].consider(c, heat, random)
			if c.Cost < record.Cost {
				record = c
			}
		}
		p.Progress(step, record.Cost)
		if step == p.Rounds {
			break
		}
		if a.Adaptive && step%reannealEvery == 0 {
			if err := schedule.reanneal(ctx, p.Residuals, record); err != nil {
				return nil, "", err
			}
		}
		temperatures := schedule.cool()
		for i, c := range chains {
			points[i] = a.propose(c, temperatures, random)
		}
	}
	bests := make([]Candidate, len(chains))
	for i, c := range chains {
		bests[i] = c.best
	}
	return PointsOf(Distinct(bests, p.Leaders, leaderGap/2)), fmt.Sprintf("the annealing cooled at step %d", p.Rounds), nil
}

// consider moves to a candidate or stays, and adapts the stride.
func (c *chain) consider(next Candidate, heat float64, random *rand.Rand) {
	first := c.now.At == nil
	if first || next.Cost < c.best.Cost {
		c.best = next
	}
	if first || next.Cost <= c.now.Cost || random.Float64() < math.Pow(c.now.Cost/next.Cost, 1/heat) {
		c.now = next
		c.stride = min(c.stride*1.3, 0.5)
	} else {
		c.stride /= 1.1
	}
}

// propose returns the point that a chain tries next.
func (a Annealing) propose(c chain, temperatures []float64, random *rand.Rand) Point {
	next := make(Point, len(c.now.At))
	for k, x := range c.now.At {
		if a.Adaptive {
			next[k] = ingberStep(random, x, temperatures[k])
		} else {
			next[k] = reflect01(x + c.stride*random.NormFloat64())
		}
	}
	return next
}

// ingberStep moves x by sgn(u) T ((1 + 1/T)^|u| - 1), for u uniform in [-1, 1],
// and draws again if that leaves [0, 1].
func ingberStep(random *rand.Rand, x, temperature float64) float64 {
	for {
		u := 2*random.Float64() - 1
		if y := x + math.Copysign(temperature*math.Expm1(math.Abs(u)*math.Log1p(1/temperature)), u); y >= 0 && y <= 1 {
			return y
		}
	}
}

// schedule is Ingber's: coordinate i of D has the temperature exp(-c k_i^(1/D)).
type schedule struct {
	c     float64
	clock []float64 // k
}

func newSchedule(n, steps int) schedule {
	return schedule{-math.Log(temperatureRatio) / math.Pow(float64(steps), 1/float64(n)), make([]float64, n)}
}

func (s schedule) temperature(i int) float64 {
	return math.Exp(-s.c * math.Pow(s.clock[i], 1/float64(len(s.clock))))
}

func (s schedule) cool() []float64 {
	temperatures := make([]float64, len(s.clock))
	for i := range s.clock {
		s.clock[i]++
		temperatures[i] = s.temperature(i)
	}
	return temperatures
}

// reanneal heats each coordinate by how much less than the most telling one it
// changes the cost at the best point, and sets its clock back to match.
func (s schedule) reanneal(ctx context.Context, f Func, best Candidate) error {
	scored, err := f.Score(ctx, Probes(best.At, 1e-3))
	if err != nil {
		return err
	}
	changes := make([]float64, len(scored))
	for i, c := range scored {
		changes[i] = math.Abs(c.Cost - best.Cost)
	}
	most := slices.Max(changes)
	if !(most > 0 && most <= math.MaxFloat64) {
		return nil
	}
	for i, change := range changes {
		heated := min(s.temperature(i)*most/change, 1)
		s.clock[i] = math.Pow(-math.Log(heated)/s.c, float64(len(s.clock)))
	}
	return nil
}
