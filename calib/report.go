package calib

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// report prices the ending exactly, and gathers the evidence.
func (p *problem) report(ctx context.Context) (Fit, error) {
	best, err := p.confirm(ctx)
	if err != nil {
		return Fit{}, fmt.Errorf("calib: cannot price the fit: %w", err)
	}
	own := best.comparison
	if p.quotes < len(p.surface.Quotes) {
		if own, err = compare(ctx, best.model, p.method, p.surface, p.all); err != nil {
			return Fit{}, fmt.Errorf("calib: cannot price the fit: %w", err)
		}
	}
	fit := Fit{
		Model: best.model, Market: p.surface.Market, Date: p.surface.Date, Quotes: len(p.surface.Quotes),
		Errors: Measure(own.sorted), Method: pricer.Method(p.method.Name), Stop: strings.Trim(p.searchStop+"; "+p.end.stop, "; "),
		History: append(p.history, p.rms(best.cost)), Settings: p.options.settings(),
	}
	exact := own
	if p.options.approximate() {
		if exact, err = compareExactly(ctx, best.model, p.surface, p.all); err != nil {
			return Fit{}, fmt.Errorf("calib: cannot price the fit exactly: %w", err)
		}
		fit.Approximate, fit.Errors = new(fit.Errors), Measure(exact.sorted)
		fit.Warnings = repricing(fit.Method, *fit.Approximate, fit.Errors)
	}
	var vague []string
	if fit.StdErrs, vague, err = p.stdErrs(ctx, best.residuals); err != nil {
		return Fit{}, err
	}
	fit.Evaluations, fit.Device, fit.expiries = p.log.Evaluations, cmp.Or(p.log.Device, "cpu"), expiriesOf(exact.sorted)
	fit.Warnings = slices.Concat(fit.Warnings, atmWarnings(fit.expiries), doubts(exact.values, p.quotes, len(p.end.at)),
		p.space.BoundWarnings(p.end.at), vague, exact.warnings[:min(len(exact.warnings), 1)], p.log.Warnings)
	return fit, ctx.Err()
}

// verdict is a point under the method of the fit at its full accuracy.
type verdict struct {
	comparison
	model     sim.Model
	residuals []float64 // without the penalty
	cost      float64   // with it
}

func (p *problem) judge(ctx context.Context, at optimize.Point) (verdict, error) {
	model, err := p.space.Model(at)
	if err != nil {
		return verdict{}, err
	}
	values, warnings, err := p.objective.Values(ctx, at)
	if err != nil {
		return verdict{}, err
	}
	v := verdict{comparison: newComparison(p.surface, p.smiles, values, warnings), model: model}
	v.residuals = objective.ResidualsOf(p.smiles, values)
	v.cost = optimize.Cost(v.residuals) + optimize.Cost(p.objective.Penalties(at))
	return v, nil
}

// confirm judges where the fit ended, and moves to a rival that turns out better.
// A polish that saw only a rough solution or a sample may have hidden a loss.
func (p *problem) confirm(ctx context.Context) (verdict, error) {
	best, err := p.judge(ctx, p.end.at)
	if err != nil || !p.solvesEquation() && !p.large() {
		return best, err
	}
	for _, at := range p.rivals {
		if p.isTransform() {
			if left, _ := p.objective.Screen(ctx, []optimize.Point{at}, p.smiles, finalistLag*best.cost); len(left) == 0 {
				continue
			}
		}
		if rival, err := p.judge(ctx, at); err == nil && rival.cost < best.cost {
			best = rival
			p.end = ending{at: at, stop: "least squares did not improve on its start"}
		}
	}
	return best, nil
}
