package chain

import (
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// The market of testdata/README.md.
func trueForward(maturity float64) float64 { return 5000 * math.Exp(0.025*maturity) }

func trueVol(strike, maturity float64) float64 {
	k := math.Log(strike / trueForward(maturity))
	return 0.2 - 0.25*k + 0.4*k*k
}

// reading is what a file of that market must give.
type reading struct {
	days     []float64 // to each expiry
	quotes   int
	warnings []string // a part of each, but for the one on American options
}

func (want reading) check(t *testing.T, day Day) {
	t.Helper()
	var days []float64
	for _, e := range day.Expiries {
		days = append(days, math.Round(365*e.Maturity))
		if math.Abs(e.Forward/trueForward(e.Maturity)-1) > 0.001 || math.Abs(e.ATMVol-0.2) > 0.003 {
			t.Errorf("got %+v, want a forward of %.2f and a volatility of 0.2", e, trueForward(e.Maturity))
		}
	}
	if s := day.Surface; !slices.Equal(days, want.days) || len(s.Quotes) != want.quotes || s.Market.Spot != 5000 || s.Date != "" && s.Date != "2025-03-14" {
		t.Errorf("got days %v, %d quotes, spot %v and date %q, want %+v", days, len(s.Quotes), s.Market.Spot, s.Date, want)
	}
	for _, q := range day.Surface.Quotes {
		if atMinimumTick := q.Ask == 0.1; !atMinimumTick && math.Abs(q.Vol-trueVol(q.Strike, q.Maturity)) > 0.003 {
			t.Errorf("got %+v, want a volatility of %.4f", q, trueVol(q.Strike, q.Maturity))
		}
	}
	warnings := slices.DeleteFunc(slices.Clone(day.Warnings), func(w string) bool { return strings.Contains(w, "American") })
	if !slices.EqualFunc(warnings, want.warnings, strings.Contains) {
		t.Errorf("got warnings %q, want %q", warnings, want.warnings)
	}
}

func testFile(t testing.TB, prefix string) string {
	t.Helper()
	paths, err := filepath.Glob("testdata/" + prefix + "-*")
	if err != nil || len(paths) != 1 {
		t.Fatalf("%s: %v, %v", prefix, paths, err)
	}
	return paths[0]
}

var (
	june, december, both = []float64{98}, []float64{280}, []float64{98, 280}
	withSpot             = Options{Spot: new(5000.0)}
	withSpotAndDate      = Options{Spot: new(5000.0), Date: "2025-03-14"}
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, c := range []struct {
		file string
		opts Options
		reading
		dropped map[string]int // but for those in the money
	}{
		{"01", Options{}, reading{[]float64{28, 49, 98}, 27, []string{"the symbols are trusted"}}, nil},
		{"02", Options{Rate: new(0.04)}, reading{june, 13, []string{"last prices are used"}}, map[string]int{"stale": 6}},
		{"03", withSpot, reading{december, 10, nil}, map[string]int{"stale": 3}},
		{"04", Options{}, reading{[]float64{3, 7, 34, 98, 280}, 35, nil}, nil},
		{"05", withSpot, reading{june, 9, nil}, map[string]int{"not an option": 1}},
		{"06", Options{}, reading{both, 18, nil}, nil},
		{"07a", withSpot, reading{june, 9, nil}, nil},
		{"07b", withSpotAndDate, reading{both, 18, nil}, nil},
		{"07c", Options{Date: "2025-03-14"}, reading{both, 18, nil}, nil},
		{"08", withSpot, reading{june, 9, nil}, nil},
		{"09", withSpotAndDate, reading{june, 9, []string{"one name more", "the file's name"}}, nil},
		{"10", withSpotAndDate, reading{both, 18, nil}, nil},
		{"10", Options{Spot: new(5000.0), Date: "2025-03-14", Columns: map[string]string{"strike": "行权价", "price": "最新价"}}, reading{both, 18, nil}, nil},
		{"11", withSpot, reading{june, 9, nil}, nil},
		{"12", Options{Spot: new(5000.0), MinMoneyness: 0.5}, reading{both, 12, nil}, map[string]int{"filtered": 12}},
		{"12", withSpot, reading{both, 12, []string{"another underlying"}}, map[string]int{"other underlying": 12}},
		{"13a", Options{}, reading{both, 10, []string{"forward deltas"}}, nil},
		{"13b", Options{}, reading{both, 6, []string{"smile strangle", "forward deltas"}}, nil},
		{"14a", Options{}, reading{june, 9, nil}, nil},
		{"14b", Options{}, reading{june, 9, nil}, nil},
		{"14d", Options{}, reading{june, 9, nil}, nil},
		{"15", Options{}, reading{[]float64{7, 63, 280}, 25, nil}, map[string]int{"missing value": 7}},
		{"16a", Options{}, reading{june, 9, nil}, nil},
		{"16b", Options{}, reading{june, 9, nil}, nil},
		{"17a", Options{}, reading{both, 18, nil}, nil},
		{"18", Options{}, reading{both, 18, []string{`sheet "old" is left out: it is hidden`}}, nil},
		{"21", Options{Spot: new(5000.0), Date: "2025-03-14", Rate: new(0.04)}, reading{both, 10, []string{"strike / spot", "another has the mids"}}, map[string]int{"duplicate": 20}},
		{"22", withSpot, reading{june, 9, []string{"1 is a call and 2 is a put"}}, nil},
		{"23", withSpotAndDate, reading{june, 9, []string{"the file's name"}}, nil},
	} {
		t.Run(c.file, func(t *testing.T) {
			days, err := ReadFile(testFile(t, c.file), c.opts)
			if err != nil || len(days) != 1 {
				t.Fatalf("%d days, %v", len(days), err)
			}
			c.check(t, days[0])
			if delete(days[0].Dropped, "in the money"); !maps.Equal(days[0].Dropped, c.dropped) {
				t.Errorf("dropped %v, want %v", days[0].Dropped, c.dropped)
			}
		})
	}
}

func TestUnderlyingsWithDigitsAreToldApart(t *testing.T) {
	opts := Options{Spot: new(5500.0), Rate: new(0.02)}
	if _, err := ReadFile(testFile(t, "19"), opts); err == nil || !strings.Contains(err.Error(), `"SPX, SX5E": pick one with --underlying`) {
		t.Errorf("got %v", err)
	}
	for _, opts.Underlying = range []string{"sx5e", "SX5E Index"} {
		if days, err := ReadFile(testFile(t, "19"), opts); err != nil || len(days[0].Surface.Quotes) != 2 || days[0].Surface.Quotes[1].Strike != 5800 {
			t.Errorf("%s: got %+v, %v", opts.Underlying, days, err)
		}
	}
}
