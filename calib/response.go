package calib

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/calib/internal/space"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/internal/vegas"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

func init() {
	vegas.Check = func(fit any) error { return fit.(Fit).checkOrigin() }
	vegas.ResponseOf = func(ctx context.Context, fit any, d device.Device) (*vegas.Response, error) {
		return fit.(Fit).response(ctx, d)
	}
}

// response returns how the fit moves with its quotes.
func (f Fit) response(ctx context.Context, d device.Device) (_ *vegas.Response, err error) {
	if err := cmp.Or(checkContext(ctx), f.checkOrigin()); err != nil {
		return nil, err
	}
	model, o := f.origin.model, f.options(d)
	surface, _, err := attainable(f.origin.surface)
	if err != nil {
		return nil, err
	}
	r := &vegas.Response{Model: model, Quotes: surface.Quotes, Parameters: make([][]float64, len(sim.Values(model)))}
	if local, ok := vanilla.LocalVolOf(model); ok {
		if r.Surface, err = dupire.NewResponse(dupire.ExpiriesOf(surface), vanilla.SurfaceOf(local)); err != nil {
			return nil, fmt.Errorf("vegas: %w; fit the model again", err)
		}
		if !vanilla.IsSLV(model) {
			return r, ctx.Err()
		}
		v := sim.Values(model) // which begin with Heston's
		model, o = sim.Heston{V0: v[0], Kappa: v[1], Theta: v[2], Xi: v[3], Rho: v[4]}, o.forHeston()
	}
	if err := o.respond(ctx, model, surface, r); err != nil {
		return nil, fmt.Errorf("vegas: %w", err)
	}
	return r, nil
}

// options returns those that set the fit's objective and constraints.
func (f Fit) options(d device.Device) Options {
	s := f.Settings
	o := Options{
		Seed: s.Seed, Device: d, Objective: s.Objective, Weights: s.Weights, Method: f.Method,
		Start: s.Start, Fix: sim.Params{}, Bounds: s.Bounds, Feller: s.Feller, Penalty: s.Penalty,
	}
	maps.Copy(o.Fix, s.Fix)
	if model := f.origin.model; space.TimeDependent(model) {
		o.Fix[space.TimesName] = sim.ParamsOf(model)[space.TimesName]
		o.Pieces = o.givenTimes().Pieces()
	}
	if f.Simulation != nil {
		o.Scheme, o.Paths = f.Simulation.Scheme, f.Simulation.Paths/freshTimes
	}
	return o
}

// respond fills in the derivatives of a model's parameters by the quotes to which it has been fitted. At the fit the
// objective's gradient F is zero along the free axes, so by the implicit function theorem they move by -H⁻¹ dF, for its Hessian H.
func (o Options) respond(ctx context.Context, model sim.Model, surface market.Surface, r *vegas.Response) error {
	if err := o.Validate(model); err != nil {
		return err
	}
	p, err := strategy{}.prepare(o, model, surface)
	if err != nil {
		return err
	}
	at, err := p.pointOf(model)
	if err != nil || len(at) == 0 {
		return err
	}
	minimum, err := p.expand(ctx, at)
	if err != nil || len(minimum.Axes) == 0 {
		return err
	}
	tilts, err := objective.Tilts(surface, p.options.weigh, p.options.Weights == Liquid, minimum.Residuals, minimum.Jacobian)
	if err != nil {
		return err
	}
	slopes, chain := p.space.Slopes(at), mat.NewDense(len(minimum.Axes), len(p.space.Axes), nil)
	for k, axis := range minimum.Axes {
		chain.SetRow(k, slopes.RawRowView(axis))
	}
	var moves mat.Dense
	moves.Product(chain.T(), minimum.Inverse, tilts.T())
	moves.Scale(-1, &moves)
	for k := range p.space.Axes {
		if row := moves.RawRowView(k); slices.ContainsFunc(row, func(x float64) bool { return x != 0 }) {
			r.Parameters[k] = row
		}
	}
	r.Warnings = p.responseWarnings(minimum)
	return nil
}

// pointOf returns the point of a model that the options allow.
func (p *problem) pointOf(model sim.Model) (optimize.Point, error) {
	params, want := sim.ParamsOf(model), sim.Values(model)
	if len(want) != len(p.space.Axes) {
		return nil, fmt.Errorf("%s has other pieces than the fit's settings give it; fit it again", model.Info().Name)
	}
	at := p.space.Locate(params)
	for k, got := range p.space.Values(at) {
		if a := p.space.Axes[k]; !(math.Abs(got-want[k]) <= 1e-9*(a.Hi-a.Lo)) {
			return nil, fmt.Errorf("%s is %v, which the fit's settings do not allow; fit the model again", a, want[k])
		}
	}
	return at, nil
}

// expand returns the objective around its minimum.
func (p *problem) expand(ctx context.Context, at optimize.Point) (*optimize.Minimum, error) {
	accurate, smooth, step := p.objective.Exact(p.smiles), p.objective.Interpolated(p.smiles), 5e-4
	switch {
	case p.simulator != nil:
		accurate = p.objective.Simulated(p.simulator, p.smiles, p.correctionEffort())
		smooth = p.objective.Simulated(p.simulator, p.smiles, p.polishEffort())
		step = 4 * p.simulatedDescent(nil).Step
	case p.solvesEquation(): // a rough solution is smooth to fewer digits
		step = 2e-3
	}
	residuals, err := accurate(ctx, []optimize.Point{at})
	if err != nil {
		return nil, err
	}
	minimum, err := optimize.Expand(ctx, smooth, at, residuals[0], step)
	if err != nil && p.log.Failure != nil && ctx.Err() == nil {
		return nil, fmt.Errorf("%w: %w", err, p.log.Failure)
	}
	return minimum, err
}

func (p *problem) responseWarnings(minimum *optimize.Minimum) (warnings []string) {
	const worthwhile = 0.01 // of the cost
	cost := optimize.Cost(minimum.Residuals) + p.negligible(leastNoise)
	if p.simulator != nil {
		return []string{"the model was fitted by simulation, whose own noise and bias are in the vegas but not in their standard errors: more paths in the fit lessen them"}
	}
	if !minimum.Convex || minimum.Gain > worthwhile*cost {
		warnings = append(warnings, "the fit ended short of a minimum, so its vegas are approximate: fit again from its parameters, or fix those that the quotes hardly determine")
	}
	return warnings
}
