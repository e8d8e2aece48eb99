package calib

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// forHeston returns the options of the fit that gives a [sim.SLV] its Heston parameters.
func (o Options) forHeston() Options {
	o.Fix = maps.Clone(o.Fix)
	for name := range held {
		delete(o.Fix, name)
	}
	return o
}

// fitSLV fits the surface and Heston's model to the same quotes, and measures how well a leverage joins them.
// The errors are the surface's. The history, the standard errors and the settings are those of Heston's fit.
func (s strategy) fitSLV(ctx context.Context, o Options, surface market.Surface) (Fit, error) {
	const afterSurface, afterHeston = 100, 300
	fit, points, err := fitLocalVol(ctx, o, surface, o.stageProgress(0, afterSurface))
	if err != nil {
		return Fit{}, err
	}
	options := o.forHeston()
	options.Progress = o.stageProgress(afterSurface, afterHeston)
	alone, err := s.fit(ctx, options, sim.Heston{}, surface)
	if err != nil {
		return Fit{}, err
	}
	local, h := fit.Model.(sim.LocalVol), alone.Model.(sim.Heston)
	model := sim.SLV{V0: h.V0, Kappa: h.Kappa, Theta: h.Theta, Xi: h.Xi, Rho: h.Rho, Mixing: o.heldValue("mixing"), Shift: local.Shift, Surface: local.Surface}
	if err := sim.Validate(model); err != nil {
		return Fit{}, err
	}
	fit.Model, fit.StdErrs, fit.History, fit.Device = model, alone.StdErrs, alone.History, alone.Device
	fit.Settings.Objective, fit.Settings.Weights = alone.Settings.Objective, alone.Settings.Weights
	fit.Evaluations += alone.Evaluations
	fit.Stop = "the surface: " + fit.Stop + "; heston: " + alone.Stop

	// The leverage makes up for Heston's errors, so only the doubts about its parameters remain.
	for _, warning := range alone.Warnings {
		if !slices.Contains(atmWarnings(alone.expiries), warning) && len(options.Fix) < len(h.Info().Parameters) {
			fit.Warnings = append(fit.Warnings, "in the fit of Heston's parameters, "+warning)
		}
	}
	progress := o.stageProgress(afterHeston, wholeFit)
	gap, warnings, err := o.measureGap(ctx, model, surface.Market, points, progress)
	if err != nil {
		return Fit{}, fmt.Errorf("calib: cannot simulate the fit: %w", err)
	}
	fit.LeverageGap, fit.Warnings = gap, append(fit.Warnings, warnings...)
	progress(1, 1)
	return fit, nil
}

func (f Fit) checkLeverageGap() error {
	var misplaced error
	if f.LeverageGap != 0 && !vanilla.IsSLV(f.Model) {
		misplaced = fmt.Errorf("leverage_gap is %v, but %s has no leverage", f.LeverageGap, f.Model.Info().Name)
	}
	return cmp.Or(checkSize("leverage_gap", f.LeverageGap), misplaced)
}
