package calib

import (
	"context"
	"embed"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

func TestDAX(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		want sim.Transform
		sse  float64 // QuantLib's; its 64-point rule gives 181.52 for Heston, its adaptive one 181.5148
	}{{daxHeston, 181.515}, {daxBates, 41.64}} {
		for seed := range uint64(2) {
			fit := must(Genetic{Options: Options{Seed: seed}}.Fit(t.Context(), c.want, dax()))
			if sse := 104e4 * fit.Errors.RMSEVol * fit.Errors.RMSEVol; !(math.Abs(sse-c.sse) < 0.005) {
				t.Errorf("seed %d: the squared errors add up to %v, want %v", seed, sse, c.sse)
			}
			checkParameters(t, fit.Model, c.want, 2e-3)
			if fit.Quotes != 104 || len(fit.Warnings) > 0 || fit.Device != device.Default().Name() ||
				fit.Evaluations < defaultPopulation || !strings.HasSuffix(fit.Stop, "converged") {
				t.Errorf("seed %d: got %+v", seed, fit)
			}
		}
	}
}

func TestEuroStoxx(t *testing.T) {
	t.Parallel()
	days, err := chain.ReadFile("../examples/eurostoxx50.csv", chain.Options{Spot: new(100.0), Rate: new(0.04)})
	fit := must(Genetic{}.Fit(t.Context(), sim.Heston{}, must(days, err)[0].Surface))
	checkParameters(t, fit.Model, sim.Heston{V0: 0.03257, Kappa: 7.394, Theta: 0.04814, Xi: 1.357, Rho: -0.6277}, 1e-3)
}

func TestRecoversParameters(t *testing.T) {
	for _, c := range []struct {
		name       string
		model      sim.Transform
		maturities []float64
		width      float64
	}{
		{"flat, far wings", sim.BlackScholes{Sigma: 0.07}, dayToDecade, 20},
		{"jumps", sim.Merton{Sigma: 0.15, Lambda: 0.4, MuJ: -0.2, SigmaJ: 0.1}, dayToDecade, 4},
		{"low vol", sim.Heston{V0: 0.0009, Kappa: 2, Theta: 0.0016, Xi: 0.08, Rho: -0.2}, usual, 2.5},
		{"positive rho", sim.Heston{V0: 0.09, Kappa: 0.5, Theta: 0.12, Xi: 1.2, Rho: 0.8}, usual, 2.5},
		{"far wings", sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}, dayToDecade, 10},
		{"one maturity", sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 0.6, Rho: -0.7}, []float64{0.5}, 3},
		{"high vol", sim.Bates{V0: 0.5, Kappa: 4, Theta: 0.6, Xi: 2, Rho: 0.3, Lambda: 8, MuJ: -0.05, SigmaJ: 0.12}, dayToDecade, 2.5},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			blank := reflect.Zero(reflect.TypeOf(c.model)).Interface().(sim.Transform)
			fit := must(Genetic{}.Fit(t.Context(), blank, synthetic(t, c.model, c.maturities, 9, c.width)))
			if !(fit.Errors.RMSEVol < 1e-6) {
				t.Errorf("the error in volatility is %v", fit.Errors.RMSEVol)
			}
			if len(c.maturities) > 1 { // one does not tell v0 from theta
				checkParameters(t, fit.Model, c.model, 1e-3)
			}
		})
	}
}

// The best flat volatility is the mean, whatever the cheap rule makes of the
// wings, and also when the search sees only a sample.
func TestBlackScholesFitsTheMean(t *testing.T) {
	t.Parallel()
	for _, size := range []struct{ maturities, strikes int }{{1, 1}, {3, 5}, {300, 40}, {100, 1}} {
		random, mean := rand.New(rand.NewPCG(1, 2)), 0.0
		s := market.Surface{Market: market.Flat(100, 0, 0)}
		for i := range size.maturities * size.strikes {
			q := market.Quote{Maturity: float64(1+i/size.strikes) / 365, Strike: 50 + 100*random.Float64(), Vol: 0.1 + 0.2*random.Float64()}
			s.Quotes = append(s.Quotes, q)
			mean += q.Vol / float64(size.maturities*size.strikes)
		}
		fit := must(Genetic{Population: 8}.Fit(t.Context(), &sim.BlackScholes{}, s))
		checkParameters(t, fit.Model.(*sim.BlackScholes), sim.BlackScholes{Sigma: mean}, 1e-4)
	}
}

func TestSameBitsEverywhere(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	surface := synthetic(t, daxBates, []float64{0.1, 1}, 5, 2)
	var want Fit
	for _, backend := range kernels.Backends() {
		if kernels.CheckBackend(backend) != nil {
			continue
		}
		for _, threads := range []int{1, 3} {
			runtime.GOMAXPROCS(threads)
			dev := must(device.Open("cpu:"+backend, device.Options{Threads: threads}))
			got := must(Genetic{Options: Options{Seed: 7, Device: dev}}.Fit(t.Context(), sim.Heston{}, surface))
			if got.Device != dev.Name() {
				t.Errorf("ran on %s, want %s", got.Device, dev.Name())
			}
			got.Device, got.Elapsed = "", 0
			if want.Model == nil {
				want = got
			} else if !reflect.DeepEqual(got, want) {
				t.Errorf("%s with %d threads gives %+v, want %+v", backend, threads, got, want)
			}
			slices.Reverse(surface.Quotes) // nor does their order matter
		}
	}
}

func TestSearchAlone(t *testing.T) {
	t.Parallel()
	truth := sim.Merton{Sigma: 0.15, Lambda: 0.4, MuJ: -0.2, SigmaJ: 0.1}
	surface := synthetic(t, truth, usual, 7, 2)
	short := must(Genetic{NoPolish: true, Population: 10, Generations: 3}.Fit(t.Context(), truth, surface))
	other := must(Genetic{NoPolish: true, Population: 10, Generations: 3, Options: Options{Seed: 1}}.Fit(t.Context(), truth, surface))
	if short.Stop != "the search reached its last generation, 3" || short.Model == other.Model {
		t.Errorf("two seeds give %+v and %+v", short, other)
	}
	if full := must(Genetic{NoPolish: true}.Fit(t.Context(), truth, surface)); !(full.Errors.RMSEVol < 1e-3) {
		t.Errorf("got %+v, want it within 10 basis points", full)
	}
}

func TestWarnings(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		model sim.Transform
		vol   float64
		want  string
	}{
		{sim.BlackScholes{}, 5, "sigma ended on its upper bound, 3"},
		{sim.BlackScholes{}, 1e-4, "sigma ended on its lower bound, 0.001"},
		{sim.Heston{}, 0.2, "fewer quotes (1) than parameters (5): many other fits are as good"},
	} {
		s := market.Surface{Market: market.Flat(100, 0, 0), Quotes: []market.Quote{{Maturity: 1, Strike: 100, Vol: c.vol}}}
		fit := must(Genetic{}.Fit(t.Context(), c.model, s))
		if !slices.Contains(fit.Warnings, c.want) {
			t.Errorf("warnings are %q, want %q", fit.Warnings, c.want)
		}
		for i, p := range c.model.Info().Parameters {
			if x := sim.Values(fit.Model)[i]; !(x >= p.FitMin && x <= p.FitMax) {
				t.Errorf("%s is %v, out of bounds", p.Name, x)
			}
		}
	}
}

//go:embed genetic_test.go
var testSource embed.FS

func init() { kernels.Register[patchy](testSource) }

// patchy is Black and Scholes's model, but NaN for most of its range.
type patchy struct{ Sigma float64 }

func (patchy) Info() sim.Info                             { return sim.BlackScholes{}.Info() }
func (patchy) Strip(float64) (lo, hi float64)             { return math.Inf(-1), math.Inf(1) }
func (m patchy) Envelope(s complex128, t float64) float64 { return real(m.Cumulant(s, t)) }

func (m patchy) Cumulant(s complex128, t float64) complex128 {
	sigma := m.Sigma
	if sigma < 0.15 || sigma > 0.4 {
		sigma = math.NaN()
	}
	return complex(sigma*sigma*t/2, 0) * s * (s - 1)
}

func TestNaNRanksLast(t *testing.T) {
	t.Parallel()
	for vol, want := range map[float64]float64{0.3: 0.3, 0.5: 0.4} {
		fit := must(Genetic{}.Fit(t.Context(), patchy{}, synthetic(t, sim.BlackScholes{Sigma: vol}, usual, 3, 1)))
		checkParameters(t, fit.Model, patchy{want}, 1e-3)
	}
}

type unbounded struct{ sim.BlackScholes }

func (unbounded) Info() sim.Info {
	return sim.Info{Name: "unbounded", Parameters: []sim.Parameter{{Name: "sigma", Max: 1}}}
}

func TestBadInput(t *testing.T) {
	good := market.Quote{Maturity: 1, Strike: 100, Vol: 0.2}
	many := make([]market.Quote, objective.MaxMaturities+1)
	for i := range many {
		many[i] = market.Quote{Maturity: float64(i+1) / 1000, Strike: 100, Vol: 0.2}
	}
	for _, c := range []struct {
		g      Genetic
		model  sim.Transform
		quotes []market.Quote
		want   string
	}{
		{Genetic{Population: 3}, sim.Heston{}, []market.Quote{good}, "calib: population is 3, must be in [4, 100000]"},
		{Genetic{Population: math.MaxInt}, sim.Heston{}, []market.Quote{good}, "population is"},
		{Genetic{Generations: -1}, sim.Heston{}, []market.Quote{good}, "generations is -1"},
		{Genetic{}, nil, []market.Quote{good}, "model is nil"},
		{Genetic{}, (*sim.Heston)(nil), []market.Quote{good}, "model is nil"},
		{Genetic{}, unbounded{}, []market.Quote{good}, "sigma is searched in [0, 0]"},
		{Genetic{}, sim.Heston{}, nil, "no quotes"},
		{Genetic{}, sim.Heston{}, []market.Quote{good, {Maturity: 1, Strike: 100, Vol: math.NaN()}}, "quote 2: vol is NaN"},
		{Genetic{}, sim.Heston{}, []market.Quote{{Maturity: 2000, Strike: 100, Vol: 0.2}}, "quote 1: maturity is 2000"},
		{Genetic{}, sim.Heston{}, []market.Quote{{Maturity: 1, Strike: 1e20, Vol: 0.2}}, "strike over forward is 1e+18"},
		{Genetic{}, sim.Heston{}, many, "5001 maturities"},
		{Genetic{}, sim.Heston{}, make([]market.Quote, objective.MaxQuotes+1), "200001 quotes"},
	} {
		_, err := c.g.Fit(t.Context(), c.model, market.Surface{Market: market.Flat(100, 0, 0), Quotes: c.quotes})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestProgressAndCancellation(t *testing.T) {
	t.Parallel()
	surface := synthetic(t, daxHeston, usual, 5, 2)
	var steps []int64
	var end int64
	g := Genetic{Options: Options{Progress: func(done, total int64) { steps, end = append(steps, done), total }}}
	must(g.Fit(t.Context(), sim.Merton{}, surface))
	if len(steps) < 10 || !slices.IsSorted(steps) || steps[len(steps)-1] != end {
		t.Fatalf("progress went %v, to a total of %d", steps, end)
	}
	// In the search, in the cheap descent, and in the exact one.
	for _, at := range []int64{1, defaultGenerations + 1, defaultGenerations + surrogateIterations + 1} {
		ctx, cancel := context.WithCancel(t.Context())
		g.Progress = func(done, _ int64) {
			if done > at {
				t.Errorf("reached %d after the end at %d", done, at)
			}
			if done == at {
				cancel()
			}
		}
		if _, err := g.Fit(ctx, sim.Merton{}, surface); !errors.Is(err, context.Canceled) {
			t.Errorf("ending at %d gives %v", at, err)
		}
		cancel()
	}
}
