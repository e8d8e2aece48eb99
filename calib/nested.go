package calib

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/sim"
)

// contained returns the nested models that get a fit of their own. A model in
// pieces starts from its constant form.
func (p *problem) contained() []facts.Nested {
	var nested []facts.Nested
	if !p.options.approximate() {
		nested = slices.DeleteFunc(slices.Clone(p.facts.Nested), func(n facts.Nested) bool { return n.Unimodal })
	}
	if len(p.space.times) == 0 {
		return nested
	}
	if i := slices.IndexFunc(nested, func(n facts.Nested) bool { return n.Constant }); i >= 0 {
		return nested[i : i+1]
	}
	return []facts.Nested{{Model: p.space.template}}
}

// unimodal returns the nested model that needs no fit of its own, if there is one.
func (p *problem) unimodal() (facts.Nested, bool) {
	if i := slices.IndexFunc(p.facts.Nested, func(n facts.Nested) bool { return n.Unimodal }); i >= 0 {
		return p.facts.Nested[i], true
	}
	return facts.Nested{}, false
}

// shares says whether a parameter of the larger model is also one of the nested model.
func shares(n facts.Nested, parameter string) bool {
	return slices.ContainsFunc(n.Model.(sim.Model).Info().Names(), func(name string) bool {
		return name == parameter || n.Renamed[name] == parameter
	})
}

// within returns the options that bear on a simpler model, which is constant in time.
func (o Options) within(n facts.Nested) Options {
	inner := o
	inner.Pieces, inner.Start, inner.Fix, inner.Bounds = 1, sim.Params{}, sim.Params{}, map[string][2]float64{}
	for _, p := range n.Model.(sim.Model).Info().Parameters {
		for _, name := range []string{n.Renamed[p.Name], p.Name} {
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

// lift returns the point that prices as the fit of a nested model does, and the starts near it.
func (p *problem) lift(n facts.Nested, fit sim.Model, guess sim.Params) (same point, near []point) {
	values := valuesOf(fit)
	for name, renamed := range n.Renamed {
		values[renamed] = values[name]
	}
	for added, name := range n.Copies {
		values[added] = values[name]
	}
	return p.space.locate(paramsOf(values.With(n.Same)), guess), p.near(n, values, guess)
}

func (p *problem) near(n facts.Nested, fit facts.Values, guess sim.Params) (starts []point) {
	if n.Near == nil {
		return nil
	}
	for _, changes := range n.Near(fit, p.summary()) {
		starts = append(starts, p.space.locate(paramsOf(fit.With(changes)), guess))
	}
	return starts
}

func valuesOf(model sim.Model) facts.Values {
	values := facts.Values{}
	for name, pieces := range sim.ParamsOf(model) {
		values[name] = pieces.At(0)
	}
	return values
}

func paramsOf(values facts.Values) sim.Params {
	params := sim.Params{}
	for name, x := range values {
		params[name] = sim.Piecewise{x}
	}
	return params
}

// descendTo returns the best point of a nested model that needs no search, and the starts near it.
func (p *problem) descendTo(ctx context.Context, n facts.Nested, cheap *guide, guess sim.Params) (same point, near []point, err error) {
	moving := p.space.where(func(a axis) bool { return shares(n, a.name) })
	if same, err = p.guided(cheap).along(ctx, p.space.locate(paramsOf(n.Same), guess), moving); err != nil {
		return nil, nil, err
	}
	if model, invalid := p.space.model(same); invalid == nil {
		near = p.near(n, valuesOf(model), guess)
	}
	return same, near, nil
}

// specialCase is the fit of a simpler model, as a point of the larger one.
type specialCase struct {
	facts.Nested
	at point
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
			return !shares(simple.Nested, a.name)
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

// summary returns the level and the skew of the surface.
func (p *problem) summary() facts.Surface {
	middle := p.smiles[len(p.smiles)/2]
	return facts.Surface{
		Short: p.smiles[0].centralVol(), Middle: middle.centralVol(), Long: p.smiles[len(p.smiles)-1].centralVol(),
		Skew:  math.Copysign(1, middle.quotes[len(middle.quotes)-1].vol-middle.quotes[0].vol),
		Large: p.large(),
	}
}
