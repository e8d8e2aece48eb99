package greeks

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// mostRungs bounds the scales on which the spot is bumped.
const mostRungs = 12

// spotBumps give delta and gamma. The spot does not change the path, so each lane
// takes its payoff at more spots, for differences of fourth order.
//
// A date soon after today may make the price bend within the spot's range by that date,
// or may hardly matter. So there is a ladder of bumps, and the results choose the rung.
type spotBumps struct {
	asset  int
	centre float64 // where the differences are taken, from today's spot
	widest float64 // each rung is half the one before
	rungs  int     // 0 if delta comes from the adjoint, and there is no gamma
	edge   bool    // whether today's spot is on a kink, or on a barrier
}

// newSpotBumps takes the relative bumps that suit the maturity and the first date. It keeps them on today's side of the contract's kinks.
func newSpotBumps(s *engine.Simulation, widest, narrowest float64) (b spotBumps, warnings []string) {
	spot, c := s.Market.Spot, &s.Contract
	b = spotBumps{widest: widest * spot, rungs: 1}
	fewestRungs, side := 1, 0.0
	if s.Sobol || c.Continuous && !c.DrawsExtreme {
		// A bump's bias may exceed the error, or a strong drift make the price bend sharply near a barrier. Only a second bump shows that.
		fewestRungs = 2
	}
	if c.HitSide != nil {
		side = c.HitSide(spot)
	}
	for _, level := range c.Discontinuities {
		// A wide bump must stay three deviations of the first date, some 15 narrow bumps, short of it.
		b.widest = min(b.widest, max(1.4*narrowest*spot, (math.Abs(spot-level)-15*narrowest*spot)/2))
	}
	for _, kink := range c.Kinks {
		room := math.Abs(spot-kink) / 2.5
		switch {
		case room > 1e-6*spot:
			b.widest = min(b.widest, room)
		case side != 0:
			b.edge = true
			b.widest /= 64
			b.centre = side * 2 * b.widest
		default:
			// Where only gamma jumps, delta's bias is of first order in the bump.
			b.edge = true
			b.widest /= 64
			warnings = engine.AddWarnings(warnings, "today's spot is on an edge of the payoff: if delta or gamma jumps there, it mixes both sides")
		}
	}
	for _, kink := range c.PossibleKinks {
		// The ladder reaches down to bumps that stay short of it, and the results tell whether it is one.
		if room := math.Abs(spot-kink) / 2.5; c.Continuous && room > 1e-6*spot {
			narrowest = min(narrowest, room/1.5/spot)
		}
	}
	for ; b.rung(b.rungs-1) > 1.5*narrowest*spot || b.rungs < fewestRungs; b.rungs++ {
		if b.rungs == mostRungs {
			b.widest, b.rungs = b.widest/2, b.rungs-1
		}
	}
	if s.Precision == kernels.Single {
		b.fitSingle(spot)
	}
	return b, warnings
}

// fitSingle moves the bumped spots to numbers of single precision, whose rounding would pass for curvature.
func (b *spotBumps) fitSingle(spot float64) {
	_, exponent := math.Frexp(spot + b.centre + b.rung(-1))
	unit := math.Ldexp(1, exponent-24)
	b.centre = math.Round((spot+b.centre)/unit)*unit - spot
	unit = math.Ldexp(unit, b.rungs-1)
	b.widest = max(math.Floor(b.widest/unit), 1) * unit
}

func (b spotBumps) rung(i int) float64 { return math.Ldexp(b.widest, -i) }

// pilotRung is how many times narrower than the narrowest rung a pilot run bumps the spot, so that few of its paths cross a kink.
const pilotRung = 8

// input returns the spot as one that the adjoint may take. Its bump serves only a pilot run.
func (b spotBumps) input(s *engine.Simulation) *input {
	in := &input{spot: true, offsets: both(b.rung(b.rungs-1) / pilotRung), store: func(g *Greeks, e Greek) { g.Assets[b.asset].Delta = e }}
	in.bump = func(side *side) []engine.Term {
		bumped := side.trade
		bumped.Shifted, bumped.SpotShift = b.asset, in.offsets[side.index]
		return side.change(engine.Base, bumped)
	}
	if !b.edge {
		markets := s.Markets()
		spot := &markets.Assets[b.asset].Spot
		in.nudge = engine.Nudge{Step: float64(float32(min(fineNudge**spot, in.offsets[0]))), Markets: markets, Asset: b.asset}
		*spot += in.nudge.Step
	}
	return in
}

// addTo adds two outputs for each rung: the differences of first and second order, times 12.
func (b spotBumps) addTo(plan *engine.Plan, trade engine.Position, base engine.Term) {
	if b.rungs == 0 {
		return
	}
	at := func(offset float64) engine.Term {
		bumped := trade
		bumped.Shifted, bumped.SpotShift = b.asset, b.centre+offset
		return plan.Hold(engine.Base, bumped)
	}
	if b.centre != 0 {
		base = at(0)
	}
	farDown, farUp := at(-b.rung(-1)), at(b.rung(-1))
	for i := range b.rungs {
		down, up := at(-b.rung(i)), at(b.rung(i))
		// In this order, equal values cancel exactly.
		plan.AddOutput(0, farDown, farUp.Times(-1), down.Times(-8), up.Times(8))
		plan.AddOutput(0, down.Times(16), up.Times(16), base.Times(-32), farDown.Times(-1), farUp.Times(-1), base.Times(2))
		farDown, farUp = down, up
	}
}

// ladder holds a derivative's estimates, from the widest rung to the narrowest.
type ladder []engine.Estimate

// widest returns the first rung from which on each agrees with all that are narrower (Lepski 1991).
func (l ladder) widest() int {
	for i := len(l) - 2; i >= 0; i-- {
		for _, narrow := range l[i+1:] {
			if !(math.Abs(l[i].Value-narrow.Value) <= 2.5*narrow.StdErr) {
				return i + 1
			}
		}
	}
	return 0
}

// best returns the estimate with the least error, of those from a rung on, and its rung. What
// one is off its neighbours, beyond their noise, may be its bias and adds to its error.
func (l ladder) best(from int) (best engine.Estimate, rung int) {
	for i := len(l) - 1; i >= from; i-- {
		e := l[i]
		if i+1 < len(l) {
			// The two share their paths, so the noise of their gap is what the narrower one has more.
			narrow := l[i+1]
			e = e.Widened(math.Abs(e.Value-narrow.Value) - math.Sqrt(max((narrow.StdErr-e.StdErr)*(narrow.StdErr+e.StdErr), 0)))
		}
		if i > 0 {
			e = e.Widened((math.Abs(e.Value-l[i-1].Value) - 2*l[i].StdErr) / 4)
		}
		if i+1 == len(l) || e.StdErr < 0.8*best.StdErr {
			best, rung = e, i
		}
	}
	return best, rung
}

// riskyShare returns the part of the forward at a time that is not escrow, and so moves with the model.
func riskyShare(s *engine.Simulation, t float64) float64 {
	return contract.Portable(1 - s.Market.Escrow(t)/s.Market.Forward(t))
}
