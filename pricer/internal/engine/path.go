package engine

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
	"github.com/pathwise/pathwise/sim"
)

//go:embed path.go track.go position.go policy.go asset.go index.go bridge.go likelihood.go stopping.go monitoring.go native.go
var source embed.FS

func init() { kernels.Register[path](source) }

// path is the kernel of a simulation, where models meet payoffs. A lane draws
// its random numbers once and feeds them to each of its tracks.
type path struct {
	world
	positions []positionState
	outputs   []Output
	records   bool // whether each date also gives the spot and the variance, in a basket those of each asset too

	atStart    draws
	bridge     bridge
	assets     int      // of a basket, and otherwise 0
	motions    []motion // the first are those of its assets
	monitoring monitoring

	end               moments
	dates             float64 // how many there are
	settlesAtMaturity bool    // whether the tracks must settle then, although it is no date
	maturityPlace     bridgePlace
	dropsAtMaturity   bool // whether a dividend falls then, under continuous monitoring
}

// draws counts random numbers.
type draws struct{ normals, uniforms int }

// Output is a weighted sum of the positions' present values, plus an offset.
type Output struct {
	terms  []Term
	offset float64
}

// Term is a position's part in an output.
type Term struct {
	position int
	weight   float64
}

// moment is a time at which the spot is observed, and its place among the stops. Since is the time from the observation before.
type moment struct {
	Time, Stop, Since float64
	Payment           payment
}

// payment is when a sum is paid, the integral of the rate up to then, and the stop at which the sum is fixed.
type payment struct{ Time, Interest, Stop float64 }

// interval is a step. Stop is that of its start, Payment that of its end, and Accrual the step's part of that interest.
type interval struct {
	Time, Dt, Stop, Accrual float64
	Payment                 payment
}

// moments holds one for each time line. Aged scenarios have their own.
type moments struct{ Own, Aged moment }

func (m moments) on(aged bool) moment {
	if aged {
		return m.Aged
	}
	return m.Own
}

// stepRow is what all lanes share of a step.
type stepRow struct {
	Index     float64
	Own, Aged interval
	Place     bridgePlace
}

func (r stepRow) on(aged bool) interval {
	if aged {
		return r.Aged
	}
	return r.Own
}

// observationRow is what all lanes share of one of the contract's dates.
type observationRow struct {
	Date  float64
	Now   moments
	Place bridgePlace
}

// Start begins a path.
func (p *path) Start(lane *kernels.Lane) {
	normals, uniforms := p.bridge.start(lane, p.atStart)
	for i := range p.tracks {
		p.tracks[i].start(lane, numbers{normals, uniforms})
	}
	for i := range p.positions {
		p.positions[i].start(&p.world)
	}
}

// Prepare builds the Brownian bridge, ahead of the steps.
func (p *path) Prepare(lane *kernels.Lane, row nodeRow) { p.bridge.place(lane, row) }

// Step advances a path.
func (p *path) Step(lane *kernels.Lane, row stepRow) {
	normals, uniforms := p.bridge.next(lane, &p.bridge.steps, row.Own.Dt, row.Place)
	within := p.monitoring.draw(lane, p.assets, p.motions)
	motions, moves := correlate(p.motions, normals), make([]sim.Move, len(p.tracks))
	for i := range p.tracks {
		track := &p.tracks[i]
		moves[i] = track.move(lane, row.Index, row.on(track.aged), numbers{normals, uniforms}, motions)
	}
	for i := 0; p.monitoring.continuous && i < len(p.positions); i++ {
		held := &p.positions[i]
		held.cross(&p.world, moves, row.on(held.aged), p.monitoring, within)
	}
	for i, move := range moves {
		p.tracks[i].x += move.Diffusion + move.Jump
		p.tracks[i].variance = move.Ending
	}
	for i := 0; p.monitoring.continuous && i < len(p.positions); i++ {
		held := &p.positions[i]
		held.rebalanceAfter(&p.world, moves, row.on(held.aged))
	}
}

// Observe shows the payoffs one of their dates.
func (p *path) Observe(lane *kernels.Lane, row observationRow) {
	p.settle(lane, row.Now, row.Place)
	sights := p.look(row.Now)
	for i := range p.positions {
		held := &p.positions[i]
		now := row.Now.on(held.aged)
		point := held.sees(&p.world, sights, now, int(row.Date))
		if held.steered {
			held.feel(&p.world, point)
		}
		if held.follows {
			held.follower.Follow(p.positions[held.leader].policy.Standing())
		}
		held.receive(held.formula().Observe(point), now.Payment)
		held.rebalance(&p.world)
		if p.records {
			p.record(lane, point)
		}
	}
}

func (p *path) settle(lane *kernels.Lane, now moments, at bridgePlace) {
	normals, uniforms := p.bridge.next(lane, &p.bridge.observations, now.Own.Since, at)
	for i := range p.tracks {
		track := &p.tracks[i]
		track.settle(lane, numbers{normals, uniforms}, now.on(track.aged).Since)
		track.shocks.close(track.x)
	}
}

func (p *path) record(lane *kernels.Lane, point payoff.Point) {
	lane.Output(point.Spot)
	lane.Output(point.Variance)
	for i := range p.assets {
		lane.Output(point.Assets[i].Spot)
		lane.Output(point.Assets[i].Variance)
	}
}

// Finish gives the outputs.
func (p *path) Finish(lane *kernels.Lane) {
	if p.settlesAtMaturity {
		p.settle(lane, p.end, p.maturityPlace)
	}
	sights := p.look(p.end)
	for i := range p.positions {
		held := &p.positions[i]
		end := p.end.on(held.aged)
		point := held.sees(&p.world, sights, end, int(p.dates))
		if p.dropsAtMaturity {
			held.crossLastDrop(&p.world, point, end)
		}
		held.mature(&p.world, point, end)
		held.paid = p.bridge.tilt.weigh(held.paid)
	}
	for _, o := range p.outputs {
		sum := 0.0
		for _, t := range o.terms {
			sum += float64(t.weight * p.positions[t.position].paid)
		}
		lane.Output(sum + o.offset)
	}
}
