package calib

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// fit is the whole of [Optimizer.Fit].
func (s strategy) fit(ctx context.Context, o Options, model sim.Model, surface market.Surface) (Fit, error) {
	if err := checkContext(ctx); err != nil {
		return Fit{}, err
	}
	if err := cmp.Or(o.Validate(model), ctx.Err()); err != nil {
		return Fit{}, err
	}
	surface, dropped, err := attainable(surface)
	if err != nil {
		return Fit{}, err
	}
	find := s.fitParameters
	if hasSurface(model) {
		find = s.fitSurface
	}
	fit, err := find(ctx, o, model, surface)
	if err != nil {
		return Fit{}, err
	}
	fit.Warnings, fit.origin = append(dropped, fit.Warnings...), fit.originOf(surface.Quotes)
	return fit, nil
}

// fitParameters fits a model that has no local volatility, under valid options.
func (s strategy) fitParameters(ctx context.Context, o Options, model sim.Model, surface market.Surface) (Fit, error) {
	began := time.Now()
	p, err := s.prepare(o, model, surface)
	if err != nil {
		return Fit{}, err
	}
	if err := p.solve(ctx); err != nil {
		return Fit{}, err
	}
	report := p.report
	if p.simulator != nil {
		report = p.reportBySimulation
	}
	fit, err := report(ctx)
	if err != nil {
		return Fit{}, err
	}
	fit.Elapsed = time.Since(began)
	p.advance(p.total)
	return fit, nil
}

// solve takes one model through the stages of a fit. The first stages gather
// starting points, and the last ones descend from them.
func (p *problem) solve(ctx context.Context) error {
	if len(p.space.Free) == 0 {
		p.end.stop = "every parameter is fixed"
		return nil
	}
	if p.simulator != nil {
		return p.solveBySimulation(ctx)
	}
	if err := p.fitNestedModels(ctx); err != nil {
		return err
	}
	if err := p.bootstrapPieces(ctx); err != nil {
		return err
	}
	p.addStart()

	// The global search: the genetic algorithm, or annealing.
	if p.needsSearch() {
		leaders, stop, err := p.searcher.Search(ctx, p.searchProblem())
		if err != nil {
			return err
		}
		p.starts = append(p.starts, leaders...)
		p.searchStop = stop
	}
	if p.noPolish {
		return p.takeBestStart(ctx)
	}
	if err := p.descendToUnimodalModel(ctx); err != nil {
		return err
	}

	// The polish: Levenberg and Marquardt's least squares.
	best, err := p.polish(ctx, p.starts, p.rivals)
	if err != nil {
		return err
	}
	if best, err = p.escapeNestedModels(ctx, best); err != nil {
		return err
	}
	p.end = ending{at: best.At, jacobian: best.Jacobian(), stop: best.Stop()}
	return nil
}

// addStart adds the user's Start to the rivals, completed by the model's guess.
// Least squares alone has no other start, and so takes the guess even without one.
func (p *problem) addStart() {
	if len(p.options.Start) > 0 || p.searcher == nil && !p.inPieces() {
		p.seeds = []optimize.Point{p.space.Locate(p.options.Start, p.guess)}
		p.rivals = append(p.rivals, p.seeds...)
	}
}

// needsSearch says whether the model gets a global search of its own. Where that
// would be slow, blind or the same, the search of a nested model stands for it.
func (p *problem) needsSearch() bool {
	switch {
	case p.searcher == nil:
		return false
	case p.noPolish || len(p.inner) == 0:
		return true
	}
	equivalent := slices.ContainsFunc(p.nested, func(n nestedFit) bool { return n.Equivalent })
	return p.objective.HasFastSurrogate() && !p.inPieces() && !equivalent
}

func (p *problem) searchProblem() optimize.Problem {
	const slowRounds = 12 // of a search in which every candidate needs a solver
	problem := optimize.Problem{
		Residuals: p.searched().Batched, Dimension: len(p.space.Free), Width: min(objective.Count(p.smiles), sampleQuotes), Seeds: p.seeds,
		Rounds: p.searchRounds(), Stall: p.stall(), Leaders: p.leaders(), Progress: p.step,
	}
	slow := !p.objective.HasFastSurrogate()
	if slow {
		problem.Rounds = cmp.Or(p.rounds, slowRounds)
	}
	if slow || p.inPieces() {
		problem.Seeds = p.rivals
	}
	return problem
}

// stall says when a genetic search ends. Least squares descends far faster, so it takes
// over early, and earlier still where it can afford many starts.
func (p *problem) stall() optimize.Stall {
	switch {
	case p.noPolish:
		return optimize.Stall{Rounds: 50, Gain: 1e-4}
	case p.scouts():
		return optimize.Stall{Rounds: 4, Gain: 0.2}
	}
	return optimize.Stall{Rounds: 8, Gain: 0.1}
}

// leaders returns how many starts the search should give the polish. Local minima
// multiply with the parameters: Heston rarely has two, and Bates often has five.
// Fewer do where a nested model gives starts too.
func (p *problem) leaders() int {
	n, least := len(p.space.Free), 4
	if p.scouts() {
		least = 12 // which cost little, and make up for the shorter search
	}
	switch _, unimodal := p.unimodal(); {
	case len(p.inner) > 0:
		return max(least, 8)
	case unimodal && p.large():
		return max(least, n*n/3)
	}
	return max(least, min(n*n/2, 64))
}

// takeBestStart ends a fit that has no polish.
func (p *problem) takeBestStart(ctx context.Context) error {
	ranked, err := p.rank(ctx, p.objective.Interpolated(p.smiles), slices.Concat(p.rivals, p.starts))
	if err != nil {
		return err
	}
	p.end.at = ranked[0].At
	return nil
}
