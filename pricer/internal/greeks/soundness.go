package greeks

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// soundness says what is known of the pathwise derivative along one asset's path.
type soundness struct {
	unsound  bool     // by all that changes the path
	doubted  bool     // whether only a pilot run can tell
	switches []string // the parameters that move the chance of a discrete event, as the time then does too
}

// eulerMargin is by how much Feller's condition must hold for Euler's step, whose derivative is infinite at a variance of zero. That of QE is not.
const eulerMargin = 2

func soundnessOf(a engine.Asset) soundness {
	s := soundness{doubted: true}
	if known := facts.Of(a.Model).Pathwise; known != nil {
		s = soundness{unsound: known.Unsound, switches: known.Switches}
	}
	margin := 1.0
	if a.Scheme != sim.QE {
		margin = eulerMargin
	}
	s.unsound = s.unsound || a.FailsFeller(margin)
	return s
}

const (
	// pilotShare is for how many of a price's paths the comparison of the two methods has one, within bounds.
	pilotShare                       = 16
	fewestPilotPaths, mostPilotPaths = 1 << 12, 1 << 18
	// mostMismatch bounds the scatter of a bump less the pathwise derivative, over that of the bump. A kink leaves about a tenth, and a jump most of it.
	mostMismatch = 0.3
)

// tryOnPilot compares both methods path by path, for the inputs of which nothing is known. Those that differ go back to bumps, and the
// others' errors grow by what the comparison leaves open. It reports whether the payoff is fit for the adjoint at all.
func (set *Set) tryOnPilot(ctx context.Context, s *engine.Simulation, w *sweep) (sound bool, err error) {
	inputs := slices.DeleteFunc(set.swept(), func(in *input) bool { return !s.Contract.Opaque && !in.doubted })
	if slices.ContainsFunc(set.inputs, func(in *input) bool { return in.probe && !in.swept }) {
		return false, nil
	}
	if len(inputs) == 0 {
		return true, nil
	}
	pathwise, bumped, size, err := set.runBoth(ctx, s, w, inputs)
	if err != nil {
		return false, ctx.Err() // bumps will show any other fault
	}
	seen, jumps := false, false
	for i, in := range inputs {
		if rounding := 1e-12 * size / math.Abs(in.offsets[0]); floats.Norm(bumped[i], math.Inf(1)) <= rounding {
			// A model may have events so rare that the bump has changed none.
			in.swept = !in.doubted
			continue
		}
		in.doubt, in.swept = compare(pathwise[i], bumped[i])
		seen, jumps = true, jumps || !in.swept // a jump may show under one input, and still touch the others
	}
	set.tieRates()
	return !s.Contract.Opaque || seen && !jumps, nil
}

// runBoth returns for each input the pathwise derivative and the slope of its bumps, on each lane of a pilot run, and the largest payoff.
func (set *Set) runBoth(ctx context.Context, whole *engine.Simulation, w *sweep, inputs []*input) (pathwise, bumped [][]float64, size float64, err error) {
	s := *whole
	s.Sobol, s.Antithetic, s.Precision = false, false, kernels.Double
	lanes := engine.Lanes{Seed: engine.ForPilot.Seed(s.Seed, 2), Count: int64(min(max(whole.TypicalPaths()/pilotShare, fewestPilotPaths), mostPilotPaths))}
	pathwise, bumped = make([][]float64, len(inputs)), make([][]float64, len(inputs))
	for i := range inputs {
		pathwise[i], bumped[i] = make([]float64, lanes.Count), make([]float64, lanes.Count)
	}
	run := func(plan *engine.Plan, each func(input, lane int, x float64)) error {
		if err := plan.Compile(ctx); err != nil {
			return err
		}
		lane := 0
		_, err := plan.Scan(ctx, lanes, func(outputs []float64) error {
			for i, x := range outputs[len(outputs)-len(inputs):] {
				each(i, lane, x)
			}
			lane, size = lane+1, max(size, math.Abs(outputs[0]))
			return nil
		})
		return err
	}
	position, plan := w.position(&s), s.NewPlan()
	plan.Differentiate(engine.Sweep{Of: plan.Hold(engine.Base, position), Nudges: nudgesOf(inputs)})
	err = run(plan, func(input, lane int, x float64) { pathwise[input][lane] = x })
	for index := 0; index < Sides && err == nil; index++ {
		side := &side{Plan: s.NewPlan(), index: index, trade: position}
		side.base = side.Hold(engine.Base, position)
		side.AddOutput(0, side.base)
		for _, in := range inputs {
			side.AddOutput(0, in.bump(side)...)
		}
		if err = side.err; err == nil {
			err = run(side.Plan, func(input, lane int, x float64) {
				o := inputs[input].offsets
				bumped[input][lane] += float64(o.weight(index) * (x / o[index]))
			})
		}
	}
	return pathwise, bumped, size, err
}

// compare returns whether two estimates of a derivative agree, path by path and in the mean, and by how much their means may still differ.
func compare(pathwise, bumped []float64) (doubt float64, agree bool) {
	var gap, gaps, sizes float64
	n := float64(len(bumped))
	for lane, x := range bumped {
		d := x - pathwise[lane]
		gap, gaps, sizes = gap+d/n, gaps+d*d/n, sizes+x*x/n
	}
	noise := math.Sqrt(max(gaps-float64(gap*gap), 0) / n)
	// The bump has a bias of its own, of about its share of the distance over which the price bends, squared.
	agree = gaps <= mostMismatch*mostMismatch*sizes && math.Abs(gap) <= float64(4*noise)+float64(0.002*math.Sqrt(sizes))
	return engine.Estimate{StdErr: noise}.Widened(math.Abs(gap) - noise).StdErr, agree
}
