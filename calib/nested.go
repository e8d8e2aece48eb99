package calib

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// builtIn returns the model by value, for a switch on its type.
func builtIn(model sim.Model) any { return reflect.Indirect(reflect.ValueOf(model)).Interface() }

// contained returns the models that are special cases of this one. They are
// fitted first, and it starts from their fits, so that it cannot end worse.
func (p *problem) contained() []sim.Model {
	if len(p.space.times) > 0 {
		if _, ok := builtIn(p.space.template).(sim.TDHeston); !ok || p.method != pricer.Exact {
			return []sim.Model{p.space.template}
		}
	}
	if p.method != pricer.Exact {
		return nil
	}
	switch builtIn(p.space.template).(type) {
	case sim.SVJJ, sim.Fractional:
		return []sim.Model{sim.Bates{}}
	case sim.TDHeston, sim.RegimeHeston:
		return []sim.Model{sim.Heston{}}
	case sim.CEVJump:
		return []sim.Model{sim.Merton{}, sim.CEV{}}
	}
	return nil
}

// synonyms are the names that a parameter of a simpler model has in a larger one.
var synonyms = map[string]string{"sigma": "nu", "xi": "xi1"}

// within returns the options that bear on a simpler model, which is constant in time.
func (o Options) within(model sim.Model) Options {
	inner := o
	inner.Pieces, inner.Start, inner.Fix, inner.Bounds = 1, sim.Params{}, sim.Params{}, map[string][2]float64{}
	for _, p := range model.Info().Parameters {
		for _, name := range []string{synonyms[p.Name], p.Name} {
			if values := o.Start[name]; len(values) > 0 {
				inner.Start[p.Name] = values[:1]
			}
			if bounds, ok := o.Bounds[name]; ok {
				inner.Bounds[p.Name] = bounds
			}
			if values := o.Fix[name]; len(values) > 0 {
				inner.Bounds[p.Name] = [2]float64{slices.Min(values), slices.Max(values)}
			}
		}
	}
	return inner
}

// lift returns the point that prices as a simpler model does, and some near it.
// The added parameters often have no gradient at the first.
func (p *problem) lift(simpler sim.Model, guess sim.Params) (same point, near []point) {
	params := sim.ParamsOf(simpler)
	at := func(changes map[string]float64) point {
		changed := maps.Clone(params)
		for name, x := range changes {
			changed[name] = sim.Piecewise{x}
		}
		return p.space.locate(changed, guess)
	}
	type set = map[string]float64
	switch builtIn(p.space.template).(type) {
	case sim.SVJJ:
		for _, rhoJ := range []float64{-1.5, -0.3} {
			for _, muV := range []float64{0.02, 0.2} {
				near = append(near, at(set{"mu_v": muV, "rho_j": rhoJ, "mu_j": params["mu_j"][0] - rhoJ*muV/2}))
			}
		}
		return at(set{"mu_v": 0}), near
	case sim.Fractional:
		return at(set{"hurst": 0.5}), nil
	case sim.RegimeHeston:
		xi := params["xi"][0]
		return at(set{"xi1": xi, "xi2": xi}), []point{
			at(set{"xi1": xi, "xi2": 2 * xi, "lambda12": 2, "lambda21": 1, "pi": 1}),
			at(set{"xi1": 2 * xi, "xi2": xi / 2, "lambda12": 10, "lambda21": 2, "pi": 0.7}),
		}
	case sim.CEVJump:
		switch m := simpler.(type) {
		case sim.Merton:
			return at(set{"nu": m.Sigma, "beta": 1}), nil
		case sim.CEV:
			return at(set{"lambda": 0}), nil
		}
	}
	return at(nil), nil
}

// diffusion returns what Merton or Bates is without jumps, and nil for any other model.
func (p *problem) diffusion() sim.Model {
	switch builtIn(p.space.template).(type) {
	case sim.Bates:
		return sim.Heston{}
	case sim.Merton:
		return sim.BlackScholes{}
	}
	return nil
}

// withoutJumps returns the best point of Merton or Bates that has no jumps, and
// nil for any other model. Their diffusions need no search, and so no fit of their own.
func (p *problem) withoutJumps(ctx context.Context, cheap *guide, guess sim.Params) (point, error) {
	diffusion := p.diffusion()
	if diffusion == nil || p.explore == nil && p.startIsWhole() {
		return nil, nil
	}
	moving := p.space.where(func(a axis) bool { return slices.Contains(diffusion.Info().Names(), a.name) })
	return p.guided(cheap).along(ctx, p.space.locate(sim.Params{"lambda": {0}}, guess), moving)
}

// withJumps returns points near one without jumps. Where jumps matter little,
// their minima lie too close together in cost for a search to tell apart. On a large
// surface a search also misses those at which frequent jumps take over part of the
// variance, so there are starts for them too.
func (p *problem) withJumps(plain point) (near []point) {
	model, err := p.space.model(plain)
	if err != nil {
		return nil
	}
	diffusion := sim.ParamsOf(model)
	add := func(lambda, mu, sigma float64, rest sim.Params) {
		near = append(near, p.space.locate(sim.Params{"lambda": {lambda}, "mu_j": {mu}, "sigma_j": {sigma}}, rest, diffusion))
	}
	for _, mu := range []float64{-0.1, 0.05} {
		for _, sigma := range []float64{0.05, 0.2} {
			add(0.1, mu, sigma, nil)
		}
	}
	if !p.large() {
		return near
	}
	vol := p.smiles[len(p.smiles)/2].centralVol()
	half := vol * vol / 2 // of the variance, which goes to the jumps
	for _, lambda := range []float64{2, 15} {
		size, rest := math.Sqrt(half/lambda), sim.Params{"v0": {half}, "sigma": {math.Sqrt(half)}}
		add(lambda, 0, size, rest)
		add(lambda, -0.9*size, 0.4*size, rest)
	}
	return near
}

// specialCase is the fit of a simpler model, as a point of the larger one.
type specialCase struct {
	model sim.Model
	at    point
}

// escape polishes once more if a fit has ended where it prices as a simpler model does. There
// the added parameters have no gradient, as the size of jumps has none when they never
// come, so a descent stays although other values of them would lead down. The new
// starts keep the simpler model's parameters and spread the added ones over their ranges.
func (p *problem) escape(ctx context.Context, cheap *guide, end *descent, nested []specialCase) (*descent, error) {
	const noEffect = 0.1 // of the residuals' length: a change of 1% in the cost, near a minimum
	if end.cost < p.negligible(1e-4) {
		return end, nil
	}
	count := escapeStarts
	if p.solved {
		count = finalists
	}
	var starts []point
	for _, simple := range nested {
		added := p.space.where(func(a axis) bool {
			return !slices.ContainsFunc(simple.model.Info().Names(), func(name string) bool { return name == a.name || synonyms[name] == a.name })
		})
		if len(added) == 0 {
			continue
		}
		reduced := slices.Clone(end.at)
		for _, k := range added {
			reduced[k] = simple.at[k]
		}
		both, err := cheap.objective(ctx, []point{end.at, reduced})
		if err != nil {
			return nil, err
		}
		if floats.Distance(both[0], both[1], 2) < noEffect*floats.Norm(both[0], 2) {
			starts = append(starts, scatter(simple.at, added, count)...)
		}
	}
	if len(starts) == 0 {
		return end, nil
	}
	// A small sample may be what has hidden the gain.
	if fuller := sample(p.smiles, sampleMaturities, sampleQuotes); p.isTransform() && countQuotes(fuller) > countQuotes(p.sample()) {
		p.sampled, cheap = fuller, p.cheap(fuller)
	}
	again, err := p.polish(ctx, cheap, starts, []point{end.at})
	if err != nil || again.cost < end.cost {
		return again, err
	}
	return end, nil
}

// scatter returns copies of a point with some coordinates spread evenly over the
// cube, as a Latin hypercube that is the same for every seed.
func scatter(from point, moving []int, count int) []point {
	points, random := make([]point, count), rand.New(rand.NewPCG(0, 0))
	for i := range points {
		points[i] = slices.Clone(from)
	}
	for _, k := range moving {
		for i, cell := range random.Perm(count) {
			points[i][k] = (float64(cell) + 0.5) / float64(count)
		}
	}
	return points
}

// bootstrap fits one piece after another, each to the maturities that end in it
// and starting from the piece before.
func (p *problem) bootstrap(ctx context.Context, at point) (point, error) {
	at = slices.Clone(at)
	var before []int
	for piece := range p.space.times.Pieces() {
		moving := p.space.where(func(a axis) bool { return a.pieces > 1 && a.piece == piece })
		for i, k := range before {
			at[moving[i]] = at[k]
		}
		before = moving
		own := slices.DeleteFunc(slices.Clone(p.smiles), func(s smile) bool {
			i, _ := slices.BinarySearch(p.space.times, s.maturity)
			return i != piece
		})
		if len(own) == 0 {
			continue
		}
		l := p.guided(p.cheap(sample(own, 2, sampleQuotes/usualPieces)))
		l.iterations, l.tolerance = 10, 1e-3 // the joint descent does the rest
		var err error
		if at, err = l.along(ctx, at, moving); err != nil {
			return nil, err
		}
	}
	return at, nil
}

// startIsWhole says whether Start gives every parameter that is not fixed.
func (p *problem) startIsWhole() bool {
	return len(p.space.where(func(a axis) bool { return len(p.options.Start[a.name]) == 0 })) == 0
}

// guess returns ordinary parameters for the level and the skew of a surface.
func guess(model sim.Model, smiles []smile) sim.Params {
	short, long, middle := smiles[0].centralVol(), smiles[len(smiles)-1].centralVol(), smiles[len(smiles)/2]
	vol := middle.centralVol()
	skew := math.Copysign(1, middle.quotes[len(middle.quotes)-1].vol-middle.quotes[0].vol)
	params := sim.Params{
		"sigma": {vol}, "nu": {vol}, "beta": {0.5},
		"v0": {short * short}, "kappa": {2}, "theta": {long * long}, "xi": {3 * vol}, "rho": {0.5 * skew},
		"lambda": {0.3}, "mu_j": {0.1 * skew}, "sigma_j": {0.15}, "mu_v": {vol * vol}, "rho_j": {0.3 * skew},
		"hurst": {0.6}, "epsilon": {0.01},
		"xi1": {2 * vol}, "xi2": {4 * vol}, "lambda12": {2}, "lambda21": {2}, "pi": {0.5},
		"sigma0": {short / 2}, "sigma1": {vol / 2}, "sigma2": {0.8 * long}, "k": {0.3},
	}
	if _, ok := builtIn(model).(sim.MSV); ok {
		params["lambda"] = sim.Piecewise{2}
	}
	return params
}
