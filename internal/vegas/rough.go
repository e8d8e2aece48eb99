package vegas

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Where the variance of a sim.SLV fails Feller's condition, its leverage is steep and rough. Derivatives along a path or a
// particle then have heavy tails, and a small bump draws the particles' noise anew. The vegas are instead those of the
// local volatility, which are the model's own for any European option, corrected by wide bumps of the model itself:
// one of the whole surface, and one of each of Heston's parameters. Every bump calibrates its leverage again.

const roughWarning = "slv fails Feller's condition, so the vegas have the shape that they have under its local volatility, corrected by wide bumps; their standard errors include an estimate of that error"

func slvOf(model sim.Model) (slv sim.SLV, ok bool) {
	if !vanilla.IsSLV(model) {
		return slv, false
	}
	return reflect.Indirect(reflect.ValueOf(model)).Interface().(sim.SLV), true
}

func (a asset) isRough() bool {
	m, ok := slvOf(a.model)
	return ok && a.response != nil && m.Mixing*m.Xi > math.Sqrt(2*m.Kappa*m.Theta)*(1+1e-13)
}

// repricer prices a trade again with another model for one asset, on the same paths.
type repricer struct {
	Underlying
	mc      pricer.MonteCarlo
	product pricer.Product
	asset   int
	batches int

	noise  float64    // that the particles leave in the difference of two prices
	random *rand.Rand // spreads errors that the paths do not show over the batches
}

// addRough appends the vegas of an asset that isRough, given the trade's result.
func (u Underlying) addRough(ctx context.Context, all *Batches, mc pricer.MonteCarlo, result pricer.Result, i int, a asset, product pricer.Product) error {
	m, _ := slvOf(a.model)
	r := repricer{Underlying: u, product: product, asset: i, batches: len(gradient.Of(result).Price), random: rand.New(rand.NewPCG(mc.Seed, uint64(i)))}
	r.mc = mc
	r.mc.Paths, r.mc.Steps, r.mc.Sampler, r.mc.Control, r.mc.NoControl = result.Paths, result.Steps, result.Sampler, false, false
	r.mc.Tolerance, r.mc.RelativeTolerance, r.mc.Greeks, r.mc.UpperBound = 0, 0, false, false

	local, _ := vanilla.LocalVolOf(m)
	proxy, err := r.under(ctx, local, gradient.Want{Nodes: true})
	if err != nil {
		return err
	}
	if len(gradient.Of(proxy).Price) != r.batches {
		return errors.New("vegas: the bumped prices of slv have other batches than its price; give paths instead of a tolerance")
	}
	g := gradient.Of(proxy).Assets[i]
	deviation, err := r.deviation(ctx, local)
	if err != nil {
		return err
	}
	share, _ := facts.TableError(m, m.Surface[len(m.Surface)-1].Maturity)
	r.noise = math.Sqrt2 * share * deviation
	if g.Parameters, err = r.byParameters(ctx, m, a.moving); err != nil {
		return err
	}
	gaps, err := r.byLevel(ctx, m)
	if err != nil {
		return err
	}
	first := len(all.Quotes)
	if err := all.add(a, g, r.batches); err != nil {
		return err
	}
	all.addMethod(string(pricer.Bump))
	r.correct(all, first, a.response, gaps)
	return nil
}

func (r repricer) under(ctx context.Context, model sim.Model, want gradient.Want) (pricer.Result, error) {
	_, isLocal := model.(sim.LocalVol)
	if r.Basket == nil {
		if r.Model = model; isLocal && r.mc.Scheme == sim.QE {
			r.mc.Scheme = sim.Moments
		}
	} else {
		b := *r.Basket
		b.Assets, r.Basket = slices.Clone(b.Assets), &b
		if b.Assets[r.asset].Model = model; isLocal {
			b.Assets[r.asset].Scheme = sim.Moments
		}
	}
	wants := make([]gradient.Want, len(r.Responses))
	wants[r.asset] = want
	return r.price(ctx, r.mc, wants, r.product)
}

// deviation returns the payoff's standard deviation, from a few plain paths.
func (r repricer) deviation(ctx context.Context, model sim.Model) (float64, error) {
	r.mc.Paths, r.mc.Sampler, r.mc.Antithetic = 1<<13, pricer.Philox, false
	result, err := r.under(ctx, model, gradient.Want{})
	return result.StdErr * math.Sqrt(float64(result.Paths)), err
}

// slopes returns each batch's difference of the prices under two models that lie so far apart.
func (r repricer) slopes(ctx context.Context, down, up sim.Model, distance float64) ([]float64, error) {
	low, err := r.under(ctx, down, gradient.Want{})
	if err != nil {
		return nil, err
	}
	high, err := r.under(ctx, up, gradient.Want{})
	if err != nil {
		return nil, err
	}
	slopes := floats.SubTo(make([]float64, r.batches), gradient.Of(high).Price, gradient.Of(low).Price)
	r.scatter(slopes, r.noise)
	floats.Scale(1/distance, slopes)
	return slopes, nil
}

// scatter adds to the standard error of some batches' mean, and leaves the mean.
func (r repricer) scatter(batches []float64, stdErr float64) {
	draws := make([]float64, len(batches))
	for b := range draws {
		draws[b] = r.random.NormFloat64()
	}
	mean, deviation := stat.MeanStdDev(draws, nil)
	floats.AddConst(-mean, draws)
	floats.AddScaled(batches, stdErr*math.Sqrt(float64(len(draws)))/deviation, draws)
}

// shrink takes from the mean of a correction what its noise explains, by James and Stein's factor. The scatter stays.
func shrink(batches []float64) {
	mean, deviation := stat.MeanStdDev(batches, nil)
	if mean != 0 {
		floats.AddConst(-mean*min(deviation*deviation/float64(len(batches))/(mean*mean), 1), batches)
	}
}

func (r repricer) byParameters(ctx context.Context, m sim.SLV, moving []int) ([][]float64, error) {
	const scaleBump, rhoBump = 0.25, 0.1
	values, parameters := sim.Values(m), sim.Parameters(m)
	rows := make([][]float64, r.batches)
	for b := range rows {
		rows[b] = make([]float64, len(values))
	}
	for _, k := range moving {
		p, step := parameters[k], scaleBump*values[k]
		if p.Min < 0 {
			step = rhoBump
		}
		lo, hi := max(values[k]-step, p.Min), min(values[k]+step, p.Max)
		with := func(x float64) sim.Model {
			changed := slices.Clone(values)
			changed[k] = x
			model, _ := sim.WithValues(m, changed) // they are its own, so their number is right
			return model
		}
		slopes, err := r.slopes(ctx, with(lo), with(hi), hi-lo)
		if err != nil {
			return nil, err
		}
		shrink(slopes)
		for b, slope := range slopes {
			rows[b][k] = slope
		}
	}
	return rows, nil
}

// byLevel returns by how much each batch's derivative by the logarithm of the whole surface exceeds that under the local volatility.
// Both are differences of the same width, so that its error cancels.
func (r repricer) byLevel(ctx context.Context, m sim.SLV) ([]float64, error) {
	const bump = 0.1
	down, up := m, m
	down.Surface, up.Surface = scaled(m.Surface, -bump), scaled(m.Surface, bump)
	gaps, err := r.slopes(ctx, down, up, 2*bump)
	if err != nil {
		return nil, err
	}
	r.noise = 0
	local, err := r.slopes(ctx, sim.LocalVol{Shift: m.Shift, Surface: down.Surface}, sim.LocalVol{Shift: m.Shift, Surface: up.Surface}, 2*bump)
	if err != nil {
		return nil, err
	}
	floats.Sub(gaps, local)
	shrink(gaps)
	return gaps, nil
}

func scaled(s sim.LocalSurface, byLog float64) sim.LocalSurface {
	s = slices.Clone(s)
	for j := range s {
		s[j].LogVol = slices.Clone(s[j].LogVol)
		for i, x := range s[j].LogVol {
			s[j].LogVol[i] = min(max(x+byLog, math.Log(dupire.MinVol)), math.Log(dupire.MaxVol))
		}
	}
	return s
}

// correct shares the gaps among the vegas from the first on, by their sizes. Scaling the surface scales the quotes with it.
// Nothing says that these shares are right, so each vega also gets an error as large as its own.
func (r repricer) correct(all *Batches, first int, response *Response, gaps []float64) {
	sizes, total := make([]float64, len(response.Quotes)), 0.0
	for i, q := range response.Quotes {
		sizes[i] = math.Abs(all.Sum(first + i).Value)
		total += sizes[i] * q.Vol
	}
	mean := stat.Mean(gaps, nil)
	for i := 0; i < len(sizes) && total > 0; i++ {
		own := slices.Clone(gaps)
		r.scatter(own, math.Abs(mean))
		for b, gap := range own {
			all.Rows[b][first+i] += gap * sizes[i] / total
		}
	}
}
