package report

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// skewed is Black-Scholes at 0.2 beside a skew with spreads.
func skewed(date string, maturities, strikes int) Fit {
	surface := market.Surface{Market: market.Flat(100, 0, 0)}
	for i := range maturities {
		for j := range strikes {
			t, k := float64(i+1)/20, 100+20*float64(j)/float64(strikes)
			vol := 0.2 - (k-100)/1000
			surface.Quotes = append(surface.Quotes, market.Quote{Maturity: t, Strike: k, Vol: vol,
				Bid: market.Black(market.Call, 100, k, t, vol-0.005), Ask: market.Black(market.Call, 100, k, t, vol+0.005)})
		}
	}
	model := sim.BlackScholes{Sigma: 0.2}
	points, err := calib.Compare(context.Background(), model, surface)
	if err != nil {
		panic(err)
	}
	return Fit{Fit: calib.Fit{Model: model, Market: surface.Market, Date: date, History: []float64{0.1, 0.01, 0}}, Points: points}
}

func Example() {
	var page strings.Builder
	if err := (Report{Source: "quotes.csv", Fits: []Fit{skewed("", 2, 9)}}).Write(context.Background(), &page); err != nil {
		fmt.Println(err)
	}
	fmt.Println(strings.Count(page.String(), "<figure"), "charts")
	// Output: 9 charts
}

// render returns a page whose drawings are well formed and hold only numbers.
func render(t *testing.T, r Report) string {
	t.Helper()
	var b strings.Builder
	if err := r.Write(t.Context(), &b); err != nil {
		t.Fatal(err)
	}
	page := b.String()
	for _, banned := range []string{"NaN", "Inf", ">-0<", "<script", "http:", "https:", "ZgotmplZ", "<?xml"} {
		if strings.Contains(page, banned) {
			t.Errorf("the page has %q", banned)
		}
	}
	for _, rest := range strings.Split(page, "<svg")[1:] {
		drawing, _, _ := strings.Cut(rest, "</svg>")
		if err := xml.Unmarshal([]byte("<svg"+drawing+"</svg>"), new(struct{})); err != nil {
			t.Fatal(err)
		}
	}
	return page
}

func TestTextStaysText(t *testing.T) {
	const text = `<b>"R&D"</b>`
	table := []Table{{Title: text, Header: []string{text}, Rows: [][]string{{text}}, Note: text}}
	page := render(t, Report{Source: text, Settings: text, Warnings: []string{text}, Comparison: table, Fits: []Fit{skewed(text, 1, 3), skewed(text+"2", 1, 3)}})
	if strings.Contains(page, "<b>") || strings.Count(page, "&lt;b&gt;") < 8 {
		t.Error("the text was not escaped")
	}
}

func TestSizes(t *testing.T) {
	for _, c := range []struct{ maturities, strikes, smiles, kilobytes int }{
		{1, 1, 1, 30}, {1, 3000, 1, 80}, {54, 56, 54, 500}, {200, 5, maxSmiles, 400},
	} {
		page := render(t, Report{Fits: []Fit{skewed("", c.maturities, c.strikes)}})
		if n := strings.Count(page, ", forward 100"); n != c.smiles || len(page) > 1000*c.kilobytes {
			t.Errorf("%+v: %d smiles in %d bytes", c, n, len(page))
		}
	}
}

// One deviation at 0.05 years is 4.5% of the forward, so 2.5 of them end at a strike of 111.8.
func TestSmilesAreDrawnNearTheMoney(t *testing.T) {
	fits := []Fit{skewed("", 1, 20)}
	near := smilesOf(fits)[0].near().marks[0]
	if last := near[len(near)-1].Quote.Strike; len(near) != 12 || last != 111 {
		t.Errorf("%d quotes are drawn, up to a strike of %v", len(near), last)
	}
	if !strings.Contains(render(t, Report{Fits: fits}), "18.2 days, all strikes") {
		t.Error("the whole smile is missing")
	}
	if few := smilesOf([]Fit{skewed("", 1, 4)})[0].near().marks[0]; len(few) != 4 {
		t.Errorf("%d of 4 quotes are drawn", len(few))
	}
}

func TestDaysShowTheLastInDetail(t *testing.T) {
	fits := []Fit{skewed("2025-01-02", 5, 3), skewed("2025-01-03", 2, 3)}
	fits[1].NextDay = &evidence.Score{Errors: calib.Errors{RMSEVol: 0.03}}
	page := render(t, Report{Fits: fits})
	for text, want := range map[string]int{", forward 100": 2, "<figcaption>sigma<": 1, ">2025-01-02</text>": 3, "last day, 2025-01-03": 1} {
		if n := strings.Count(page, text); n != want {
			t.Errorf("%q is there %d times, want %d", text, n, want)
		}
	}
}

func TestDensityOfBlackScholesIsLognormal(t *testing.T) {
	const deviation = 0.2 * 0.5
	line, err := density(t.Context(), sim.BlackScholes{Sigma: 0.2}, 0.25, floats.Span(make([]float64, densityPoints+2), 0.6, 1.4))
	if err != nil || len(line) != densityPoints {
		t.Fatal(len(line), err)
	}
	for _, p := range line {
		z := math.Log(p.X)/deviation + deviation/2
		// A butterfly's error is step^2 f''/12, here up to 9e-4.
		if want := math.Exp(-z*z/2) / (p.X * deviation * math.Sqrt(2*math.Pi)); !(math.Abs(p.Y-want) < 1e-3) {
			t.Errorf("at %v: got %v, want %v", p.X, p.Y, want)
		}
	}
}

// The call at S = K = 100, T = 1 and r = 0.05 is worth 10.4505835722 at a
// volatility of 0.2 and 14.2312547860 at 0.3.
func TestSpreadsAreDrawnAsVolatilities(t *testing.T) {
	p := calib.Point{Forward: 100 * math.Exp(0.05), Quote: market.Quote{Maturity: 1, Strike: 100, Vol: 0.25, Bid: 10.4505835722, Ask: 14.2312547860}}
	if bid, ask, ok := spreadVols(p, math.Exp(-0.05)); !ok || math.Abs(bid-0.2) > 1e-9 || math.Abs(ask-0.3) > 1e-9 {
		t.Errorf("got %v to %v", bid, ask)
	}
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis   axis
		lo, hi float64
		want   []string
	}{
		{axis{}, -0.01, 0.35, []string{"0", "0.1", "0.2", "0.3"}},
		{axis{whole: true}, 0.9, 2.1, []string{"1", "2"}},
		{axis{log: true}, 0.02, 0.5, []string{"0.03", "0.1", "0.3"}},
	} {
		var got []string
		for _, tick := range c.axis.Ticks(c.lo, c.hi) {
			got = append(got, tick.Label)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("from %v to %v: got %v, want %v", c.lo, c.hi, got, c.want)
		}
	}
}

func TestWriteFails(t *testing.T) {
	if err := (Report{}).Write(t.Context(), io.Discard); err == nil {
		t.Error("a report of nothing was written")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := (Report{Fits: []Fit{skewed("", 1, 3)}}).Write(ctx, io.Discard); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after an interrupt", err)
	}
}
