package engine

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// A process draws independent normals, and some combination of them moves its spot: for Heston's, rho z1 + sqrt(1 - rho²) z2.
// The weights of that combination are its loadings. They are found by nudging each normal of a very short step, so any model has them.

// loadings are those of a process from a step on, and the volatility of its spot then.
type loadings struct {
	step    int
	weights []float64 // of length 1, without the zeros at their end
	vol     float64
}

// findLoadings returns them for the first step, and for each step that starts on one of the model's dates.
func findLoadings(process func() sim.Process, count draws, grid *sim.Grid, dates []float64) (all []loadings) {
	for i := range grid.Steps() {
		if t := grid.Time(i); i == 0 || IsAmong(dates, t) {
			l := probe(process, count, t, grid.Time(i+1)-t)
			l.step = i
			all = append(all, l)
		}
	}
	return all
}

func probe(process func() sim.Process, count draws, time, dt float64) loadings {
	const instant = 1e-10
	median := slices.Repeat([]float64{0.5}, count.uniforms)
	move := func(warm bool, normal int, z float64) float64 {
		p, lane, normals := process(), kernels.NewLane(0, 0), make([]float64, count.normals)
		lane.Feed(normals, median)
		p.Start(lane)
		if warm {
			lane.Feed(slices.Repeat([]float64{1}, count.normals), median)
			p.Step(lane, sim.Now{Time: time, Dt: dt})
		}
		normals[normal] = z
		lane.Feed(normals, median)
		return p.Step(lane, sim.Now{Time: time + dt/2, Dt: instant}).Diffusion
	}
	// A variance that starts at zero needs a step to grow.
	for _, warm := range []bool{false, true} {
		weights, length := make([]float64, count.normals), 0.0
		for k := range weights {
			weights[k] = (move(warm, k, 1) - move(warm, k, -1)) / 2
			length = math.Hypot(length, weights[k])
		}
		if vol := length / math.Sqrt(instant); vol > 1e-3 || warm && vol > 0 {
			return loadings{weights: normalised(weights, length), vol: contract.PortableSingle(vol)}
		}
	}
	return loadings{weights: []float64{1}}
}

// normalised scales weights to about the length 1. The rounding hides the last bits, in which architectures differ.
func normalised(weights []float64, length float64) []float64 {
	for k, w := range weights {
		weights[k] = math.Round(w/length*0x1p22) * 0x1p-22
	}
	for weights[len(weights)-1] == 0 {
		weights = weights[:len(weights)-1]
	}
	return weights
}

// rotations returns the cosine and the sine of each turn that [driver.turn] takes, for so many normals.
func (l loadings) rotations(count int) []float64 {
	weights := append(slices.Clone(l.weights), make([]float64, count-len(l.weights))...)
	turns, rest := make([]float64, 2*count), 0.0 // the length of the later weights
	for k := count - 1; k >= 0; k-- {
		length := math.Sqrt(float64(weights[k]*weights[k]) + float64(rest*rest))
		if turns[2*k] = 1; length > 0 {
			turns[2*k], turns[2*k+1] = weights[k]/length, rest/length
		}
		rest = length
	}
	return turns
}
