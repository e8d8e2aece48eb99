package calib

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// report prices the ending exactly, and gathers the evidence.
func (p *problem) report(ctx context.Context, end ending) (Fit, error) {
	best, err := p.judge(ctx, end.at)
	if err != nil {
		return Fit{}, fmt.Errorf("calib: cannot price the fit: %w", err)
	}
	// The polish saw a rough solution or a sample, which may have hidden a loss.
	if p.solved || p.large() {
		for _, at := range end.rivals {
			if p.isTransform() && p.costsOver(ctx, at, p.smiles, finalistLag*best.cost) {
				continue
			}
			if rival, err := p.judge(ctx, at); err == nil && rival.cost < best.cost {
				best, end.at, end.slopes = rival, at, nil
				end.stop = "least squares did not improve on its start"
			}
		}
	}
	own := best.comparison
	if p.quotes < len(p.surface.Quotes) {
		if own, err = compare(ctx, best.model, p.method, p.surface, p.all); err != nil {
			return Fit{}, fmt.Errorf("calib: cannot price the fit: %w", err)
		}
	}
	fit := Fit{
		Model: best.model, Market: p.surface.Market, Date: p.surface.Date, Quotes: len(p.surface.Quotes),
		Errors: Measure(own.sorted), Method: pricer.Method(p.method.Name), Stop: strings.Trim(end.search+"; "+end.stop, "; "),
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
	if fit.StdErrs, vague, err = p.stdErrs(ctx, end, best.residuals); err != nil {
		return Fit{}, err
	}
	fit.Evaluations, fit.Device, fit.expiries = p.evaluations, p.device, expiriesOf(exact.sorted)
	fit.Warnings = slices.Concat(fit.Warnings, atmWarnings(fit.expiries), doubts(exact.misses, p.quotes, len(end.at)),
		p.space.boundWarnings(end.at), vague, exact.warnings[:min(len(exact.warnings), 1)], p.warnings)
	return fit, ctx.Err()
}

// verdict is a point under the method of the fit at its full accuracy.
type verdict struct {
	comparison
	model     sim.Model
	residuals []float64 // without the penalty
	cost      float64   // with it
}

func (p *problem) judge(ctx context.Context, at point) (v verdict, err error) {
	if v.model, err = p.space.model(at); err != nil {
		return v, err
	}
	if misses, ok := p.priced.find(at); ok {
		v.comparison = newComparison(p.surface, p.smiles, misses)
	} else {
		p.evaluations++
		if v.comparison, err = compare(ctx, v.model, p.method, p.surface, p.smiles); err != nil {
			return v, err
		}
	}
	v.residuals = residualsOf(p.smiles, v.misses)
	v.cost = cost(v.residuals) + cost(p.penalties(at))
	return v, nil
}
