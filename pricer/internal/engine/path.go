package engine

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

//go:embed path.go position.go asset.go bridge.go monitoring.go native.go
var source embed.FS

func init() { kernels.Register[path](source) }

// path is the kernel of a simulation, where models meet payoffs. A lane draws
// its random numbers once and feeds them to each of its scenarios.
type path struct {
	scenarios []scenarioState `kernel:"alike"`
	outputs   []Output
	records   bool // whether each date also gives the spot and the variance

	atStart    draws
	bridge     bridge
	monitoring monitoring

	settlesAtMaturity bool // whether the scenarios must settle then, although it is no date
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
	scenario, position int
	weight             float64
}

// moment is a time at which the spot is observed, and its place among the stops. Since is the time from the observation before.
type moment struct {
	Time, Stop, Since float64
	Payment           payment
}

// payment is when a sum is paid, and the integral of the rate up to then.
type payment struct{ Time, Interest float64 }

// interval is a step. Stop is that of its start, Payment that of its end, and Accrual the step's part of that interest.
type interval struct {
	Time, Dt, Stop, Accrual float64
	Payment                 payment
}

// stepRow is what all lanes share of a step. Aged scenarios have a time line of their own.
type stepRow struct {
	Index     float64
	Own, Aged interval
	Place     bridgePlace
}

// observationRow is what all lanes share of one of the contract's dates.
type observationRow struct {
	Date      float64
	Own, Aged moment
	Place     bridgePlace
}

// Start begins a path.
func (p *path) Start(lane *kernels.Lane) {
	normals, uniforms := p.bridge.start(lane, p.atStart)
	for i := range p.scenarios {
		s := &p.scenarios[i]
		s.feed(lane, normals, uniforms)
		s.start(lane)
	}
}

// Prepare builds the Brownian bridge, ahead of the steps.
func (p *path) Prepare(lane *kernels.Lane, row nodeRow) { p.bridge.place(lane, row) }

// Step advances a path.
func (p *path) Step(lane *kernels.Lane, row stepRow) {
	normals, uniforms := p.bridge.next(lane, &p.bridge.steps, row.Own.Dt, row.Place)
	within := p.monitoring.draw(lane)
	for i := range p.scenarios {
		s, step := &p.scenarios[i], row.Own
		if s.aged {
			step = row.Aged
		}
		s.feed(lane, normals, uniforms)
		s.step(lane, int(row.Index), step, p.monitoring, within)
	}
}

// Observe shows the payoffs one of their dates.
func (p *path) Observe(lane *kernels.Lane, row observationRow) {
	normals, uniforms := p.bridge.next(lane, &p.bridge.observations, row.Own.Since, row.Place)
	for i := range p.scenarios {
		s, now := &p.scenarios[i], row.Own
		if s.aged {
			now = row.Aged
		}
		s.settle(lane, normals, uniforms, now)
		for j := range s.positions {
			held := &s.positions[j]
			point := held.sees(s, now, int(row.Date))
			held.receive(held.payoff.Observe(point), now.Payment)
			if p.records {
				lane.Output(point.Spot)
				lane.Output(point.Variance)
			}
		}
	}
}

// Finish gives the outputs.
func (p *path) Finish(lane *kernels.Lane) {
	if p.settlesAtMaturity {
		normals, uniforms := p.bridge.next(lane, &p.bridge.observations, p.scenarios[0].end.Since, p.maturityPlace)
		for i := range p.scenarios {
			p.scenarios[i].settle(lane, normals, uniforms, p.scenarios[i].end)
		}
	}
	for i := range p.scenarios {
		s := &p.scenarios[i]
		for j := range s.positions {
			held := &s.positions[j]
			if p.dropsAtMaturity {
				held.crossLastDrop(s)
			}
			held.paid += float64(held.discount(s.end.Payment) * held.payoff.Value(held.sees(s, s.end, int(s.dates))))
		}
	}
	for _, o := range p.outputs {
		sum := 0.0
		for _, t := range o.terms {
			sum += float64(t.weight * p.scenarios[t.scenario].positions[t.position].paid)
		}
		lane.Output(sum + o.offset)
	}
}

// scenarioState is a model's path with the positions that ride on it.
type scenarioState struct {
	process   sim.Process
	settler   sim.Settler // stands in for the process if settles
	recording recording   // stands in for a process that is not a formula
	positions []positionState

	settles, mirrored, aged bool
	end                     moment
	dates                   float64 // how many there are

	x, variance float64 // x is the log of the spot over its forward
}

// belowOne is the largest uniform number in single precision.
const belowOne = 1 - 0x1p-24

func (s *scenarioState) feed(lane *kernels.Lane, normals, uniforms []float64) {
	if !s.mirrored {
		lane.Feed(normals, uniforms)
		return
	}
	z, u := make([]float64, len(normals)), make([]float64, len(uniforms))
	for i := range z {
		z[i] = -normals[i]
	}
	for i := range u {
		u[i] = min(1-uniforms[i], belowOne)
	}
	lane.Feed(z, u)
}

func (s *scenarioState) start(lane *kernels.Lane) {
	switch {
	case s.recording.used():
		s.recording.start()
	case s.settles:
		s.settler.Start(lane)
	default:
		s.process.Start(lane)
	}
	for i := range s.positions {
		s.positions[i].start()
	}
}

func (s *scenarioState) step(lane *kernels.Lane, index int, step interval, how monitoring, within stepDraws) {
	var move sim.Move
	switch now := (sim.Now{Time: step.Time, Dt: step.Dt, X: s.x}); {
	case s.recording.used():
		move = s.recording.move(index)
	case s.settles:
		move = s.settler.Step(lane, now)
	default:
		move = s.process.Step(lane, now)
	}
	if s.mirrored {
		within = within.mirrored()
	}
	for i := range s.positions {
		if how.continuous {
			s.positions[i].cross(s, move, step, how, within)
		}
	}
	s.x += move.Diffusion + move.Jump
	s.variance = move.Ending
}

func (s *scenarioState) settle(lane *kernels.Lane, normals, uniforms []float64, now moment) {
	if s.settles {
		s.feed(lane, normals, uniforms)
		s.x += s.settler.Settle(lane, now.Since)
	}
}
