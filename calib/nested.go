package calib

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/calib/internal/space"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// innerProblem is the fit of a nested model, and how that model lies in the larger one.
type innerProblem struct {
	*problem
	nesting facts.Nested
}

// nestedFit is the fit of a nested model, as a point of the larger one.
type nestedFit struct {
	facts.Nested
	at optimize.Point
}

// fitNestedModels fits the simpler models first. Their fits become rivals, so the larger model cannot end worse.
func (p *problem) fitNestedModels(ctx context.Context) error {
	for _, inner := range p.inner {
		if err := inner.solve(ctx); err != nil {
			return err
		}
		p.base += p.searchRounds() + polishRounds
		p.searchStop = cmp.Or(p.searchStop, inner.searchStop)

		fit, err := inner.space.Model(inner.end.at)
		if err != nil {
			return err
		}
		n, values := inner.nesting, valuesOf(fit)
		for name, renamed := range n.Renamed {
			values[renamed] = values[name]
		}
		for added, name := range n.Copies {
			values[added] = values[name]
		}
		p.addRival(n, p.locate(values.With(n.Same)))
		p.addStartsNear(n, values)
	}
	return nil
}

// descendToUnimodalModel does the same, by one descent, for a nested model that needs no search.
func (p *problem) descendToUnimodalModel(ctx context.Context) error {
	n, ok := p.unimodal()
	if !ok || p.isWarmStart() {
		return nil
	}
	moving := p.space.Where(func(a space.Axis) bool { return shares(n, a.Name) })
	at, err := p.onSurrogate(p.searched()).Along(ctx, p.locate(n.Same), moving)
	if err != nil {
		return err
	}
	p.addRival(n, at)
	if fit, invalid := p.space.Model(at); invalid == nil {
		p.addStartsNear(n, valuesOf(fit))
	}
	return nil
}

func (p *problem) addRival(n facts.Nested, at optimize.Point) {
	p.rivals = append(p.rivals, at)
	p.nested = append(p.nested, nestedFit{n, at})
}

func (p *problem) addStartsNear(n facts.Nested, fit facts.Values) {
	if n.Near == nil {
		return
	}
	for _, changes := range n.Near(fit, p.summary()) {
		p.starts = append(p.starts, p.locate(fit.With(changes)))
	}
}

// locate returns the point nearest the values, with the model's guess for those that are missing.
func (p *problem) locate(values facts.Values) optimize.Point {
	return p.space.Locate(paramsOf(values), p.guess)
}

// bootstrapPieces adds a start for a model in pieces. From the fit of its constant form it
// fits one piece after another, each to the maturities that end in it and starting from the piece before.
func (p *problem) bootstrapPieces(ctx context.Context) error {
	if !p.inPieces() || p.noPolish {
		return nil
	}
	at := slices.Clone(p.rivals[0])
	var before []int
	for piece := range p.space.Times.Pieces() {
		moving := p.space.Where(func(a space.Axis) bool { return a.Pieces > 1 && a.Piece == piece })
		for i, k := range before {
			at[moving[i]] = at[k]
		}
		before = moving
		own := slices.DeleteFunc(slices.Clone(p.smiles), func(s objective.Smile) bool {
			i, _ := slices.BinarySearch(p.space.Times, s.Maturity)
			return i != piece
		})
		if len(own) == 0 {
			continue
		}
		l := p.onSurrogate(p.objective.Surrogate(objective.Sample(own, 2, sampleQuotes/usualPieces)))
		l.Iterations, l.Tolerance = 10, 1e-3 // the joint descent does the rest
		var err error
		if at, err = l.Along(ctx, at, moving); err != nil {
			return err
		}
	}
	p.starts = append(p.starts, at)
	return nil
}

// escapeNestedModels polishes once more if a fit has ended where it prices as a nested model
// does. There the added parameters have no gradient, as the size of jumps has none when
// they never come, so a descent stays although other values of them would lead down.
func (p *problem) escapeNestedModels(ctx context.Context, end *optimize.Descent) (*optimize.Descent, error) {
	if end.Cost < p.negligible(1e-4) {
		return end, nil
	}
	var starts []optimize.Point
	for _, n := range p.nested {
		more, err := p.escapeStarts(ctx, end.At, n)
		if err != nil {
			return nil, err
		}
		starts = append(starts, more...)
	}
	if len(starts) == 0 {
		return end, nil
	}
	// A small sample may be what has hidden the gain.
	fuller := objective.Sample(p.smiles, sampleMaturities, sampleQuotes)
	if p.isTransform() && objective.Count(fuller) > objective.Count(p.sample()) {
		p.sampled, p.sampleSurrogate, p.coarseSurrogate = fuller, nil, nil
	}
	again, err := p.polish(ctx, starts, []optimize.Point{end.At})
	if err != nil || again.Cost < end.Cost {
		return again, err
	}
	return end, nil
}

// escapeStarts returns no starts if the parameters that a nested model lacks have an
// effect at the end. Otherwise they keep its fit and spread those parameters over their ranges.
func (p *problem) escapeStarts(ctx context.Context, end optimize.Point, n nestedFit) ([]optimize.Point, error) {
	const noEffect = 0.1 // of the residuals' length: a change of 1% in the cost, near a minimum
	added := p.space.Where(func(a space.Axis) bool { return !shares(n.Nested, a.Name) })
	if n.Equivalent || len(added) == 0 {
		return nil, nil
	}
	reduced := slices.Clone(end)
	for _, k := range added {
		reduced[k] = n.at[k]
	}
	both, err := p.surrogate().Residuals(ctx, []optimize.Point{end, reduced})
	if err != nil || !(floats.Distance(both[0], both[1], 2) < noEffect*floats.Norm(both[0], 2)) {
		return nil, err
	}
	count := 16
	if p.solvesEquation() {
		count = finalists
	}
	return optimize.Scatter(n.at, added, count), nil
}

// fittedNestedModels returns the nested models that get a fit of their own. A model in
// pieces starts from its constant form.
func (p *problem) fittedNestedModels() []facts.Nested {
	var nested []facts.Nested
	if !p.options.approximate() {
		nested = slices.DeleteFunc(slices.Clone(p.facts.Nested), func(n facts.Nested) bool { return n.Unimodal })
	}
	if len(p.space.Times) == 0 {
		return nested
	}
	if i := slices.IndexFunc(nested, func(n facts.Nested) bool { return n.Constant }); i >= 0 {
		return nested[i : i+1]
	}
	return []facts.Nested{{Model: p.space.Template}}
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

// within returns the options that bear on a nested model, which is constant in time.
func (o Options) within(n facts.Nested) Options {
	inner := o
	inner.Pieces, inner.Start, inner.Fix, inner.Bounds = 1, sim.Params{}, sim.Params{}, map[string][2]float64{}
	if o.Method == pricer.Simulation && hasExactPrices(n.Model.(sim.Model)) {
		inner.Method = pricer.Exact // which finds a start far sooner
	}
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
