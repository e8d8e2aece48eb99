package sim

import (
	"context"
	"embed"
	"math"
	"sort"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed leveragepullback.go
var leveragePullbackSource embed.FS

func init() { kernels.Register[tangent](leveragePullbackSource) }

// The surface reaches the leverage in two ways: through σ² in its own step, and through E[v | X] in later ones,
// since it has moved the particles. The pullback follows both, backwards through the steps of the particles.
// Their variances do not depend on the leverage, so only their X have a derivative. That has heavy tails where
// Feller's condition fails, since the leverage is then steep where the variance is near zero.

// tangent is the kernel that differentiates one step of a [particle], by differences. It leaves out that
// the leverage also says where to probe it, which changes the result by a share of the order of the step.
type tangent struct {
	x       float64 `kernel:"lane"`
	v       float64 `kernel:"lane"`
	process *slvProcess
}

// tangentOutputs are the derivative of the next X by the last, and for each probe its place and the derivative by its value.
const tangentOutputs = 5

// Step gives the tangentOutputs.
func (t *tangent) Step(lane *kernels.Lane, time, dt float64) {
	const nudge = 1e-6
	p, end := t.process, time+dt
	p.variance.v = t.v
	n := p.variance.draw(lane)
	lo, hi := p.probes(Now{Time: time, Dt: dt, X: t.x})
	below, above := p.squareAt(lo, end), p.squareAt(hi, end)
	base := t.diffusion(below, above, dt, n)
	byBelow := (t.diffusion(below*(1+nudge), above, dt, n) - base) / (nudge * below)
	byAbove := (t.diffusion(below, above*(1+nudge), dt, n) - base) / (nudge * above)
	h := nudge * p.axis.spread(end)
	lane.Output(1 + (byBelow*(p.squareAt(lo+h, end)-below)+byAbove*(p.squareAt(hi+h, end)-above))/h)
	lane.Output(p.axis.place(lo, end))
	lane.Output(byBelow)
	lane.Output(p.axis.place(hi, end))
	lane.Output(byAbove)
}

func (t *tangent) diffusion(below, above, dt float64, n noise) float64 {
	t.process.variance.v = t.v
	return t.process.under(below, above, dt, n).Diffusion
}

// leveragePullback is the state of the sweep from the last step to the first.
type leveragePullback struct {
	swarm
	table        []float64
	conditionals []conditional // at each step
	byTable      [][]float64

	byX     []float64   // of each particle, as the step ends
	byMeans [][]float64 // of each conditional
	byNodes [][]float64
}

// pullBack carries the mean of the batches back through the particles. Each batch then takes what that adds to the
// leverage from a share of the particles of its own, so that the batches' scatter holds the particles' noise too.
func (m SLV) pullBack(ctx context.Context, d device.Device, scheme Scheme, grid *Grid, byTable [][]float64) (_ [][]float64, err error) {
	p := leveragePullback{swarm: m.newSwarm(d, scheme, grid), byTable: byTable, byX: make([]float64, particles), byMeans: newRows(grid.Steps(), binNodes)}
	p.byNodes = newRows(len(byTable), p.smiles.Nodes())
	if p.table, err = tableOf(ctx, m, d, scheme, grid); err != nil {
		return nil, err
	}
	// The clouds are kept at checkpoints, and made again from there.
	stride := int(math.Ceil(math.Sqrt(float64(grid.Steps()))))
	var checkpoints [][]float64
	err = p.replay(ctx, 0, grid.Steps(), p.start(), func(step int, cloud []float64) {
		p.conditionals = append(p.conditionals, p.conditionalAt(step, cloud))
		if step%stride == 0 {
			checkpoints = append(checkpoints, cloud)
		}
	})
	for k := len(checkpoints) - 1; k >= 0 && err == nil; k-- {
		var clouds [][]float64
		err = p.replay(ctx, k*stride, min((k+1)*stride, grid.Steps()), checkpoints[k], func(_ int, cloud []float64) { clouds = append(clouds, cloud) })
		for i := len(clouds) - 1; i >= 0 && err == nil; i-- {
			err = p.reverse(ctx, k*stride+i, clouds[i])
		}
	}
	return p.byNodes, err
}

func (p *leveragePullback) row(step int) []float64 { return p.table[axisNodes*step:][:axisNodes] }

// replay visits the cloud as each of some steps begins.
func (p *leveragePullback) replay(ctx context.Context, first, end int, cloud []float64, visit func(step int, cloud []float64)) (err error) {
	for step := first; step < end && err == nil; step++ {
		if visit(step, cloud); step+1 < end {
			cloud, err = p.advance(ctx, step, p.row(step), cloud)
		}
	}
	return err
}

// reverse takes the derivatives back through one step, which begins at the cloud.
func (p *leveragePullback) reverse(ctx context.Context, step int, cloud []float64) error {
	tangents, err := p.run(ctx, step, &tangent{process: p.process(p.row(step))}, cloud)
	if err != nil {
		return err
	}
	batches := len(p.byTable)
	byRow := newRows(batches, axisNodes)
	for b, by := range byRow {
		copy(by, p.byTable[b][axisNodes*step:])
		for i := b * particles / batches; i < (b+1)*particles/batches; i++ {
			t, byX := tangents[tangentOutputs*i:][:tangentOutputs], float64(batches)*p.byX[i]
			scatter(by, t[1], byX*t[2])
			scatter(by, t[3], byX*t[4])
			p.byX[i] *= t[0]
		}
	}
	p.reverseLever(step, byRow)
	p.conditionals[step].reverse(p.byMeans[step], cloud, p.along, p.grid.Time(step+1), p.byX)
	return nil
}

// scatter is the transpose of [interpolate].
func scatter(byRow []float64, place, by float64) {
	if place >= 0 {
		cell := int(place)
		right := (place - float64(cell)) * by
		byRow[cell] += by - right
		byRow[cell+1] += right
	}
}

// reverseLever takes the derivatives by a step's row to the surface, and to the two conditionals that it reads.
func (p *leveragePullback) reverseLever(step int, byRow [][]float64) {
	const nudge = 1e-6
	from, to, h := p.grid.Time(step), p.grid.Time(step+1), p.model.heston()
	now, before := p.conditionals[step], p.conditionals[max(step-1, 0)]
	row, xs := make([]float64, axisNodes), p.along.nodes(to)
	p.lever(step, row, now, before)
	for b, by := range byRow {
		byRow[b] = pullBackStraighten(row, by)
	}
	for k, x := range xs {
		v, earlier := now.at(x), before.at(x)
		mid, byLogMid := h.atMidStep(v, earlier, before.time, from, to), 0.0
		for _, by := range byRow {
			if row[k] >= h.mostSquaredLeverage(to-from) {
				by[k] = 0
			}
			byLogMid -= by[k] * row[k] / float64(len(byRow))
			by[k] /= mid
		}
		if dv := nudge * mid; step > 0 {
			now.reverseAt(p.byMeans[step], x, byLogMid*(h.atMidStep(v+dv, earlier, before.time, from, to)/mid-1)/dv)
			before.reverseAt(p.byMeans[step-1], x, byLogMid*(h.atMidStep(v, earlier+dv, before.time, from, to)/mid-1)/dv)
		}
	}
	p.smiles.PullBackMeanSquares(from, to, xs, p.model.Shift, byRow, p.byNodes)
}

// reverseAt is the transpose of at.
func (c conditional) reverseAt(byMeans []float64, x, by float64) {
	switch right := sort.SearchFloat64s(c.xs, x); {
	case len(c.xs) == 0:
	case right == 0 || right == len(c.xs):
		byMeans[max(right-1, 0)] += by
	default:
		scatter(byMeans[right-1:], (x-c.xs[right-1])/(c.xs[right]-c.xs[right-1])*(1-1e-15), by)
	}
}

// reverse adds to the derivative by each particle's X what it has through the means. A particle that
// moves hands weight from one node to the next, which moves a mean as far as its variance differs from that.
func (c conditional) reverse(byMeans, cloud []float64, along axis, to float64, byX []float64) {
	var slopes, offsets [binNodes]float64
	for i, node := range c.nodes {
		slopes[node], offsets[node] = byMeans[i]*c.scaled/c.weights[i], byMeans[i]*c.means[i]/c.weights[i]
	}
	spread := along.spread(to)
	for i := range byX {
		x, v := cloud[2*i], max(cloud[2*i+1], 0)
		if place := along.place(x, to) / binCells; place >= 0 {
			node, far := int(place), spread+math.Abs(x)
			byX[i] += ((slopes[node+1]-slopes[node])*v - (offsets[node+1] - offsets[node])) * (axisCells / 2 / binCells) * spread / (far * far)
		}
	}
}
