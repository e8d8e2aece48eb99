package objective

import (
	"embed"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

//go:embed paths.go
var pathsSource embed.FS

func init() { kernels.Register[pathKernel](pathsSource) }

// The first normals of all steps are taken as Brownian motions. Sobol points give their sums over equal runs of steps,
// which decide most of a European payoff, and Philox fills the runs in. The coordinates are dealt out in this order:
// two for the first maturity, those of the motions, two for the start, and two for each later maturity.
const (
	motions = 2
	runs    = 8 // a power of two

	motionCoordinates = 2
	startCoordinates  = motionCoordinates + motions*runs
)

// pathKernel prices the options of a few maturities under one model, with a path in each lane.
// Its outputs are, for each maturity, the spot over its forward and then each option's payoff.
type pathKernel struct {
	process sim.Process
	settler sim.Settler // stands in for the process if settles
	settles bool

	left    []float64 `kernel:"array"` // of each motion's sum over each run
	x, spot float64
}

// Start draws the sums over the runs, as Haar's wavelets from the coarsest on.
func (k *pathKernel) Start(lane *kernels.Lane) {
	for motion := range motions {
		var sums [runs]float64
		sums[0] = kernels.InverseNormal(lane.Sobol(motionCoordinates + motion))
		for known := 1; known < runs; known *= 2 {
			for i := known - 1; i >= 0; i-- {
				whole, detail := sums[i], kernels.InverseNormal(lane.Sobol(motionCoordinates+motions*(known+i)+motion))
				sums[2*i], sums[2*i+1] = (whole+detail)*(1/math.Sqrt2), (whole-detail)*(1/math.Sqrt2)
			}
		}
		for i := range runs {
			k.left[motion*runs+i] = sums[i]
		}
	}
	feedSobol(lane, startCoordinates)
	if k.settles {
		k.settler.Start(lane)
	} else {
		k.process.Start(lane)
	}
}

func feedSobol(lane *kernels.Lane, coordinate int) {
	normals, uniforms := make([]float64, 1), make([]float64, 1)
	normals[0], uniforms[0] = kernels.InverseNormal(lane.Sobol(coordinate)), lane.Sobol(coordinate+1)
	lane.Feed(normals, uniforms)
}

// Step takes one of the count steps that are left of a run. What is left of the run's sum is kept as a standard normal.
func (k *pathKernel) Step(lane *kernels.Lane, time, dt, run, count float64) {
	own, others := math.Sqrt(1/count), math.Sqrt(1-1/count)
	normals := make([]float64, motions)
	for motion := range motions {
		at := motion*runs + int(run)
		left, z := k.left[at], lane.Normal()
		normals[motion], k.left[at] = own*left+others*z, others*left-own*z
	}
	lane.Feed(normals, make([]float64, 0))
	var move sim.Move
	if now := (sim.Now{Time: time, Dt: dt, X: k.x}); k.settles {
		move = k.settler.Step(lane, now)
	} else {
		move = k.process.Step(lane, now)
	}
	k.x += move.Diffusion + move.Jump
}

// Observe reaches a maturity.
func (k *pathKernel) Observe(lane *kernels.Lane, since, coordinate float64) {
	if k.settles {
		feedSobol(lane, int(coordinate))
		k.x += k.settler.Settle(lane, since)
	}
	k.spot = math.Exp(k.x)
	lane.Output(k.spot)
}

// Prepare pays one option of that maturity. It is the phase that is left over, and costs a lane next to nothing.
func (k *pathKernel) Prepare(lane *kernels.Lane, sign, strike float64) {
	lane.Output(max(sign*(k.spot-strike), 0))
}

// pathBatch returns the batch, without lanes, that prices smiles on one grid of about so many steps.
func pathBatch(model sim.Dynamics, scheme sim.Scheme, pace sim.Pace, smiles []Smile, steps int) (*kernels.Batch, error) {
	const mostUnseenJumps = 64 // as in the pricer
	life := smiles[len(smiles)-1].Maturity
	dates := slices.DeleteFunc(slices.Clone(pace.Dates), func(t float64) bool { return t >= life })
	for _, s := range smiles {
		dates = append(dates, s.Maturity)
	}
	slices.Sort(dates)
	grid, err := sim.NewGrid(slices.Compact(dates), steps)
	if err != nil {
		return nil, err
	}
	// The first maturity of a group is longer than any gap between two.
	if grid.Quasi = true; pace.JumpRate*smiles[0].Maturity <= mostUnseenJumps {
		grid.Unseen = smiles[0].Maturity
	}
	kernel, process := &pathKernel{left: make([]float64, motions*runs)}, model.Process(scheme, grid)
	if kernel.settler, kernel.settles = process.(sim.Settler); !kernel.settles {
		kernel.process = process
	}
	batch, err := kernels.NewBatch(kernel)
	if err != nil {
		return nil, err
	}
	n, reached, before := grid.Steps(), 0, 0.0
	for i := range n {
		run := i * runs / n
		next := ((run+1)*n + runs - 1) / runs // the first step of the next run
		batch.Table.Step(grid.Time(i), grid.Time(i+1)-grid.Time(i), float64(run), float64(next-i))
		s := smiles[reached]
		if s.Maturity != grid.Time(i+1) {
			continue
		}
		coordinate := 0
		if reached > 0 {
			coordinate = startCoordinates + 2*reached
		}
		batch.Table.Observe(s.Maturity-before, float64(coordinate))
		for _, q := range s.Quotes {
			batch.Table.Prepare(q.outOfMoney().Sign(), q.Strike)
		}
		reached, before = reached+1, s.Maturity
	}
	return batch, nil
}

// groupsOf cuts smiles, in their order, into the groups that share a path. A maturity needs about all
// the steps for itself, so only near ones share. The sizes bound the Sobol coordinates and a device's memory.
func groupsOf(smiles []Smile) (groups [][]Smile) {
	const widestRatio, mostMaturities, mostQuotes = 1.3, 64, 1024
	var group []Smile
	for _, s := range smiles {
		for quotes := range slices.Chunk(s.Quotes, mostQuotes) {
			if len(group) > 0 && (s.Maturity > widestRatio*group[0].Maturity || len(group) == mostMaturities || Count(group)+len(quotes) > mostQuotes) {
				groups, group = append(groups, group), nil
			}
			s.Quotes = quotes
			group = append(group, s)
		}
	}
	return append(groups, group)
}
