package calib

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// strategy is what tells one optimiser from another.
type strategy struct {
	// explore returns the best points that it finds, well apart, and why it
	// stopped. It reports each round to p.step. Least squares has none.
	explore  func(ctx context.Context, p *problem, cheap objective, seeds []point, rounds int) ([]point, string, error)
	rounds   int // the most that explore takes; zero means usual
	usual    int
	noPolish bool
}

// run is what a fit shares with those of the simpler models on its way.
type run struct {
	strategy
	surface market.Surface
	all     []smile // every quote, for the report
	smiles  []smile // the quotes that have a weight
	quotes  int     // how many those are
	perVol  float64 // see [costOfVol]

	evaluations int
	history     []float64
	failure     error // the last reason why a point could not be priced
	device      string
	warnings    []string // of the device, each once

	progress          func(done, total int64)
	base, done, total int // base is where the present model's rounds begin
}

// problem is the fit of one model.
type problem struct {
	*run
	options Options
	space   *space
	facts   facts.Sheet
	role    facts.Nested // in the larger model, if there is one
	method  vanilla.Method
	solved  bool       // its prices come from package solver
	inner   []*problem // of the models that it contains

	sampled []smile          // nil until it is needed
	priced  recent[[][]miss] // every quote that has a weight, as the report would price it
}

func (s strategy) fit(ctx context.Context, o Options, model sim.Model, surface market.Surface) (Fit, error) {
	began := time.Now()
	if err := checkContext(ctx); err != nil {
		return Fit{}, err
	}
	if err := cmp.Or(o.Validate(model), ctx.Err()); err != nil {
		return Fit{}, err
	}
	p, err := s.prepare(o, model, surface)
	if err != nil {
		return Fit{}, err
	}
	end, err := p.solve(ctx)
	if err != nil {
		return Fit{}, err
	}
	fit, err := p.report(ctx, end)
	if err != nil {
		return Fit{}, err
	}
	fit.Elapsed = time.Since(began)
	p.advance(p.total)
	return fit, nil
}

func (s strategy) prepare(o Options, model sim.Model, surface market.Surface) (*problem, error) {
	all, err := smilesOf(surface)
	if err != nil {
		return nil, err
	}
	o.Objective, o.Weights = cmp.Or(o.Objective, Vol), o.Weights.orDefault(surface)
	smiles, err := o.weigh(all, surface)
	if err != nil {
		return nil, err
	}
	r := &run{
		strategy: s, surface: surface, all: all, smiles: smiles, quotes: countQuotes(smiles), perVol: costOfVol(smiles),
		progress: o.Progress, total: 1, device: "cpu",
	}
	return r.newProblem(model, o)
}

func (r *run) newProblem(model sim.Model, o Options) (*problem, error) {
	space, err := newSpace(model, o, o.times(model, r.smiles))
	if err != nil {
		return nil, err
	}
	p := &problem{run: r, options: o, space: space, facts: facts.Of(model)}
	p.method, _ = vanilla.Find(model, string(cmp.Or(o.Method, pricer.Exact))) // the options are valid
	p.solved = p.method.Kind == vanilla.Equation
	r.total += r.searchRounds() + polishRounds
	if len(space.free) == 0 || r.explore == nil && p.startIsWhole() {
		return p, nil
	}
	for _, simpler := range p.contained() {
		// The options may rule a simpler model out, and then it is no rival.
		if inner, err := r.newProblem(simpler.Model.(sim.Model), o.within(simpler)); err == nil {
			inner.role = simpler
			p.inner = append(p.inner, inner)
		}
	}
	return p, nil
}

func (r *run) searchRounds() int { return cmp.Or(r.rounds, r.usual) }

// step reports a round of the present model, and the least cost in it.
func (r *run) step(round int, cost float64) {
	rms := r.rms(cost)
	if n := len(r.history); n > 0 {
		rms = min(rms, r.history[n-1])
	}
	if !math.IsInf(rms, 1) {
		r.history = append(r.history, rms)
	}
	r.advance(r.base + round)
}

func (r *run) rms(cost float64) float64 { return math.Sqrt(cost / float64(r.quotes)) }

func (r *run) advance(done int) {
	if r.progress != nil && done > r.done {
		r.done = done
		r.progress(int64(done), int64(r.total))
	}
}

// negligible returns the cost of missing every quote by vol.
func (r *run) negligible(vol float64) float64 { return r.perVol * vol * vol }

// penalized adds a residual for each parameter that Start gives.
func (p *problem) penalized(f objective) objective {
	if p.options.Penalty == 0 {
		return f
	}
	return func(ctx context.Context, points []point) ([][]float64, error) {
		all, err := f(ctx, points)
		for i := range all {
			all[i] = slices.Concat(all[i], p.penalties(points[i]))
		}
		return all, err
	}
}

func (p *problem) penalties(at point) (residuals []float64) {
	values, weight := p.space.values(at), math.Sqrt(p.options.Penalty*float64(p.quotes))
	for _, i := range p.space.free {
		if a := p.space.axes[i]; len(p.options.Start[a.name]) > 0 {
			residuals = append(residuals, weight*(a.locate(values[i])-a.locate(p.options.Start[a.name].At(a.piece))))
		}
	}
	return residuals
}

// ending is where the fit of one model ended.
type ending struct {
	at           point
	slopes       *linear // there, if it is known
	search, stop string  // why the search stopped, and the polish
	rivals       []point // Start and the simpler models' fits, which it must not lose to
}

// solve fits the simpler models, searches, and polishes the best of both.
func (p *problem) solve(ctx context.Context) (end ending, err error) {
	if len(p.space.free) == 0 {
		return ending{stop: "every parameter is fixed"}, nil
	}
	var starts []point
	var nested []specialCase
	guess := paramsOf(p.facts.Guess(p.summary()))
	for _, inner := range p.inner {
		simple, err := inner.solve(ctx)
		if err != nil {
			return ending{}, err
		}
		model, err := inner.space.model(simple.at)
		if err != nil {
			return ending{}, err
		}
		same, near := p.lift(inner.role, model, guess)
		end.rivals, starts = append(end.rivals, same), append(starts, near...)
		end.search, nested = cmp.Or(end.search, simple.search), append(nested, specialCase{inner.role, same})
	}
	defer func() { p.base += p.searchRounds() + polishRounds }()
	inPieces := len(p.space.times) > 0 && len(p.inner) > 0
	if inPieces && !p.noPolish {
		strapped, err := p.bootstrap(ctx, end.rivals[0])
		if err != nil {
			return ending{}, err
		}
		starts = append(starts, strapped)
	}
	var seeds []point
	if len(p.options.Start) > 0 || p.explore == nil && !inPieces {
		seeds = append(seeds, p.space.locate(p.options.Start, guess))
	}
	end.rivals = append(end.rivals, seeds...)

	cheap := p.searchGuide()
	// Where the search would be slow, blind or the same, that of the simpler model stands for it.
	equivalent := slices.ContainsFunc(nested, func(c specialCase) bool { return c.Equivalent })
	if p.explore != nil && (p.noPolish || len(p.inner) == 0 || !inPieces && !p.roughOnly() && !equivalent) {
		rounds := p.searchRounds()
		if p.roughOnly() {
			rounds = cmp.Or(p.rounds, roughRounds)
		}
		if inPieces || p.roughOnly() {
			seeds = end.rivals
		}
		leaders, stop, err := p.explore(ctx, p, cheap.crowd, seeds, rounds)
		if err != nil {
			return ending{}, err
		}
		starts, end.search = append(starts, leaders...), stop
	}
	if p.noPolish {
		scored, err := p.best(ctx, p.fine(p.smiles, true), slices.Concat(end.rivals, starts))
		if err != nil {
			return ending{}, err
		}
		end.at = scored[0].at
		return end, nil
	}
	if n, ok := p.unimodal(); ok && (p.explore != nil || !p.startIsWhole()) {
		same, near, err := p.descendTo(ctx, n, cheap, guess)
		if err != nil {
			return ending{}, err
		}
		end.rivals, starts = append(end.rivals, same), append(starts, near...)
		nested = append(nested, specialCase{n, same})
	}
	d, err := p.polish(ctx, cheap, starts, end.rivals)
	if err == nil && !equivalent {
		d, err = p.escape(ctx, cheap, d, nested)
	}
	if err != nil {
		return ending{}, err
	}
	end.at, end.slopes, end.stop = d.at, d.model, d.stop()
	return end, nil
}

// roughOnly says that no formula is near enough to guide the search.
func (p *problem) roughOnly() bool {
	return p.solved && (len(p.space.times) > 0 || p.method.Guide == "")
}

// searchGuide returns the cheap objective on a sample of the quotes.
func (p *problem) searchGuide() *guide {
	if p.isTransform() || p.roughOnly() {
		return p.cheap(p.sample())
	}
	return p.cheap(sample(p.smiles, sampleMaturities, sampleQuotes/4))
}

// sample returns the quotes on which the finalists descend.
func (p *problem) sample() []smile {
	switch {
	case p.sampled != nil:
	case p.solved:
		p.sampled = sample(p.smiles, usualPieces, sampleQuotes/2)
	case p.isTransform() && len(p.space.times) == 0:
		p.sampled = sample(p.smiles, constantMaturities, constantQuotes)
	default:
		p.sampled = sample(p.smiles, sampleMaturities, sampleQuotes)
	}
	return p.sampled
}

// methodsOf returns the methods by which a model can be fitted.
func methodsOf(model sim.Model) (methods []pricer.Method) {
	for _, m := range vanilla.Methods(model) {
		if m.Rough != nil {
			methods = append(methods, pricer.Method(m.Name))
		}
	}
	return methods
}
