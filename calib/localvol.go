package calib

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// held are the parameters that quotes cannot determine, with their values unless Fix gives others.
var held = map[string]float64{"shift": 0, "mixing": 1}

func hasSurface(model sim.Model) bool {
	_, ok := vanilla.LocalVolOf(model)
	return ok
}

func (o Options) heldValue(name string) float64 {
	if values := o.Fix[name]; len(values) > 0 {
		return values[0]
	}
	return held[name]
}

// validateWithSurface is [Options.Validate] for a model that has a local volatility.
func (o Options) validateWithSurface(model sim.Model) error {
	info := model.Info()
	err := cmp.Or(
		checkChoice(info.Name+": the method of a fit", o.Method, methodsOf(model)...),
		o.checkBounds(info),
		o.checkList(info, "fixed ", o.Fix),
		o.checkList(info, "starting ", o.Start),
	)
	if err != nil {
		return err
	}
	for _, name := range info.Names() {
		_, isHeld := held[name]
		if _, bounded := o.Bounds[name]; isHeld && (bounded || len(o.Start[name]) > 0) {
			return fmt.Errorf("%s: %s is not fitted, so it takes no start and no bounds; fix it to change it from %v", info.Name, name, held[name])
		}
	}
	if vanilla.IsSLV(model) {
		if err := o.forHeston().Validate(sim.Heston{}); err != nil {
			return fmt.Errorf("%s: %s", info.Name, strings.TrimPrefix(err.Error(), "heston: "))
		}
		return nil
	}
	switch {
	case o.Objective != "" && o.Objective != Vol:
		return fmt.Errorf("%s: objective is %.40q, must be %s for the fit of a surface", info.Name, o.Objective, Vol)
	case o.Weights != "":
		return fmt.Errorf("%s: weights is %.40q, must be left out: the spreads weigh the quotes of a surface", info.Name, o.Weights)
	case o.Penalty != 0:
		return fmt.Errorf("%s: penalty is %v, must be 0: a surface has no start to stay near", info.Name, o.Penalty)
	case o.Pieces != 0:
		return fmt.Errorf("%s: pieces is %d, must be left out: a surface has a smile for each expiry", info.Name, o.Pieces)
	case o.Feller:
		return fmt.Errorf("%s: has no variance process, to which the Feller condition could apply", info.Name)
	}
	return nil
}

// A fit with a surface reports its progress in thousandths, of which each stage has a part.
const wholeFit = 1000

// stageProgress returns the Progress of a stage that runs from one number of thousandths to another.
func (o Options) stageProgress(from, to int64) func(done, total int64) {
	reported := from
	return func(done, total int64) {
		if now := from + (to-from)*done/total; o.Progress != nil && now > reported {
			reported = now
			o.Progress(now, wholeFit)
		}
	}
}

// fitSurface is [Optimizer.Fit] for a model that has a local volatility, under valid options.
func (s strategy) fitSurface(ctx context.Context, o Options, model sim.Model, surface market.Surface) (fit Fit, err error) {
	began := time.Now()
	if vanilla.IsSLV(model) {
		fit, err = s.fitSLV(ctx, o, surface)
	} else {
		fit, _, err = fitLocalVol(ctx, o, surface, o.stageProgress(0, wholeFit))
		if s.tuned {
			fit.Warnings = append(fit.Warnings, "the population, the generations and the polish play no part: least squares alone fits a surface")
		}
	}
	if err != nil {
		return Fit{}, err
	}
	if reflect.TypeOf(model).Kind() == reflect.Pointer {
		pointer := reflect.New(reflect.TypeOf(fit.Model))
		pointer.Elem().Set(reflect.ValueOf(fit.Model))
		fit.Model = pointer.Interface().(sim.Model)
	}
	fit.Settings.Fix = sim.Params{}
	for name, values := range sim.ParamsOf(fit.Model) {
		if _, isHeld := held[name]; isHeld || len(o.Fix[name]) > 0 {
			fit.Settings.Fix[name] = values
		}
	}
	fit.Elapsed = time.Since(began)
	return fit, nil
}

// fitLocalVol also returns the model's prices, by maturity and then by strike.
func fitLocalVol(ctx context.Context, o Options, surface market.Surface, progress func(done, total int64)) (Fit, []Point, error) {
	smiles, err := objective.SmilesOf(surface)
	if err != nil {
		return Fit{}, nil, err
	}
	expiries := dupire.ExpiriesOf(surface)
	// Nobody knows how many iterations there will be, but most fits take under ten.
	fitted, err := dupire.Fit(ctx, expiries, func(iteration int) { progress(int64(iteration), int64(iteration+4)) })
	if err != nil {
		return Fit{}, nil, err
	}
	model := sim.LocalVol{Shift: o.heldValue("shift")}
	for _, smile := range fitted.Surface {
		model.Surface = append(model.Surface, sim.LocalSmile(smile))
	}
	exact, err := compareExactly(ctx, model, surface, smiles)
	if err != nil {
		return Fit{}, nil, fmt.Errorf("calib: cannot price the fit: %w", err)
	}
	fit := Fit{
		Model: model, Market: surface.Market, Date: surface.Date, Quotes: len(surface.Quotes), Errors: Measure(exact.sorted),
		Method: pricer.Exact, History: fitted.History, Evaluations: fitted.Evaluations, Device: "cpu", Stop: "least squares converged",
		Settings: o.settings(), expiries: expiriesOf(exact.sorted),
	}
	fit.Settings.Objective, fit.Settings.Weights = Vol, Equal
	if slices.ContainsFunc(surface.Quotes, func(q market.Quote) bool { return q.Ask > q.Bid }) {
		fit.Settings.Weights = Spread2
	}
	if !fitted.Converged {
		fit.Stop = fmt.Sprintf("least squares reached its limit of %d iterations", dupire.MaxIterations)
	}
	if model.Shift != 0 {
		fit.Warnings = append(fit.Warnings, fmt.Sprintf("the shift of %v is added after the fit, so it moves the model away from the quotes", model.Shift))
	}
	fit.Warnings = slices.Concat(fit.Warnings, coverageWarnings(expiries, fitted), crossingWarnings(expiries),
		atmWarnings(fit.expiries), doubts(exact.values, 0, 0), exact.warnings[:min(len(exact.warnings), 1)])
	progress(1, 1)
	return fit, exact.sorted, ctx.Err()
}

// coverageWarnings says where a surface rests on too few quotes, or not on all.
func coverageWarnings(expiries []dupire.Expiry, fitted dupire.Fitted) (warnings []string) {
	const fewest = 3 // for a level, a skew and a curvature
	quotes, sparse := 0, []string(nil)
	for _, e := range expiries {
		quotes += len(e.Quotes)
		if len(e.Quotes) < fewest {
			sparse = append(sparse, years(e.Maturity))
		}
	}
	if len(expiries) == 1 {
		warnings = append(warnings, fmt.Sprintf("the quotes have a single expiry, at %s: the local volatility is the same at all times", years(expiries[0].Maturity)))
	}
	if len(sparse) > 0 {
		warnings = append(warnings, fmt.Sprintf("fewer than %d quotes give the smile at %s: the local volatility there is extended flat, or in the shape of its neighbours",
			fewest, someOf(sparse, ", ")))
	}
	if fitted.Quotes < quotes {
		warnings = append(warnings, fmt.Sprintf("the surface is fitted to an even sample of %d of the %d quotes, at %d of the %d expiries; the errors are those of all",
			fitted.Quotes, quotes, len(fitted.Surface), len(expiries)))
	}
	return warnings
}

// crossingWarnings names the expiries that cross.
func crossingWarnings(expiries []dupire.Expiry) []string {
	name := func(maturity float64) string { return fmt.Sprintf("%.4g days (%s)", 365*maturity, years(maturity)) }
	var pairs []string
	for _, c := range dupire.Crossings(expiries) {
		pairs = append(pairs, fmt.Sprintf("%s and %s, at %d of the latter's quotes", name(c.Earlier), name(c.Later), c.Quotes))
	}
	if len(pairs) == 0 {
		return nil
	}
	return []string{"expiries cross, so that the later has less total variance and no model can fit both: " + someOf(pairs, "; ")}
}

// someOf joins the first few items, and counts the rest.
func someOf(items []string, separator string) string {
	const most = 8
	if len(items) > most {
		items = append(items[:most:most], fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(items, separator)
}
