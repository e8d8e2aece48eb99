package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// The paths of a fit by simulation.
const (
	defaultPaths = 1 << 13 // of the polish
	freshTimes   = 16      // as many give the errors
	scrambles    = 8       // into which those are divided, to measure their noise
)

// The streams of random numbers. The errors of a fit come from paths that it has never seen.
const (
	forSearch = iota + 1
	forPolish
	forCorrection
	forErrors
)

// Simulation describes the paths from which a fit by simulation has its errors. The fit was made on others.
type Simulation struct {
	// Scheme is the time step. Price the model with it, since [sim.Memory] is another model than its formula.
	Scheme sim.Scheme `json:"scheme"`
	Paths  int        `json:"paths"` // to each maturity
	// Noise is the standard error of the model's volatility at a quote, as a root mean square over the quotes.
	Noise float64 `json:"noise_vol"`
}

// Compare is the function [Compare] for the fit's model. If that was fitted by simulation, it is priced
// as it was for the fit's errors: by the same scheme and paths, on the device. Nil means [device.Default].
func (f Fit) Compare(ctx context.Context, d device.Device, surface market.Surface) ([]Point, error) {
	if f.Simulation == nil {
		return Compare(ctx, f.Model, surface)
	}
	if err := cmp.Or(checkContext(ctx), sim.Validate(f.Model)); err != nil {
		return nil, err
	}
	if err := f.checkSimulation(); err != nil {
		return nil, err
	}
	surface, smiles, err := smilesOf(surface)
	if err != nil {
		return nil, err
	}
	if f.priced != nil && reflect.DeepEqual(f.priced.pricing, f.pricingOf(surface)) {
		return slices.Clone(f.priced.points), nil
	}
	simulator := &objective.Simulator{Scheme: f.Simulation.Scheme, Seed: f.Settings.Seed, Device: d, Log: &objective.Log{}}
	values, _, err := simulator.Values(ctx, f.Model, smiles, f.Simulation.effort())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Model.Info().Name, err)
	}
	return newComparison(surface, smiles, values, nil).points, nil
}

// priced keeps the points that gave a fit's errors. A report asks for them again, and they cost a third of the fit.
type priced struct {
	pricing
	points []Point
}

// pricing is a copy of all that those points depend on, since the caller may change any of it.
type pricing struct {
	model      sim.Model
	simulation Simulation
	seed       uint64
	market     market.Market
	quotes     []market.Quote
}

func (f Fit) pricingOf(surface market.Surface) pricing {
	model, _ := sim.WithValues(f.Model, sim.Values(f.Model)) // they are its own, so their number is right
	surface.Market.Dividends = slices.Clone(surface.Market.Dividends)
	return pricing{model, *f.Simulation, f.Settings.Seed, surface.Market, slices.Clone(surface.Quotes)}
}

func (s Simulation) effort() objective.Effort {
	return objective.Effort{Stream: forErrors, Scrambles: scrambles, Paths: s.Paths / scrambles}
}

func (f Fit) checkSimulation() error {
	s := f.Simulation
	if (s != nil) != (f.Method == pricer.Simulation) {
		return fmt.Errorf("method is %q, must be %s exactly if there is a simulation", f.Method, pricer.Simulation)
	}
	if s == nil {
		return nil
	}
	if _, err := sim.ChooseScheme(f.Model, s.Scheme); err != nil || s.Scheme == "" {
		return cmp.Or(err, errors.New("the simulation has no scheme, must have one of the model's"))
	}
	return cmp.Or(
		guard.Range("the simulation's paths", s.Paths, freshTimes*limit.MinFitPaths, freshTimes*limit.FitPaths),
		checkSize("noise_vol", s.Noise),
	)
}

// canSimulate leaves out the models with a local volatility, which are fitted through its equation.
func canSimulate(model sim.Model) bool {
	_, ok := model.(sim.Dynamics)
	return ok && len(model.Info().Schemes) > 0 && !hasSurface(model)
}

func hasExactPrices(model sim.Model) bool {
	_, ok := vanilla.Find(model, vanilla.Exact)
	return ok
}

// allMethodsOf is methodsOf with simulation.
func allMethodsOf(model sim.Model) []pricer.Method {
	if canSimulate(model) {
		return append(methodsOf(model), pricer.Simulation)
	}
	return methodsOf(model)
}

// simulates says whether simulation prices the candidates of a fit of the model.
func (o Options) simulates(model sim.Model) bool {
	return canSimulate(model) && (o.Method == pricer.Simulation || o.Method == "" && !hasExactPrices(model))
}

// simulation returns that of the errors of a model that is simulated, without its noise.
func (o Options) simulation(model sim.Model) *Simulation {
	return &Simulation{Scheme: cmp.Or(o.Scheme, model.Info().Schemes[0]), Paths: freshTimes * cmp.Or(o.Paths, defaultPaths)}
}

func (o Options) checkSimulation(model sim.Model) error {
	info := model.Info()
	if !o.simulates(model) {
		if o.Scheme != "" || o.Paths != 0 {
			return fmt.Errorf("%s: a scheme and paths are only for a fit by the method %s", info.Name, pricer.Simulation)
		}
		return nil
	}
	err := cmp.Or(
		checkChoice(info.Name+": scheme", o.Scheme, info.Schemes...),
		guard.Range("calib: paths", cmp.Or(o.Paths, defaultPaths), limit.MinFitPaths, limit.FitPaths),
	)
	if err != nil {
		return err
	}
	example, scheme := facts.Of(model).Example.(sim.Dynamics), o.simulation(model).Scheme
	if sim.Validate(example) == nil && example.Pace(scheme, 1).Native {
		return fmt.Errorf("%s: %w", info.Name, objective.CheckPace(sim.Pace{Native: true}, scheme))
	}
	return nil
}

// warnings returns the doubts about a fit's errors that come from simulating its model.
func (s *Simulation) warnings(model sim.Dynamics, smiles []objective.Smile, values [][]objective.Value, errors Errors) (warnings []string) {
	say := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if s.Scheme == sim.Memory {
		say("this is a fit of the long-memory equation: it holds only for prices simulated with the scheme %s", sim.Memory)
	}
	if s.Noise > max(errors.RMSEVol/2, 2e-4) {
		say("the simulation's noise, %.1f bp of volatility, is much of the error, %.1f bp: more paths may fit better", 1e4*s.Noise, 1e4*errors.RMSEVol)
	}
	if wanted := model.Pace(s.Scheme, smiles[len(smiles)-1].Maturity).Steps; wanted > 2*objective.MostSteps {
		say("the errors may be biased: %d steps are fewer than the %.0f that the %s scheme needs for these parameters", objective.MostSteps, wanted, s.Scheme)
	}
	all := slices.Concat(values...)
	quotes := len(all)
	if vague := len(slices.DeleteFunc(all, func(v objective.Value) bool { return !v.Vague })); vague > 0 {
		say("at %d of %d quotes too few paths end beyond the strike to give a volatility: the error in volatility is a lower bound", vague, quotes)
	}
	return warnings
}
