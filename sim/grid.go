package sim

import (
	"errors"
	"fmt"
	"math"
)

// MaxSteps is the most steps of a grid.
const MaxSteps = 1_000_000

// Grid is the times at which a path is simulated.
type Grid struct {
	// Watched says that a payoff sees the path within the steps. If not, a process
	// need get only the sum of a Move's Diffusion and Jump right.
	Watched bool
	// Quasi says that the normals come from evenly spread points, and the uniforms
	// mostly do not. A process then does well to let its normals decide all they can.
	Quasi bool
	// Unseen, if not zero, is the longest time between two looks at the spot, and lets the process be a [Settler].
	Unseen float64

	times []float64
}

// NewGrid returns a grid from zero to the last of dates, which are positive and
// increasing. Every date is on it. It has the given number of steps, shared out
// by length and equal between two dates, or more if some date would get none.
func NewGrid(dates []float64, steps int) (*Grid, error) {
	if len(dates) == 0 {
		return nil, errors.New("a grid needs at least one date")
	}
	if steps < 1 || steps > MaxSteps {
		return nil, fmt.Errorf("steps is %d, must be in [1, %d]", steps, MaxSteps)
	}
	end := dates[len(dates)-1]
	times := make([]float64, 1, max(steps, len(dates))+1)
	from, due := 0.0, 0
	for _, to := range dates {
		if !(to > from && to <= end) || math.IsInf(end, 0) {
			return nil, fmt.Errorf("date %v follows %v, must be finite and increasing", to, from)
		}
		before := due
		due = int(math.Round(float64(steps) * (to / end)))
		n := max(due-before, 1)
		for i := 1; i < n; i++ {
			times = append(times, from+(to-from)*float64(i)/float64(n))
		}
		times, from = append(times, to), to
	}
	if len(times)-1 > MaxSteps {
		return nil, fmt.Errorf("the grid has %d steps, the limit is %d", len(times)-1, MaxSteps)
	}
	return &Grid{times: times}, nil
}

// Steps returns the number of steps.
func (g *Grid) Steps() int { return max(len(g.times)-1, 0) }

// Time returns the time after i steps.
func (g *Grid) Time(i int) float64 {
	if i == 0 {
		return 0 // also of the zero Grid, which has no steps
	}
	return g.times[i]
}

// Longest returns the length of the longest step.
func (g *Grid) Longest() float64 {
	longest := 0.0
	for i := range g.Steps() {
		longest = max(longest, g.times[i+1]-g.times[i])
	}
	return longest
}
