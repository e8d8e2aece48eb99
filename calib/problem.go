package calib

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/calib/internal/space"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// The size of the sample on which a large surface is searched.
const (
	sampleMaturities = 24 // more where they hold under a quarter of sampleQuotes
	sampleQuotes     = 1024

	// A transform that is constant in time has few parameters, and its last steps are cheap on all the quotes.
	constantMaturities = 10
	constantQuotes     = 320
)

// run is what a fit shares with those of the nested models on its way.
type run struct {
	strategy
	surface market.Surface
	all     []objective.Smile // every quote, for the report
	smiles  []objective.Smile // the quotes that have a weight
	quotes  int               // how many those are
	perVol  float64           // see [objective.CostOfVol]

	log     objective.Log
	history []float64

	progress          func(done, total int64)
	base, done, total int // base is where the present model's rounds begin
}

// problem is the fit of one model.
type problem struct {
	*run
	options   Options
	facts     facts.Sheet
	space     *space.Space
	method    vanilla.Method
	objective *objective.Evaluator
	simulator *objective.Simulator // prices in the place of the method, unless it is nil
	guess     sim.Params
	inner     []innerProblem

	sampled         []objective.Smile    // nil until it is needed
	sampleSurrogate *objective.Surrogate // likewise
	coarseSurrogate *objective.Surrogate // likewise

	// What the stages have found.
	starts     []optimize.Point // of the polish
	rivals     []optimize.Point // Start and the nested models' fits, which the fit must not lose to
	seeds      []optimize.Point // of the search
	nested     []nestedFit
	searchStop string
	end        ending
}

// ending is where the fit of one model ended.
type ending struct {
	at       optimize.Point
	jacobian optimize.Jacobian // there, if it is known
	stop     string            // why the polish stopped
}

func (s strategy) prepare(o Options, model sim.Model, surface market.Surface) (*problem, error) {
	all, err := objective.SmilesOf(surface)
	if err != nil {
		return nil, err
	}
	o.Objective, o.Weights = cmp.Or(o.Objective, Vol), o.Weights.orDefault(surface)
	smiles, err := o.weigh(all, surface)
	if err != nil {
		return nil, err
	}
	r := &run{
		strategy: s, surface: surface, all: all, smiles: smiles, quotes: objective.Count(smiles), perVol: objective.CostOfVol(smiles),
		progress: o.Progress, total: 1,
	}
	return r.newProblem(model, o)
}

// newProblem sets up the fit of a model, and those of the models nested in it.
func (r *run) newProblem(model sim.Model, o Options) (*problem, error) {
	s, err := o.space(model, o.times(model, r.smiles))
	if err != nil {
		return nil, err
	}
	name := cmp.Or(string(o.Method), vanilla.Exact)
	method, ok := vanilla.Find(model, name)
	if !ok && !o.simulates(model) {
		return nil, fmt.Errorf("%s: has no method %s", model.Info().Name, name)
	}
	p := &problem{run: r, options: o, facts: facts.Of(model), space: s, method: method}
	p.objective = &objective.Evaluator{Space: s, Method: method, Smiles: r.smiles, Device: o.Device, Start: o.Start, Penalty: o.Penalty, Log: &r.log}
	if o.simulates(model) {
		p.simulator = &objective.Simulator{Scheme: o.simulation(model).Scheme, Seed: o.Seed, Device: o.Device, Log: &r.log}
	}
	p.guess = paramsOf(p.facts.Guess(p.summary()))
	r.total += r.searchRounds() + polishRounds
	if len(s.Free) == 0 || p.isWarmStart() {
		return p, nil
	}
	for _, n := range p.fittedNestedModels() {
		// The options may rule a nested model out, and then it is no rival.
		if inner, err := r.newProblem(n.Model.(sim.Model), o.within(n)); err == nil {
			p.inner = append(p.inner, innerProblem{inner, n})
		}
	}
	return p, nil
}

// summary returns the level and the skew of the surface.
func (p *problem) summary() facts.Surface {
	short, middle, long := p.smiles[0], p.smiles[len(p.smiles)/2], p.smiles[len(p.smiles)-1]
	return facts.Surface{
		Short: short.CentralVol(), Middle: middle.CentralVol(), Long: long.CentralVol(),
		Skew:  math.Copysign(1, middle.Quotes[len(middle.Quotes)-1].Vol-middle.Quotes[0].Vol),
		Large: p.large(),
	}
}

// isWarmStart says that there is no search, and that Start gives every parameter that is not fixed.
func (p *problem) isWarmStart() bool {
	unstarted := p.space.Where(func(a space.Axis) bool { return len(p.options.Start[a.Name]) == 0 })
	return p.searcher == nil && len(unstarted) == 0
}

// inPieces says that the model has several pieces, and starts from the fit of its constant form.
func (p *problem) inPieces() bool { return len(p.space.Times) > 0 && len(p.inner) > 0 }

func (p *problem) isTransform() bool { return p.method.Kind == vanilla.Transform }

func (p *problem) solvesEquation() bool { return p.method.Kind == vanilla.Equation }

// sample returns the quotes on which the finalists descend.
func (p *problem) sample() []objective.Smile {
	switch {
	case p.sampled != nil:
	case p.solvesEquation():
		p.sampled = objective.Sample(p.smiles, usualPieces, sampleQuotes/2)
	case p.isTransform() && len(p.space.Times) == 0:
		p.sampled = objective.Sample(p.smiles, constantMaturities, constantQuotes)
	default:
		p.sampled = objective.Sample(p.smiles, sampleMaturities, sampleQuotes)
	}
	return p.sampled
}

// large says that the finalists see less than the whole surface.
func (p *problem) large() bool {
	return slices.ContainsFunc(p.smiles, objective.Smile.Full) || objective.Count(p.sample()) < p.quotes
}

// surrogate returns the one that leads the descents on a sample of the quotes.
func (p *problem) surrogate() *objective.Surrogate {
	switch {
	case p.sampleSurrogate != nil:
	case p.isTransform() || !p.objective.HasFastSurrogate():
		p.sampleSurrogate = p.objective.Surrogate(p.sample())
	default:
		p.sampleSurrogate = p.objective.Surrogate(objective.Sample(p.smiles, sampleMaturities, sampleQuotes/4))
	}
	return p.sampleSurrogate
}

// scouts says that the search, and the first descents from its leaders, take a coarse quadrature.
func (p *problem) scouts() bool {
	return p.simulator == nil && p.isTransform() && !p.noPolish && p.needsSearch()
}

// searched returns the surrogate that leads the search.
func (p *problem) searched() *objective.Surrogate {
	if !p.scouts() {
		return p.surrogate()
	}
	if p.coarseSurrogate == nil {
		p.coarseSurrogate = p.objective.Coarse(p.sample())
	}
	return p.coarseSurrogate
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

func (r *run) advance(done int) {
	if r.progress != nil && done > r.done {
		r.done = done
		r.progress(int64(done), int64(r.total))
	}
}

func (r *run) rms(cost float64) float64 { return math.Sqrt(cost / float64(r.quotes)) }

// negligible returns the cost of missing every quote by vol.
func (r *run) negligible(vol float64) float64 { return r.perVol * vol * vol }
