package pricer

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff"
	"github.com/pathwise/pathwise/sim"
)

// path is the kernel of a simulation, where models meet products. A lane draws
// its random numbers once and feeds them to each of its worlds: a plain price has
// one, and Greeks and antithetic paths add more.
type path struct {
	worlds  []world `kernel:"alike"`
	outputs []output
	records bool // whether each date also gives the spot and the variance

	atStart draws
	bridge  bridge
	watch   watch

	looksLast bool // whether the worlds must settle at maturity, which is no date
	last      lastLook
}

// lastLook is the bridgePlace of a look at maturity. A program does not depend on its floats.
type lastLook struct{ from, first, share float64 }

// formula is a product's side of a path. It is a pointer to a struct, and package
// kernels compiles its methods. What they return is paid then, and the path discounts it.
type formula interface {
	Start(today payoff.Point)
	Observe(p payoff.Point) float64 // at each of the contract's dates
	Cross(l payoff.Leg) float64     // along the whole path, if the contract is continuous; paid when it falls due within the leg
	Value(end payoff.Point) float64 // at maturity
}

// draws counts random numbers.
type draws struct{ normals, uniforms int }

// output is a weighted sum of what positions are worth.
type output struct {
	terms  []term
	offset float64
}

type term struct {
	world, position int
	weight          float64
}

// moment is a time, with the integrals up to it of r - q and of r. They come from
// the table so that rounding errors in them do not add up. Since is the time from the look before.
type moment struct{ Time, Growth, Interest, Since float64 }

// interval is a step, with the growth at both its ends. Interest is that up to its end, and Accrual the step's part of it.
type interval struct{ Time, Dt, Before, After, Interest, Accrual float64 }

// Start begins a path.
func (p *path) Start(lane *kernels.Lane) {
	normals, uniforms := p.bridge.start(lane, p.atStart)
	for i := range p.worlds {
		w := &p.worlds[i]
		w.feed(lane, normals, uniforms)
		w.start(lane)
	}
}

// Prepare lays out a bridge, ahead of the steps.
func (p *path) Prepare(lane *kernels.Lane, coordinate int, first, second placing, by turn) {
	p.bridge.place(lane, coordinate, first, second, by)
}

// Step advances a path. Aged worlds have a time line of their own.
func (p *path) Step(lane *kernels.Lane, index int, own, aged interval, place bridgePlace) {
	normals, uniforms := p.bridge.next(lane, &p.bridge.steps, own.Dt, place)
	chance := p.watch.draw(lane)
	for i := range p.worlds {
		w, step := &p.worlds[i], own
		if w.aged {
			step = aged
		}
		w.feed(lane, normals, uniforms)
		w.step(lane, index, step, p.watch, chance)
	}
}

// Observe shows the formulas one of their dates.
func (p *path) Observe(lane *kernels.Lane, date int, own, aged moment, place bridgePlace) {
	normals, uniforms := p.bridge.next(lane, &p.bridge.looks, own.Since, place)
	for i := range p.worlds {
		w, now := &p.worlds[i], own
		if w.aged {
			now = aged
		}
		w.settle(lane, normals, uniforms, now)
		for j := range w.positions {
			held := &w.positions[j]
			point := held.sees(w, now, date)
			if held.receive(held.formula.Observe(point), now); p.records {
				lane.Output(point.Spot)
				lane.Output(point.Variance)
			}
		}
	}
}

// Finish gives the outputs.
func (p *path) Finish(lane *kernels.Lane) {
	if last := p.last; p.looksLast {
		normals, uniforms := p.bridge.next(lane, &p.bridge.looks, p.worlds[0].end.Since, bridgePlace{int(last.from), last.first > 0, last.share})
		for i := range p.worlds {
			p.worlds[i].settle(lane, normals, uniforms, p.worlds[i].end)
		}
	}
	for i := range p.worlds {
		w := &p.worlds[i]
		for j := range w.positions {
			held := &w.positions[j]
			held.paid += float64(held.discount(w.end) * held.formula.Value(held.sees(w, w.end, int(w.dates))))
		}
	}
	for _, o := range p.outputs {
		sum := 0.0
		for _, t := range o.terms {
			sum += float64(t.weight * p.worlds[t.world].positions[t.position].paid)
		}
		lane.Output(sum + o.offset)
	}
}

// world is a model's path with the positions that ride on it.
type world struct {
	process   sim.Process
	settler   sim.Settler // stands in for the process if settles
	recording recording   // stands in for a process that is not a formula
	positions []position

	settles, mirrored, aged bool
	end                     moment
	dates                   float64 // how many there are

	x, variance float64 // x is the log of the spot over its forward
}

// belowOne is the largest uniform number in single precision.
const belowOne = 1 - 0x1p-24

func (w *world) feed(lane *kernels.Lane, normals, uniforms []float64) {
	if !w.mirrored {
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

func (w *world) start(lane *kernels.Lane) {
	switch {
	case w.recording.used():
		w.recording.start()
	case w.settles:
		w.settler.Start(lane)
	default:
		w.process.Start(lane)
	}
	for i := range w.positions {
		held := &w.positions[i]
		held.formula.Start(payoff.Point{Spot: held.spot})
		held.paid = held.today
	}
}

func (w *world) step(lane *kernels.Lane, index int, step interval, how watch, c chance) {
	var move sim.Move
	switch now := (sim.Now{Time: step.Time, Dt: step.Dt, X: w.x}); {
	case w.recording.used():
		move = w.recording.move(index)
	case w.settles:
		move = w.settler.Step(lane, now)
	default:
		move = w.process.Step(lane, now)
	}
	if w.mirrored {
		c = c.mirrored()
	}
	for i := range w.positions {
		if held := &w.positions[i]; how.continuous {
			from, to := step.Before+held.shift*step.Time, step.After+held.shift*(step.Time+step.Dt)
			whole := payoff.Leg{From: w.x + from, To: w.x + move.Diffusion + to, Variance: move.Variance, Uniform: c.first}
			if early, late := how.cross(held.formula, whole, move.Jump, c); how.pays {
				held.receiveWithin(early, late, step, c.payment.share)
			}
		}
	}
	w.x += move.Diffusion + move.Jump
	w.variance = move.Ending
}

func (w *world) settle(lane *kernels.Lane, normals, uniforms []float64, now moment) {
	if w.settles {
		w.feed(lane, normals, uniforms)
		w.x += w.settler.Settle(lane, now.Since)
	}
}

// position is a product's formula in a market.
type position struct {
	formula      formula
	spot         float64 // today's
	shift        float64 // of the interest rate
	undiscounted bool
	today        float64 // what is paid before the path begins

	paid float64 // so far, in today's money
}

func (p *position) sees(w *world, now moment, date int) payoff.Point {
	// In single precision, a forward that all lanes share would give them all one rounding error.
	logReturn := w.x + (now.Growth + p.shift*now.Time)
	return payoff.Point{Time: now.Time, Date: date, Spot: p.spot * math.Exp(logReturn), LogReturn: logReturn, Variance: w.variance}
}

func (p *position) discount(now moment) float64 {
	if p.undiscounted {
		return 1
	}
	return math.Exp(-now.Interest - p.shift*now.Time)
}

// receive costs nothing for a formula that always gives a constant zero.
func (p *position) receive(amount float64, now moment) {
	if amount != 0 {
		p.paid += amount * p.discount(now)
	}
}

// receiveWithin takes what a step pays before and after a uniform share of it has passed.
//
// For the discount factor D and the amount A(s) that is due by the time s, the step's payments are worth
// ∫ D dA = D(end) A(end) + ∫ r D(s) A(s) ds. One uniform s gives the last integral without bias, at any length of step.
func (p *position) receiveWithin(early, late float64, step interval, share float64) {
	accrual := step.Accrual + p.shift*step.Dt
	p.receive(late+early*(1+accrual*math.Exp(accrual*(1-share))), moment{Time: step.Time + step.Dt, Interest: step.Interest})
}
