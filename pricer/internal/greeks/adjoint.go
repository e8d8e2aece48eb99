package greeks

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// smoothingShare is the half-width of a smoothed jump at the default number of paths, as a share of the distance over which the price bends.
	smoothingShare = 0.35
	// worthSweeping is how many bumped paths of each asset cost about as much as a reverse sweep.
	worthSweeping = 3

	// A nudge is one of these shares of the distance over which a price bends. The host rounds some of what it
	// derives from an input, for the same bits on every architecture, and then only the coarse one is well above that.
	fineNudge, coarseNudge = 0x1p-16, 0x1p-11
)

// sweep is the part of a set that the adjoint gives.
type sweep struct {
	smoothing   *contract.Smoothing // nil if the payoff needs none
	tables      []int               // the assets whose surfaces it differentiates by
	hostRounded float64             // from [hostRoundedSize]
	apart       bool                // whether it has a plan of its own, since one kernel cannot hold the bumps too
	lanes       *engine.Accumulator // of that plan
}

// hostRoundedSize returns the size of the amounts that the host works out and rounds to 32 bits.
func hostRoundedSize(s *engine.Simulation) (size float64) {
	for _, sum := range s.Contract.Unpaid {
		size += math.Abs(sum.Amount)
	}
	for _, a := range s.Assets() {
		size += a.Market.Escrow(0) / a.Market.Spot * s.Size()
	}
	return contract.Portable(size)
}

func (w *sweep) method() Method {
	if w.smoothing != nil {
		return Smoothed
	}
	return Adjoint
}

// position returns the one that is differentiated. An option that may be exercised early is tried as the European one.
func (w *sweep) position(s *engine.Simulation) engine.Position {
	position := s.Position(s.Contract)
	if w.smoothing != nil {
		position.NewPayoff = func() contract.Payoff { return s.Contract.Smoothed(*w.smoothing) }
	}
	return position
}

// newSweep returns nil if the payoff has jumps that cannot be smoothed. A script's may have some, which a pilot run must show.
func (set *Set) newSweep(ctx context.Context, s *engine.Simulation, first, shrink float64) (*sweep, error) {
	c := &s.Contract
	switch {
	case s.Pace.Native || c.Exercise != nil && c.Exercise.Option == nil:
		return nil, nil
	case c.Smooth || c.Opaque || set.holdsExercise:
		return &sweep{}, nil
	case c.Smoothed == nil || s.Index().Spread() || slices.ContainsFunc(set.assets, func(a assetSet) bool { return a.peaked }):
		return nil, nil
	}
	vol := math.Inf(1)
	for _, a := range set.assets {
		vol = min(vol, a.vol)
	}
	if s.Basket != nil {
		index, err := IndexVol(ctx, s, first)
		if err != nil {
			return nil, err
		}
		vol = min(vol, index)
	}
	if vol*math.Sqrt(first) <= 1e-4 { // the spot is all but certain
		return nil, nil
	}
	return &sweep{smoothing: &contract.Smoothing{Share: smoothingShare * math.Sqrt(shrink), Vol: vol, Spot: s.Market.Spot}}, nil
}

// chooseMethods gives the adjoint those inputs for which it is sound, if that is worth its cost.
func (set *Set) chooseMethods(ctx context.Context, s *engine.Simulation, first, shrink float64) error {
	var tables []int
	for i, want := range s.Wants {
		if want.Nodes && Nodes(s.Assets()[i].Model) > 0 {
			if tables = append(tables, i); s.Contract.Opaque {
				set.addProbe(s, i)
			}
		}
	}
	// A bridge's weight smooths a barrier only as far as the step has a variance.
	abrupt := s.Contract.Continuous && slices.ContainsFunc(set.assets, func(a assetSet) bool { return a.unsound || a.reach <= 1e-4 })
	for _, in := range set.inputs {
		in.swept = in.nudge.Step != 0 && (in.nudge.Markets == nil || !abrupt)
	}
	worthwhile := func() bool {
		paths := 0.0
		for _, in := range set.swept() {
			paths += in.paths
		}
		return tables != nil || paths >= worthSweeping*float64(len(set.assets))
	}
	var w *sweep
	var err error
	if worthwhile() {
		w, err = set.newSweep(ctx, s, first, shrink)
	}
	if w != nil && err == nil {
		err = set.keepFitting(ctx, s, w)
	}
	sound := w != nil
	if sound && err == nil && worthwhile() {
		sound, err = set.tryOnPilot(ctx, s, w)
	}
	if !sound || err != nil || !worthwhile() {
		set.bumpAll(s)
		return err
	}
	w.tables, w.hostRounded, set.sweep = tables, hostRoundedSize(s), w
	// Gamma's bumps give delta too, and with less noise where the payoff is steep.
	set.inputs = slices.DeleteFunc(set.inputs, func(in *input) bool {
		return in.probe || in.spot && (!in.swept || !set.brief && !set.holdsExercise && s.Contract.Abrupt())
	})
	for _, in := range set.inputs {
		if in.spot && set.brief {
			set.assets[in.nudge.Asset].spot.rungs = 0
		}
	}
	return nil
}

// FallBack follows an engine.ErrNoSweep. It takes the sweep out of a plan that was too large, or else gives up the adjoint.
func (set *Set) FallBack(s *engine.Simulation, err error) {
	if errors.Is(err, engine.ErrTooLarge) && !set.sweep.apart {
		set.sweep.apart = true
		return
	}
	set.bumpAll(s)
}

func (set *Set) bumpAll(s *engine.Simulation) {
	set.sweep = nil
	set.inputs = slices.DeleteFunc(set.inputs, func(in *input) bool { return in.probe || in.spot })
	for _, in := range set.inputs {
		in.swept = false
	}
	for i := range set.assets {
		a := &set.assets[i]
		if a.spot.rungs = a.rungs; s.Wants != nil && s.Wants[i].Nodes && Nodes(s.Assets()[i].Model) > 0 {
			set.addNodeBumps(s, i, 2*set.share)
		}
	}
}

// Sweeps reports whether any derivative comes from the adjoint.
func (set *Set) Sweeps() bool { return set.sweep != nil }

// swept returns the inputs that the adjoint takes.
func (set *Set) swept() []*input {
	return slices.DeleteFunc(slices.Clone(set.inputs), func(in *input) bool { return !in.swept })
}

func nudgesOf(inputs []*input) (nudges []engine.Nudge) {
	for _, in := range inputs {
		nudges = append(nudges, in.nudge)
	}
	return nudges
}

// keepFitting leaves to bumps the inputs whose nudges change the kernel's program.
func (set *Set) keepFitting(ctx context.Context, s *engine.Simulation, w *sweep) error {
	inputs := set.swept()
	fits, err := s.Fits(ctx, w.position(s), nudgesOf(inputs))
	for i, fit := range fits {
		inputs[i].swept = fit
	}
	set.tieRates()
	return err
}

// tieRates gives the rate and its nodes one method, so that they add up.
func (set *Set) tieRates() {
	bumped := slices.ContainsFunc(set.inputs, func(in *input) bool { return in.rate && in.bump != nil && !in.swept })
	for _, in := range set.inputs {
		in.swept = in.swept && (!in.rate || !bumped)
	}
}

// addSweep adds the outputs of the adjoint, which are the plan's last.
func (set *Set) addSweep(plan *engine.Plan, base engine.Term) {
	if set.sweep.smoothing != nil {
		base = plan.Hold(engine.Base, set.sweep.position(plan.Simulation))
	}
	plan.Differentiate(set.request(base))
}

// RunApart runs a sweep that has a plan of its own, on as many lanes as the others have run. It does nothing for another.
func (set *Set) RunApart(ctx context.Context, s *engine.Simulation, trade engine.Position, lanes int64) error {
	if set.sweep == nil || !set.sweep.apart {
		return nil
	}
	plan, position := s.NewPlan(), set.sweep.position(s)
	if set.holdsExercise {
		position = trade.Following(plan.Hold(engine.Base, trade.Unhedged()))
	}
	plan.Differentiate(set.request(plan.Hold(engine.Base, position)))
	if err := plan.Compile(ctx); err != nil {
		return err
	}
	set.sweep.lanes = engine.NewAccumulator(slices.Repeat([]*engine.Plan{plan}, Sides)...)
	return set.sweep.lanes.Extend(ctx, lanes)
}

func (set *Set) request(of engine.Term) engine.Sweep {
	return engine.Sweep{Of: of, Nudges: nudgesOf(set.swept()), Tables: set.sweep.tables}
}

// pathwise reads the derivative by an input that the adjoint takes.
func (r *reader) pathwise(in *input, w *sweep) Greek {
	slope := r.lanes.Summary(r.output, engine.AllPlans)
	// No path may have come near a kink or a jump, and terms that cancel leave their rounding. A bump has such floors too.
	least := max(r.floors.Discontinuity, r.floors.Rounding/4) / math.Abs(in.offsets[0])
	if in.spot {
		least /= pilotRung
	}
	e := slope.AtLeast(max(least, 2*slope.OnePath(6))).Widened(in.doubt)
	if in.nudge.Markets != nil || in.nudge.Aged != nil {
		e = e.Widened(0x1p-33 * w.hostRounded / math.Abs(in.nudge.Step))
	}
	e = e.Widened(in.bend * math.Abs(e.Value)).Widened(r.floors.Share * slope.Size()).Widened(r.policyNoise(in) * slope.Deviation)
	if w.smoothing != nil {
		e = e.Widened(w.smoothing.Bias() * slope.Size())
	}
	batches := r.lanes.BatchMeans(r.output, engine.AllPlans)
	return Greek{r.take(e), w.method(), batches}
}
