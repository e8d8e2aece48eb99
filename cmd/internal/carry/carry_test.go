package carry

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
)

var today, _ = calendar.ParseDate("2026-03-02")

// read takes a list, or a file's content if it has several lines.
func read(text string) ([]market.Dividend, error) {
	var d Dividends
	add := d.addList
	if strings.Contains(text, "\n") {
		add = func(text string) error { return d.addTable(strings.NewReader(text), "file") }
	}
	if err := add(text); err != nil {
		return nil, err
	}
	coming, _, err := d.At(today)
	return coming, err
}

func TestDividendsAreRead(t *testing.T) {
	const day = 1.0 / 365
	plain := []market.Dividend{{Time: 14 * day, Cash: 0.9}, {Time: 98 * day, Cash: 0.95}}
	lagged := []market.Dividend{{Time: 14 * day, Cash: 0.9, Lag: 16 * day}, plain[1]}
	for text, want := range map[string][]market.Dividend{
		"2026-06-08:0.95/2W:0.9/2026-03-02:7/-0.5:1": plain,
		" 14d : $0.9 ; 14w:0.95, 1:0":                plain,
		"2026-03-16:0.9:2026-04-01/98D:0.95":         lagged,
		"1:3/1:2%":                                   {{Time: 1, Share: 0.02}, {Time: 1, Cash: 3}},
		"2027-03-02:30:2027-03-01":                   {{Time: 1, Cash: 30}},
		"None":                                       nil,

		"Date,Dividends\n2025-12-15,0.88\n2026-03-16,0.9\n2026-06-08,0.95\n":                                                                               plain,
		"Date,Close,Dividends,Stock Splits\n2026-03-16 00:00:00-04:00,99,0.9,0\n2026-03-17 00:00:00-04:00,98,0.0,0\n2026-06-08 00:00:00-04:00,97,0.95,0\n": plain,
		"Ex/EFF Date,Type,Cash Amount,Declaration Date,Record Date,Payment Date\n06/08/2026,Cash,$0.95,N/A,N/A,N/A\n" +
			"03/16/2026,Cash,$0.90,02/02/2026,03/16/2026,04/01/2026\n01/05/1999,Stock,N/A,N/A,N/A,N/A\n": lagged,
		"Dividenden\nEx-Date;Amount (EUR);Pay date\n16.03.2026;0,90;01.04.2026\n08.06.2026;0,95;\nTotal;1,85;\n":            lagged,
		"ticker,date,ex_dividend_date,cash_amount,yield\nA,2026-01-01,2026-03-16,0.9,3%\nA,2026-01-01,2026-06-08,0.95,3%\n": plain,
		"time,cash,share\n0.5,1,\n1,,0.02\n": {{Time: 0.5, Cash: 1}, {Time: 1, Share: 0.02}},
		"tenor,Dividend (%)\n1Y,2\n":         {{Time: 1, Share: 0.02}},
	} {
		same := func(a, b market.Dividend) bool {
			return math.Abs(a.Time-b.Time)+math.Abs(a.Cash-b.Cash)+math.Abs(a.Share-b.Share)+math.Abs(a.Lag-b.Lag) < 1e-12
		}
		if got, err := read(text); err != nil || !slices.EqualFunc(got, want, same) {
			t.Errorf("%q: got %v, %v, want %v", text, got, err, want)
		}
	}
}

func TestWrongDividendsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"0.25:1,5":                    `"5" must be TIME:AMOUNT`,
		"2026-02-30:1":                `"2026-02-30:1": the time `,
		"1:-2":                        `"1:-2": the amount must not be negative`,
		"1:100%":                      "below 100%",
		"1:NaN":                       "finite number",
		"1:2:0.5":                     "the payment must not be before",
		"2026:1":                      "the time must be within",
		"0.02":                        "a yield belongs in --dividend",
		strings.Repeat("1:1/", 20000): "20000 dividends are still to come",

		"Date,Dividends\n04/05/2026,1\n":                       `line 2: Date is "04/05/2026", and the file does not show`,
		"Date,Dividends\n2026-04-05,TBA\n":                     `file: line 2: Dividends is "TBA"`,
		"Date,Dividends\n2026-04-05,\n":                        "line 2: has no amount",
		"Date,Dividends\n2026-04-05,1\nsoon,1\n":               `line 3: Date is "soon"`,
		"Date,Dividends\n":                                     "no dividends",
		"Date,Close\n2026-04-05,1\n":                           "must name an ex-date and an amount",
		"Symbol,Date,Amount\nA,2026-04-05,1\nB,2026-04-05,1\n": "must be of one stock",
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestAFileIsToldFromAList(t *testing.T) {
	for text, want := range map[string]bool{
		"divs.csv": true, "2026.csv": true, `C:\data\divs`: true, "../divs": true,
		"0.25:1.5": false, ".5:1": false, "2026-09-14": false, "soon:1": false, "none": false, "": false,
	} {
		if isFile(text) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}

func TestLaterKeepsForwardRatesAndExDates(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	curve := func() market.Curve {
		c, _ := market.NewCurve([]float64{0.1, 0.5, 2}, []float64{0.05 * random.Float64(), 0.05 * random.Float64(), 0.05 * random.Float64()})
		return c
	}
	for range 200 {
		m := market.Market{Spot: 100, Rate: curve(), Dividend: curve(), Dividends: []market.Dividend{{Time: 0.3, Cash: 2}, {Time: 1, Share: 0.02}, {Time: 4, Cash: 3, Lag: 0.1}}}
		years, left := 3*random.Float64(), 5*random.Float64()
		later, err := Later(m, years)
		later.Spot = m.Forward(years)
		if err != nil || math.Abs(later.Forward(left)-m.Forward(years+left)) > 1e-10 || math.Abs(later.Discount(left)*m.Discount(years)-m.Discount(years+left)) > 1e-13 {
			t.Fatalf("%v, %v years on: got %v, %v", m, years, later, err)
		}
	}
}

// Whatever is read is valid in a market whose spot is large enough.
func FuzzDividends(f *testing.F) {
	f.Add("0.25:1.5/2026-09-14:0.9:2026-10-01/18M:2%")
	f.Add("Ex/EFF Date,Type,Cash Amount,Payment Date\n03/16/2026,Cash,$0.90,04/01/2026\n")
	f.Add("time;cash;share\n0,5;1;0,02\n")
	f.Fuzz(func(t *testing.T, text string) {
		dividends, err := read(text)
		if err != nil {
			return
		}
		if err := (market.Market{Spot: math.MaxFloat64, Dividends: dividends}).Validate(); err != nil && !strings.Contains(err.Error(), "are worth") {
			t.Fatal(err)
		}
	})
}

func FuzzCurve(f *testing.F) {
	f.Add("6M:0.04/2:3.5%/2030-01-01:-0.01")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := ParseCurve(text, false)
		if err != nil || c.Rate() != nil {
			return
		}
		if curve, err := c.At(today); err == nil && len(curve.Times()) != strings.Count(text, ":") {
			t.Fatalf("got %v, want a node for each item", curve)
		}
	})
}
