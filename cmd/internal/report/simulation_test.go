package report

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// lognormal ends n paths of volatility 0.3 after two years, with a rate of 0.05 and a dividend of 0.01.
func lognormal(seed uint64, n int) Outcome {
	random, spots := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range spots {
		spots[i] = 100 * math.Exp(-0.01+0.3*math.Sqrt2*random.NormFloat64())
	}
	return NewOutcome(market.Flat(100, 0.05, 0.01), sim.BlackScholes{Sigma: 0.3}, 2, spots)
}

func TestDensitiesOfALognormalAreNormal(t *testing.T) {
	p, warnings := lognormal(1, 100_000).Density(t.Context())
	if len(p.Series) != 3 || warnings != nil {
		t.Fatalf("%d series, warnings %q", len(p.Series), warnings)
	}
	// A bar's edge is half a bin from its centre.
	for i, tolerance := range []float64{0.08, 0.01, 0.001} {
		s := p.Series[i]
		for j, x := range s.X {
			if want := math.Exp(-(x+0.01)*(x+0.01)/0.36) / math.Sqrt(0.36*math.Pi); !(math.Abs(s.Y[j]-want) < tolerance) {
				t.Errorf("%s at %v is %v, want %v", s.Name, x, s.Y[j], want)
			}
		}
	}
}

// The spot less the dividend after the maturity is lognormal, with a mean of 60.
func TestExactDensityIsShiftedByLaterDividends(t *testing.T) {
	m := market.Flat(100, 0, 0)
	m.Dividends = []market.Dividend{{Time: 0.5, Cash: 10}, {Time: 2, Cash: 30}}
	p, _ := NewOutcome(m, sim.BlackScholes{Sigma: 0.3}, 1, []float64{80, 100}).Density(t.Context())
	for i, x := range p.Series[2].X {
		spot := 100 * math.Exp(x)
		z := math.Log((spot-30)/60)/0.3 + 0.15
		if want := spot / (spot - 30) * math.Exp(-z*z/2) / (0.3 * math.Sqrt(2*math.Pi)); !(math.Abs(p.Series[2].Y[i]-want) < 1e-3) {
			t.Errorf("at %v: got %v, want %v", x, p.Series[2].Y[i], want)
		}
	}
}

func TestExactDensityHoldsOverAWideRange(t *testing.T) {
	spots := []float64{math.Exp(-150), math.Exp(-120)}
	p, _ := NewOutcome(market.Flat(1, 0, 0), sim.BlackScholes{Sigma: 3}, 30, spots).Density(t.Context())
	if peak, want := slices.Max(p.Series[2].Y), 1/math.Sqrt(540*math.Pi); !(math.Abs(peak/want-1) < 0.002) {
		t.Errorf("the peak is %v, want %v", peak, want)
	}
}

func TestSmileOfALognormalIsFlatWithinItsBars(t *testing.T) {
	p, warnings := lognormal(1, 100_000).Smile(t.Context())
	if len(p.Series) != 2 || len(p.Series[1].Y) != smileStrikes || warnings != nil {
		t.Fatalf("the series are %v, warnings %q", p.Series, warnings)
	}
	for _, vol := range p.Series[0].Y {
		if !(math.Abs(vol-30) < 1e-6) {
			t.Errorf("an exact volatility is %v", vol)
		}
	}
	for _, strike := range []float64{70, 150} {
		var scores []float64
		for seed := range uint64(200) {
			vol, stdErr, _ := lognormal(seed, 1000).impliedVol(strike)
			scores = append(scores, (vol-0.3)/stdErr)
		}
		if mean, deviation := stat.MeanStdDev(scores, nil); !(math.Abs(mean) < 0.25 && math.Abs(deviation-1) < 0.17) {
			t.Errorf("at %v the errors over their standard errors have mean %v and deviation %v", strike, mean, deviation)
		}
	}
}

func TestOutcomeWithNothingToDrawWarns(t *testing.T) {
	for _, spots := range [][]float64{{1}, {2, 2, 2}, {0, 0}} {
		o := NewOutcome(market.Flat(1, 0, 0), sim.BlackScholes{}, 1, spots)
		_, density := o.Density(t.Context())
		_, smile := o.Smile(t.Context())
		if len(density) != 1 || len(smile) != 1 {
			t.Errorf("%v: the warnings are %q and %q", spots, density, smile)
		}
	}
	p, _ := NewOutcome(market.Flat(1, 0, 0), sim.BlackScholes{Sigma: 1}, 1, []float64{1, 0, 2, 3}).Density(t.Context())
	if !strings.Contains(p.Title, "25% of the paths end at zero") {
		t.Errorf("the title is %q", p.Title)
	}
}
