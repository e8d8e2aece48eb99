package sim

import (
	"context"
	"embed"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed leverage.go
var leverageSource embed.FS

func init() { kernels.Register[particle](leverageSource) }

// The leverage of [SLV] is calibrated by particles (Guyon and Henry-Labordère 2012). They advance together,
// one step a batch. Before each step their variances give E[v | X], and so that step's leverage.

const (
	particles = 1 << 16
	// The variances are averaged on every other node of the axis.
	binCells = 2
	binNodes = axisCells/binCells + 1
	// leastWeight is the fewest particles from which a node's mean is believed.
	leastWeight = 10
	// particleSeed is that of the first step. A price's own seed plays no part, so one leverage serves them all.
	particleSeed = 0x51a7e << 32
)

// particle is the kernel of one step.
type particle struct {
	x       float64 `kernel:"lane"`
	v       float64 `kernel:"lane"`
	process *slvProcess
}

// Step gives the particle's next X and variance.
func (p *particle) Step(lane *kernels.Lane, time, dt float64) {
	p.process.variance.v = p.v
	move := p.process.Step(lane, Now{Time: time, Dt: dt, X: p.x})
	lane.Output(p.x + move.Diffusion)
	lane.Output(p.process.variance.v)
}

func (m SLV) tabulate(ctx context.Context, d device.Device, scheme Scheme, grid *Grid) ([]float64, error) {
	s := m.newSwarm(d, scheme, grid)
	table, cloud := make([]float64, axisNodes*grid.Steps()+spareValues), s.start()
	var before conditional
	for i := range grid.Steps() {
		row, now := table[axisNodes*i:][:axisNodes], s.conditionalAt(i, cloud)
		s.lever(i, row, now, before)
		straighten(row)
		if before = now; i == grid.Steps()-1 {
			break
		}
		var err error
		if cloud, err = s.advance(ctx, i, row, cloud); err != nil {
			return nil, err
		}
	}
	return table, nil
}

// swarm is the particles of a model on a grid. Their cloud holds each one's X and variance in turn.
type swarm struct {
	model  SLV
	device device.Device
	scheme Scheme
	grid   *Grid
	smiles dupire.Surface
	along  axis
}

func (m SLV) newSwarm(d device.Device, scheme Scheme, grid *Grid) swarm {
	return swarm{m, d, scheme, grid, m.Surface.smiles(), newAxis(m.Surface, m.Shift, grid)}
}

func (s swarm) start() []float64 { return slices.Repeat([]float64{0, s.model.V0}, particles) }

// conditionalAt returns E[v | X] as a step begins.
func (s swarm) conditionalAt(step int, cloud []float64) conditional {
	now := conditionalVariance(cloud, s.along, s.grid.Time(step), s.grid.Time(step+1))
	if s.scheme == QE { // which keeps the variance's mean, and most of the particles' noise is in theirs
		now.scale(s.model.heston().meanVariance(now.time))
	}
	return now
}

// lever writes a step's squared leverage at the nodes.
func (s swarm) lever(step int, row []float64, now, before conditional) {
	from, to, h := s.grid.Time(step), s.grid.Time(step+1), s.model.heston()
	xs := s.along.nodes(to)
	for k, square := range s.smiles.MeanSquares(from, to, xs, s.model.Shift) {
		row[k] = min(square/h.atMidStep(now.at(xs[k]), before.at(xs[k]), before.time, from, to), h.mostSquaredLeverage(to-from))
	}
}

// advance returns the cloud after a step, whose row is given.
func (s swarm) advance(ctx context.Context, step int, row, cloud []float64) ([]float64, error) {
	return s.run(ctx, step, &particle{process: s.process(row)}, cloud)
}

func (s swarm) process(row []float64) *slvProcess {
	process := s.model.process(append(slices.Clip(row), make([]float64, spareValues)...), s.scheme, s.grid)
	process.variance.quasi = false
	return process
}

// run returns the outputs of a kernel for each particle, on a step's random numbers.
func (s swarm) run(ctx context.Context, step int, kernel any, cloud []float64) ([]float64, error) {
	batch, err := kernels.NewBatch(kernel)
	if err != nil {
		return nil, err
	}
	batch.Seed, batch.Lanes, batch.Inputs = particleSeed+uint64(step), particles, cloud
	batch.Table.Step(s.grid.Time(step), s.grid.Time(step+1)-s.grid.Time(step))
	outputs, _, err := s.device.Run(ctx, batch)
	if err != nil {
		return nil, fmt.Errorf("slv: calibrating the leverage: %w", err)
	}
	return outputs, nil
}

// tableError is the particles' noise. Measured over their seeds, it is a third of the standard
// error of as many paths, times the variance's standard deviation over its mean.
func (m SLV) tableError(maturity float64) (float64, string) {
	h := m.heston()
	decay, span := math.Exp(-h.Kappa*maturity), maturity*meanDecay(h.Kappa*maturity)
	deviation := h.Xi * math.Sqrt(h.V0*decay*span+h.Kappa*h.Theta*span*span/2)
	noise := min(deviation/max(h.meanVariance(maturity), 1e-12), 6) / 3 / math.Sqrt(particles)
	const least = 2e-4 // which the default steps leave even where the variance has no noise
	return portable(max(noise, least)), "the particles that calibrate the leverage"
}

// mostSquaredLeverage keeps QE's martingale correction in being, which a positive correlation can end.
func (m Heston) mostSquaredLeverage(dt float64) float64 {
	const most = 1e8
	if m.Rho*m.Xi <= 0 {
		return most
	}
	leverage := 0.5 / (m.Rho * m.Xi * dt * (1 + m.Kappa*dt/2))
	return min(leverage*leverage, most)
}

// meanVariance returns E v at a time.
func (m Heston) meanVariance(t float64) float64 { return m.V0 + (m.Theta-m.V0)*-math.Expm1(-m.Kappa*t) }

// conditional is E[v | X] at a time: linear between its nodes, and flat beyond them.
type conditional struct {
	time, mean float64 // the second is over all particles
	xs, means  []float64
	nodes      []int // of the bins that have enough particles to give a mean
	weights    []float64
	scaled     float64 // what the means have been multiplied by
}

// conditionalVariance shares each particle between two nodes, and takes each node's weighted mean. The step runs between two times.
func conditionalVariance(cloud []float64, along axis, from, to float64) conditional {
	var weights, sums [binNodes]float64
	total := 0.0
	for ; len(cloud) >= 2; cloud = cloud[2:] {
		place, v := along.place(cloud[0], to)/binCells, max(cloud[1], 0)
		if !(place >= 0) {
			continue // a NaN, which the price's own paths will show
		}
		node := int(place)
		share := place - float64(node)
		weights[node] += 1 - share
		weights[node+1] += share
		sums[node] += float64((1 - share) * v)
		sums[node+1] += float64(share * v)
		total += v
	}
	c, xs := conditional{time: from, mean: total / particles, scaled: 1}, along.nodes(to)
	for node, weight := range weights {
		if weight >= leastWeight {
			c.xs, c.means = append(c.xs, xs[binCells*node]), append(c.means, sums[node]/weight)
			c.nodes, c.weights = append(c.nodes, node), append(c.weights, weight)
		}
	}
	return c
}

// scale gives the variance another mean.
func (c *conditional) scale(mean float64) {
	if c.mean > 0 {
		c.scaled = mean / c.mean
		floats.Scale(c.scaled, c.means)
	}
}

func (c conditional) at(x float64) float64 {
	switch right := sort.SearchFloat64s(c.xs, x); {
	case len(c.xs) == 0:
		return math.NaN()
	case right == 0:
		return c.means[0]
	case right == len(c.xs):
		return c.means[right-1]
	default:
		return c.means[right-1] + (x-c.xs[right-1])/(c.xs[right]-c.xs[right-1])*(c.means[right]-c.means[right-1])
	}
}

// atMidStep extrapolates E[v | X] to the middle of the step between two times, by its change since an earlier one.
func (m Heston) atMidStep(now, before, earlier, from, to float64) float64 {
	dt := to - from
	if from == 0 {
		return m.TotalVariance(dt) / dt
	}
	// QE puts many variances at zero, and what flows in during the step lifts them by about this much.
	floor := max(m.Kappa*m.Theta*dt*meanDecay(m.Kappa*dt)/2, 1e-4*m.meanVariance(from), 1e-12)
	now = max(now, floor)
	ratio := min(max(now/max(before, floor), 0.5), 2)
	return now * math.Pow(ratio, min(dt/(2*(from-earlier)), 1))
}
