package calib

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// The stages of a fit by simulation. Each takes more paths and steps than the one before, for fewer candidates.
const (
	searchSteps, polishSteps = 16, 48
	searchShare              = 8 // the polish has so many times the search's paths
	correctionTimes          = 4 // and a correction so many times the polish's

	simulatedRounds     = 30 // of the search
	simulatedLeaders    = 4
	simulatedIterations = 30
	corrections         = 3
)

// The shares of the work that are usually done after each stage.
const searched, descended, polished = 0.15, 0.2, 0.7

// solveBySimulation is solve on the search's few paths. A nested model's fit ends there, since it is only a start.
func (p *problem) solveBySimulation(ctx context.Context) error {
	// A nested model that has exact prices takes no time by comparison, so its rounds are no progress.
	progress := p.progress
	if len(p.inner) > 0 && p.inner[0].simulator == nil {
		p.progress = nil
	}
	if err := p.fitNestedModels(ctx); err != nil {
		return err
	}
	p.progress = progress
	p.addStart()
	sample := objective.Sample(p.smiles, max(usualPieces, 2*len(p.space.Times)), sampleQuotes/4)
	effort := objective.Effort{Stream: forSearch, Scrambles: 1, Paths: max(p.paths()/searchShare, limit.MinFitPaths), Steps: searchSteps}
	f := p.objective.Simulated(p.simulator, sample, effort)

	// The search of a model's constant form stands for that of its pieces.
	if p.searcher != nil && (p.noPolish || !p.inPieces()) {
		search := optimize.Problem{
			Residuals: f, Dimension: len(p.space.Free), Width: objective.Count(sample), Seeds: p.rivals,
			Rounds: cmp.Or(p.rounds, simulatedRounds), Stall: p.stall(), Leaders: simulatedLeaders,
		}
		if p.noPolish {
			search.Rounds = p.searchRounds()
		}
		search.Progress = p.during(0, searched, search.Rounds)
		leaders, stop, err := p.searcher.Search(ctx, search)
		if err != nil {
			return err
		}
		p.starts, p.searchStop = append(p.starts, leaders...), stop
	}
	ranked, err := p.rank(ctx, f, slices.Concat(p.rivals, p.starts))
	if err != nil {
		return err
	}
	if p.end.at = ranked[0].At; p.noPolish {
		return nil
	}
	l := p.simulatedDescent(f)
	l.Damping, l.Horizon, l.Progress = 1e-2, 10, p.during(searched, descended, l.Iterations)
	ends, err := l.Minimize(ctx, optimize.PointsOf(ranked))
	if err != nil {
		return err
	}
	p.end.at = ends[0].At
	return nil
}

// polishBySimulation descends on paths that are cheap, but whose few steps and noise shift every residual.
// That shift hardly depends on the parameters. So it is measured at one point, against more paths with the
// model's own steps, and taken out; this is repeated from where the descent ends, for as long as it gains.
func (p *problem) polishBySimulation(ctx context.Context) error {
	const worthwhile = 0.02 // of the cost
	sample := objective.Sample(p.smiles, max(sampleMaturities, 2*len(p.space.Times)), sampleQuotes)
	cheap := p.objective.Simulated(p.simulator, sample, p.polishEffort())
	accurate := p.objective.Simulated(p.simulator, sample, p.correctionEffort())
	ranked, err := p.rank(ctx, cheap, append([]optimize.Point{p.end.at}, p.rivals...))
	if err != nil {
		return err
	}
	at, best, shift := ranked[0].At, math.Inf(1), []float64(nil)
	shifted := func(ctx context.Context, points []optimize.Point) ([][]float64, error) {
		all, err := cheap(ctx, points)
		for i := 0; i < len(all) && shift != nil; i++ {
			floats.Add(all[i], shift)
		}
		return all, err
	}
	for round := 0; round <= corrections; round++ {
		const share = (polished - descended) / (corrections + 1)
		l := p.simulatedDescent(shifted)
		l.Progress = p.during(descended+share*float64(round), descended+share*float64(round+1), l.Iterations)
		ends, err := l.Minimize(ctx, []optimize.Point{at})
		if err != nil {
			return err
		}
		end := ends[0]
		found, err := accurate(ctx, []optimize.Point{end.At})
		if err != nil {
			return err
		}
		cost, before := optimize.Cost(found[0]), best
		if round == 0 || cost < best {
			best, p.end = cost, ending{at: end.At, stop: end.Stop()}
		}
		if !(cost < (1-worthwhile)*before) {
			break
		}
		if floats.Sub(found[0], end.Residuals); shift != nil {
			floats.Add(found[0], shift)
		}
		at, shift = end.At, found[0]
	}
	return nil
}

// during returns the progress function of a stage that takes up to so many rounds between two shares of the work.
func (p *problem) during(from, to float64, rounds int) func(int, float64) {
	return func(round int, cost float64) {
		p.step(int(float64(p.total)*(from+(to-from)*float64(round)/float64(rounds)))-p.base, cost)
	}
}

func (p *problem) paths() int { return cmp.Or(p.options.Paths, defaultPaths) }

func (p *problem) polishEffort() objective.Effort {
	return objective.Effort{Stream: forPolish, Scrambles: 1, Paths: p.paths(), Steps: polishSteps}
}

func (p *problem) correctionEffort() objective.Effort {
	return objective.Effort{Stream: forCorrection, Scrambles: correctionTimes, Paths: p.paths()}
}

// simulatedDescent returns the settings of a descent. Its differences are wide,
// because a path has kinks, and it jumps when a change of their rate adds a jump. Gains below the noise are not pursued.
func (p *problem) simulatedDescent(f optimize.Func) optimize.LeastSquares {
	l := p.leastSquares(f)
	l.Step, l.Damping, l.Tolerance, l.Crawl, l.Negligible = 0.002, 1e-4, 1e-3, 5e-3, p.negligible(2e-5)
	l.Iterations = simulatedIterations
	middle, invalid := p.space.Model(p.space.Locate())
	if invalid != nil || middle.(sim.Dynamics).Pace(p.simulator.Scheme, 1).JumpRate > 0 {
		l.Step = 0.01
	}
	return l
}

// reportBySimulation finishes a fit that solveBySimulation has begun, and prices it on fresh paths.
func (p *problem) reportBySimulation(ctx context.Context) (Fit, error) {
	if len(p.space.Free) > 0 && !p.noPolish {
		if err := p.polishBySimulation(ctx); err != nil {
			return Fit{}, err
		}
	}
	model, err := p.space.Model(p.end.at)
	if err != nil {
		return Fit{}, err
	}
	simulation := p.options.simulation(model)
	values, noise, err := p.simulator.Values(ctx, model, p.all, simulation.effort())
	if err != nil {
		return Fit{}, fmt.Errorf("calib: cannot price the fit: %w", err)
	}
	simulation.Noise = noise
	compared, residuals := newComparison(p.surface, p.all, values, nil), p.weighted(values)
	cost := optimize.Cost(residuals) + optimize.Cost(p.objective.Penalties(p.end.at))
	fit := Fit{
		Model: model, Market: p.surface.Market, Date: p.surface.Date, Quotes: len(p.surface.Quotes),
		Errors: Measure(compared.sorted), Method: pricer.Simulation, Simulation: simulation, Stop: strings.Trim(p.searchStop+"; "+p.end.stop, "; "),
		History: append(p.history, p.rms(cost)), Settings: p.options.settings(), expiries: expiriesOf(compared.sorted),
	}
	fit.priced = &priced{fit.pricingOf(p.surface), compared.points}

	// The base of the differences must come from their own paths, as it does for Slopes.
	l := p.simulatedDescent(nil)
	l.Slopes = p.objective.Simulated(p.simulator, p.smiles, p.polishEffort())
	if len(p.end.at) > 0 {
		jacobians, err := l.Linearize(ctx, []optimize.Point{p.end.at}, [][]float64{slices.Concat(residuals, p.objective.Penalties(p.end.at))})
		if err != nil {
			return Fit{}, err
		}
		p.end.jacobian = jacobians[0]
	}
	var vague []string
	if fit.StdErrs, vague, err = p.stdErrs(ctx, residuals); err != nil {
		return Fit{}, err
	}
	fit.Evaluations, fit.Device = p.log.Evaluations, p.log.Device
	fit.Warnings = slices.Concat(simulation.warnings(model.(sim.Dynamics), p.all, values, fit.Errors), atmWarnings(fit.expiries),
		doubts(nil, p.quotes, len(p.end.at)), p.space.BoundWarnings(p.end.at), vague, p.log.Warnings)
	return fit, ctx.Err()
}

// weighted returns the residuals of the quotes that have a weight, given the values of all.
func (p *problem) weighted(all [][]objective.Value) []float64 {
	byIndex, values := make([]objective.Value, len(p.surface.Quotes)), make([][]objective.Value, len(p.smiles))
	for i, s := range p.all {
		for j, q := range s.Quotes {
			byIndex[q.Index] = all[i][j]
		}
	}
	for i, s := range p.smiles {
		for _, q := range s.Quotes {
			values[i] = append(values[i], byIndex[q.Index])
		}
	}
	return objective.ResidualsOf(p.smiles, values)
}
