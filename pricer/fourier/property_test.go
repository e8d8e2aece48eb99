package fourier

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

var draws = flag.Int("draws", 60, "random models in each property test")

// draw returns a model of the same kind as m, a maturity and sorted strikes.
// Parameters range over their whole valid box, with weight on its faces.
func draw[M sim.Transform](t *testing.T, r *rand.Rand, m M) (M, float64, []float64) {
	maturity := math.Pow(50*365, r.Float64()) / 365
	if _, ok := any(m).(sim.TDHeston); ok {
		pieces, first := make(sim.Piecewise, 3), maturity*r.Float64()
		m = any(sim.TDHeston{Theta: pieces, Xi: pieces, Rho: pieces, Times: sim.Times{first, first + maturity*r.Float64()/2}}).(M)
	}
	var values []float64
	for _, p := range sim.Parameters(m) {
		end, rho := p.Max, p.Min == -1
		if p.Min < 0 && r.IntN(2) == 0 {
			end = p.Min
		}
		switch u := r.Float64(); {
		case u < 0.1:
			values = append(values, 0)
		case u < 0.15 || u < 0.35 && rho:
			values = append(values, end)
		case u < 0.25:
			values = append(values, end*math.Pow(1e-12, r.Float64()))
		case rho || p.Name == "hurst":
			values = append(values, end*r.Float64())
		default:
			values = append(values, end*math.Pow(1e-4, r.Float64()))
		}
		values[len(values)-1] = max(values[len(values)-1], p.Min)
	}
	drawn, err := sim.WithValues(m, values)
	if err != nil {
		t.Fatal(err)
	}
	if sim.Validate(drawn) != nil { // the parameters do not agree with each other
		return draw(t, r, m)
	}
	strikes := []float64{1e-6, 1, 1e6}
	for range 3 {
		k := math.Log(1e6) * math.Pow(1e-4, r.Float64())
		strikes = append(strikes, math.Exp(k), math.Exp(-k))
	}
	slices.Sort(strikes)
	return drawn.(M), maturity, strikes
}

// near reports whether two prices agree to a relative tolerance, or to the
// floor that Quad documents.
func near(a, b, strike, relative float64) bool {
	return math.Abs(a-b) <= relative*max(a, b)+1e-14*min(1, strike)
}

func TestMethodsAgreeAndAdmitNoArbitrage(t *testing.T) {
	testtool.NeedLong(t)
	for _, kind := range sim.Models() {
		kind, ok := kind.(sim.Transform)
		if !ok {
			continue
		}
		r := rand.New(rand.NewPCG(1, 1))
		for range *draws {
			m, maturity, strikes := draw(t, r, kind)
			exact, errExact := Exact(t.Context(), m, maturity, strikes)
			quad, errQuad := Quad(t.Context(), m, maturity, strikes)
			if err := errors.Join(errExact, errQuad); err != nil {
				// Only a split into diffusion and jumps can price a transform that does not decay.
				if _, splits := m.(sim.JumpDiffusion); splits || !errors.Is(err, errNoConvergence) {
					t.Errorf("%#v: %v", m, err)
				}
				continue
			}
			cos, err := run(t.Context(), m, maturity, strikes, func(e *expiry, prices []float64) error {
				return e.cos(strikes, prices, 1<<14) // fewer terms than COS allows, to be quick
			})
			if err != nil && !errors.Is(err, errNoConvergence) {
				t.Errorf("%#v: %v", m, err)
			}
			for i, strike := range strikes {
				if !near(exact[i], quad[i], strike, 1e-7) {
					t.Errorf("%#v, t %v, strike %v: Exact %v, Quad %v", m, maturity, strike, exact[i], quad[i])
				}
				if cos != nil && !(math.Abs(cos[i]-quad[i]) <= 1e-12*strike+1e-9*quad[i]) {
					t.Errorf("%#v, t %v, strike %v: COS %v, Quad %v", m, maturity, strike, cos[i], quad[i])
				}
			}
			if i := arbitrage(strikes, quad); i >= 0 {
				t.Errorf("%#v, t %v: arbitrage at index %d of strikes %v, prices %v", m, maturity, i, strikes, quad)
			}
		}
	}
}

// arbitrage returns the first strike where prices are not monotone or convex, or -1.
func arbitrage(strikes, prices []float64) int {
	for i := 1; i < len(strikes)-1; i++ {
		// Price the neighbours as the same type of option as strike i.
		below, above := prices[i-1], prices[i+1]
		nearer, farther := above, below
		if strikes[i] >= 1 {
			below += max(1-strikes[i-1], 0)
			nearer, farther = below, above
		}
		w := (strikes[i+1] - strikes[i]) / (strikes[i+1] - strikes[i-1])
		for _, pair := range [][2]float64{{farther, prices[i]}, {prices[i], nearer}, {prices[i], w*below + (1-w)*above}} {
			if pair[0] > pair[1] && !near(pair[0], pair[1], strikes[i], 1e-9) {
				return i
			}
		}
	}
	return -1
}

func TestMixtureAgreesWithContour(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range *draws / 2 {
		m, maturity, strikes := draw(t, r, sim.Bates{})
		m.Lambda = min(m.Lambda, 10/maturity)
		quad, errQuad := Quad(t.Context(), m, maturity, strikes)
		mixed, errMixed := run(t.Context(), m, maturity, strikes, func(e *expiry, prices []float64) error {
			return e.fill(strikes, prices, e.mixture)
		})
		if err := errors.Join(errQuad, errMixed); err != nil {
			t.Fatalf("%#v: %v", m, err)
		}
		for i, strike := range strikes {
			if !near(quad[i], mixed[i], strike, 1e-9) {
				t.Errorf("%#v, t %v, strike %v: contour %v, mixture %v", m, maturity, strike, quad[i], mixed[i])
			}
		}
	}
}

func TestModelsCollapse(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range *draws / 2 {
		m, maturity, strikes := draw(t, r, sim.Merton{})
		m.Sigma = max(m.Sigma, 1e-4)
		v := m.Sigma * m.Sigma
		black := make([]float64, len(strikes))
		for i, strike := range strikes {
			black[i] = market.Black(market.Call, 1, strike, maturity, m.Sigma)
			if strike < 1 {
				black[i] = market.Black(market.Put, 1, strike, maturity, m.Sigma)
			}
		}
		series, err := run(t.Context(), m, maturity, strikes, func(e *expiry, prices []float64) error {
			return e.fill(strikes, prices, e.mixture)
		})
		if err != nil {
			t.Fatalf("%#v: %v", m, err)
		}
		// A vanishing xi, unlike zero, keeps the models on their general paths.
		for model, want := range map[sim.Transform][]float64{
			sim.BlackScholes{Sigma: m.Sigma}:                            black,
			sim.Merton{Sigma: m.Sigma, Lambda: m.Lambda}:                black,
			sim.Heston{V0: v, Kappa: 2, Theta: v, Xi: 1e-20, Rho: -0.5}: black,
			m: series,
			sim.Bates{V0: v, Xi: 1e-20, Rho: 1, Lambda: m.Lambda, MuJ: m.MuJ, SigmaJ: m.SigmaJ}: series,
		} {
			got, err := Quad(t.Context(), model, maturity, strikes)
			if err != nil {
				t.Fatalf("%#v: %v", model, err)
			}
			for i, strike := range strikes {
				if !(math.Abs(got[i]-want[i]) <= 1e-9*want[i]+1e-290) {
					t.Errorf("%#v, t %v, strike %v: got %v, want %v", model, maturity, strike, got[i], want[i])
				}
			}
		}
	}
}

func TestRicherModelsCollapse(t *testing.T) {
	testtool.NeedLong(t)
	r := rand.New(rand.NewPCG(4, 4))
	for range *draws / 4 {
		b, maturity, strikes := draw(t, r, sim.Bates{})
		b.Lambda = min(b.Lambda, 10/maturity)
		h := sim.Heston{V0: b.V0, Kappa: b.Kappa, Theta: b.Theta, Xi: b.Xi, Rho: b.Rho}
		svjj := sim.SVJJ{V0: b.V0, Kappa: b.Kappa, Theta: b.Theta, Xi: b.Xi, Rho: b.Rho, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ, RhoJ: -2}
		faint, still := svjj, svjj
		faint.MuV, still.MuV, still.Lambda = 1e-40, 1, 0
		for _, pair := range [][2]sim.Transform{
			{svjj, b}, {faint, b}, {still, h},
			{sim.Fractional{V0: b.V0, Kappa: b.Kappa, Theta: b.Theta, Xi: b.Xi, Rho: b.Rho, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ, Hurst: 0.5, Epsilon: 1e-3}, b},
			{sim.TDHeston{
				V0: b.V0, Kappa: b.Kappa, Theta: sim.Piecewise{b.Theta}, Rho: sim.Piecewise{b.Rho},
				Xi: sim.Piecewise{b.Xi, b.Xi, b.Xi, 7}, Times: sim.Times{maturity / 7, maturity / 2, maturity},
			}, h},
		} {
			got, errGot := Exact(t.Context(), pair[0], maturity, strikes)
			want, errWant := Exact(t.Context(), pair[1], maturity, strikes)
			if err := errors.Join(errGot, errWant); err != nil {
				t.Errorf("%#v: %v", pair[0], err)
				continue
			}
			for i, strike := range strikes {
				if !near(got[i], want[i], strike, 1e-7) {
					t.Errorf("%#v, t %v, strike %v: got %v, want %v", pair[0], maturity, strike, got[i], want[i])
				}
			}
		}
	}
}

func TestFFTsAreRightOrRefuse(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	kinds := []sim.Transform{sim.Merton{}, sim.Heston{}, sim.SVJJ{}, sim.TDHeston{}}
	refused, worst := 0, 0.0
	for i := range *draws / 2 {
		m, maturity, strikes := draw(t, r, kinds[i%len(kinds)])
		strikes = append(strikes, 1-1e-9, 1+1e-9)
		want, err := Exact(t.Context(), m, maturity, strikes)
		if err != nil {
			t.Fatalf("%#v: %v", m, err)
		}
		for name, fft := range map[string]func(context.Context, sim.Transform, float64, []float64) ([]float64, error){"FFT": FFT, "FFTOTM": FFTOTM} {
			got, err := fft(t.Context(), m, maturity, strikes)
			if errors.Is(err, errTooManyPoints) {
				refused++
			} else if err != nil {
				t.Errorf("%s, %#v: %v", name, m, err)
			}
			for i := range got {
				gap := math.Abs(got[i]-want[i]) / max(1, strikes[i])
				if worst = max(worst, gap); !(gap <= 1e-10) {
					t.Errorf("%s, %#v, t %v, strike %v: got %v, want %v", name, m, maturity, strikes[i], got[i], want[i])
				}
			}
		}
	}
	if t.Logf("worst error %.1e, %d of %d refused", worst, refused, *draws); refused > *draws/3 {
		t.Error("too many refused")
	}
}
