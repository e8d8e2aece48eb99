package evidence_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	days := []sim.Model{sim.BlackScholes{Sigma: 0.2}, sim.BlackScholes{Sigma: 0.26}, sim.BlackScholes{Sigma: 0.23}}
	for _, d := range evidence.Stability(days) {
		fmt.Printf("%s: mean %.3f, deviation %.3f, daily change %.3f\n", d.Name, d.Mean, d.Deviation, d.Change)
	}
	// Output: sigma: mean 0.230, deviation 0.030, daily change 0.045
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-8) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// point is quoted at 10 on a forward of 200.
func point(maturity, strike, bid, ask, model float64) calib.Point {
	q := market.Quote{Maturity: maturity, Strike: strike, Vol: 0.2, Bid: bid, Ask: ask}
	return calib.Point{Quote: q, Forward: 200, Price: 10, ModelPrice: model, ModelVol: 0.2}
}

func TestInsideSpreadCountsTwoSidedQuotes(t *testing.T) {
	oneSided := []calib.Point{point(1, 200, 0, 0, 10), point(1, 200, 0, 11, 10), point(1, 200, 9, 0, 10)}
	if share := evidence.Measure(oneSided).InsideSpread; share != nil {
		t.Errorf("without a spread the share is %v", *share)
	}
	points := oneSided
	for _, model := range []float64{8.99, 9, 10, 11, 11.01} {
		points = append(points, point(1, 200, 9, 11, model))
	}
	near(t, "share", *evidence.Measure(points).InsideSpread, 0.6)
}

func TestDivide(t *testing.T) {
	b := evidence.Divide([]calib.Point{
		point(1, 220, 0, 0, 12), point(0.05, 200, 0, 0, 13), point(0.05, 195, 0, 0, 6), point(0.05, 179, 0, 0, 11), point(0.25, 180, 0, 0, 10),
	})
	var got []string
	for _, c := range slices.Concat(b.Moneyness, b.Maturity, b.Cells) {
		got = append(got, fmt.Sprintf("%s|%s|%d|%.4g|%.4g", c.Moneyness, c.Maturity, c.Quotes, c.Errors.AAE, c.Errors.MAE))
	}
	want := []string{
		"under 0.90||1|1|1", "0.90 to 0.97||1|0|0", "0.97 to 1.03||2|3.5|4", "1.10 or more||1|2|2",
		"|under 1 month|3|2.667|4", "|3 to 6 months|1|0|0", "|1 year or more|1|2|2",
		"under 0.90|under 1 month|1|1|1", "0.97 to 1.03|under 1 month|2|3.5|4", "0.90 to 0.97|3 to 6 months|1|0|0", "1.10 or more|1 year or more|1|2|2",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// Black-Scholes calls at S = K = 100, T = 1 and r = 0.05 are worth 10.4505835722
// at a volatility of 0.2 and 14.2312547860 at 0.3.
func TestYesterdaysModelOnTodaysMarket(t *testing.T) {
	today := market.Surface{Market: market.Flat(100, 0.05, 0), Quotes: []market.Quote{{Maturity: 1, Strike: 100, Vol: 0.3, Bid: 14, Ask: 14.5}}}
	s, err := evidence.Test(t.Context(), sim.BlackScholes{Sigma: 0.2}, today)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "rmse_vol", s.Errors.RMSEVol, 0.1)
	near(t, "aae", s.Errors.AAE, 14.2312547860-10.4505835722)
	near(t, "aare", s.Errors.AARE, 1-10.4505835722/14.2312547860)
	near(t, "inside", *s.InsideSpread, 0)
	near(t, "weighted_sum", 0.5*math.Sqrt(*s.WeightedSum), 14.2312547860-10.4505835722)
	near(t, "atm_vol", s.Errors.ATMVol, 0.1)
}

func grid(sizes ...int) (s market.Surface) {
	for i, n := range sizes {
		for j := range n {
			s.Quotes = append(s.Quotes, market.Quote{Maturity: float64(i + 1), Strike: float64(len(s.Quotes) + j + 1000*i)})
		}
	}
	return s
}

func TestSplitIsAStratifiedPartition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		sizes := []int{40}
		for range random.IntN(12) {
			sizes = append(sizes, 1+random.IntN(9))
		}
		surface, share := grid(sizes...), 0.05+0.9*random.Float64()
		kept, held, err := evidence.Split(surface, share, random.Uint64())
		if err != nil {
			t.Fatal(err)
		}
		both := slices.Concat(kept.Quotes, held.Quotes)
		slices.SortFunc(both, func(a, b market.Quote) int { return int(a.Strike - b.Strike) })
		if !slices.Equal(both, surface.Quotes) {
			t.Fatalf("%v at %v: the parts are not the whole", sizes, share)
		}
		taken := make([]int, len(sizes))
		for _, q := range held.Quotes {
			taken[int(q.Maturity)-1]++
		}
		for i, n := range sizes {
			if taken[i] == n || math.Abs(float64(taken[i])-share*float64(n)) > 1 {
				t.Fatalf("%v at %v: took %v", sizes, share, taken)
			}
		}
	}
}

func TestSplitRepeatsForASeed(t *testing.T) {
	held := func(seed uint64) []market.Quote {
		_, held, err := evidence.Split(grid(slices.Repeat([]int{2}, 50)...), 0.2, seed)
		if err != nil || len(held.Quotes) != 20 {
			t.Fatalf("held %d of 100, %v", len(held.Quotes), err)
		}
		return held.Quotes
	}
	if first := held(0); !slices.Equal(first, held(0)) || slices.Equal(first, held(1)) {
		t.Error("the seed does not decide the split")
	}
}

func TestSplitRefuses(t *testing.T) {
	for share, want := range map[float64]string{0: "above 0", 1: "below 1", math.NaN(): "NaN", 0.5: "none of the 3 quotes"} {
		if _, _, err := evidence.Split(grid(1, 1, 1), share, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("share %v: got %v, want %q", share, err, want)
		}
	}
}

func TestStabilityMatchesPiecesByName(t *testing.T) {
	two := sim.CEV{Nu: sim.Piecewise{0.1, 0.2}, Beta: sim.Piecewise{0.1}, Times: sim.Times{1}}
	three := sim.CEV{Nu: sim.Piecewise{0.3, 0.2, 0.5}, Beta: sim.Piecewise{0.1}, Times: sim.Times{1, 2}}
	got := map[string]evidence.Drift{}
	for _, d := range evidence.Stability([]sim.Model{two, three, two}) {
		got[d.Name] = d
	}
	near(t, "deviation", got["nu[1]"].Deviation, 0.2/math.Sqrt(3))
	near(t, "change", got["nu[1]"].Change, 0.2)
	for _, want := range []evidence.Drift{{Name: "nu[3]", Days: 1, Mean: 0.5}, {Name: "beta", Days: 3, Mean: 0.1}} {
		if got[want.Name] != want {
			t.Errorf("got %+v, want %+v", got[want.Name], want)
		}
	}
}
