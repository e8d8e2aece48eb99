package papers_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/cmd/internal/papers"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
)

func run(name string, days ...market.Surface) []papers.Table {
	experiments := papers.Experiments()
	e := experiments[slices.IndexFunc(experiments, func(e papers.Experiment) bool { return e.Name == name })]
	tables, err := e.Run(context.Background(), papers.Setup{Paths: 4096, Seeds: 1, Days: days})
	if err != nil {
		log.Fatal(err)
	}
	return tables
}

func TestGobetsTables(t *testing.T) {
	testtool.NeedLong(t)
	cells := slices.DeleteFunc(reference.GobetTables(), func(c reference.Cell) bool { return c.Method == "expansion-as-printed" })
	rows := run("gobet")[1].Rows
	if len(rows) != len(cells) {
		t.Fatalf("%d rows for %d cells", len(rows), len(cells))
	}
	for i, c := range cells {
		ours, _ := rows[i][3].(float64)
		if math.Abs(ours-1e4*(c.ApproxVol-c.ExactVol)) > 0.01 {
			t.Errorf("%+v: the error is %v bp", c, ours)
		}
		if c.Reproduced == "yes" && math.Abs(ours-c.PublishedSign*c.PublishedBP) > c.MatchToleranceBP {
			t.Errorf("%+v: %v bp is not the published figure", c, ours)
		}
	}
}

// The expected errors in volatility come from an independent calculation.
func TestHeAndZhu(t *testing.T) {
	testtool.NeedLong(t)
	for i, row := range run("he-zhu")[0].Rows {
		if want := []float64{20, 79, 192, 297}[i]; math.Abs(row[2].(float64)/want-1) > 0.05 {
			t.Errorf("%v: want %v bp within one deviation", row, want)
		}
		if math.Abs(row[4].(float64)) > 4*row[5].(float64) {
			t.Errorf("%v: simulation misses the exact price", row)
		}
	}
}

func TestThesis(t *testing.T) {
	testtool.NeedLong(t)
	for _, table := range run("schemes") {
		for _, row := range table.Rows {
			biased := math.Abs(row[3].(float64)) > 4*row[4].(float64)
			if (row[1] == "qe" || row[1] == "exact") && biased || row[1] == "euler-reflect" && !biased {
				t.Errorf("%s: %v", table.Name, row)
			}
		}
	}
	for _, row := range run("fourier")[0].Rows {
		if miss, ok := row[2].(float64); ok == (row[1] == "quad") || miss > 1e-6 {
			t.Errorf("fourier: %v", row)
		}
	}
}

func TestOptimizersRecoverTheParameters(t *testing.T) {
	testtool.NeedLong(t)
	if testing.Short() {
		t.Skip("twelve fits of 400 quotes")
	}
	for _, row := range run("optimizers")[0].Rows {
		if row[1] == "ga" && (row[3] != 1 || row[4].(float64) > 0.1) {
			t.Errorf("%v", row)
		}
	}
}

// MSV has no skew, so on skewed quotes it must lose; and a level that rises by
// a point a day is a change of 2 (0.21) (0.01) in Heston's variance.
func TestEmpiricalStudies(t *testing.T) {
	testtool.NeedLong(t)
	var days []market.Surface
	for _, level := range []float64{0.205, 0.215, 0.225} {
		day := market.Surface{Market: market.Flat(100, 0, 0)}
		for _, maturity := range []float64{0.05, 0.5} {
			for strike := 92.0; strike <= 108; strike += 2 {
				day.Quotes = append(day.Quotes, market.Quote{Maturity: maturity, Strike: strike, Vol: level - 0.2*math.Log(strike/100)})
			}
		}
		days = append(days, day)
	}
	rows := run("date-islyayev", days[0])[0].Rows
	if msv, heston := rows[1][5].(float64), rows[2][5].(float64); msv < 5*heston {
		t.Errorf("out of sample, MSV is off by %v and Heston by %v", msv, heston)
	}
	rows = run("regimes", days[:2]...)[0].Rows
	// The formula fits with parameters that it cannot see, so its fit is no fit of the model.
	if formula, exact := rows[0][6].(float64), rows[0][3].(float64); formula > 0.01 || exact < formula {
		t.Errorf("the formula is off by %v, and priced exactly by %v", formula, exact)
	}
	for _, row := range rows[1:] {
		// A point of volatility is worth at most 100 sqrt(0.05/(2 pi)) / 100 = 0.089.
		if out := row[5].(float64); out < 0.03 || out > 0.089 {
			t.Errorf("next day: %v", row)
		}
	}
	if v0 := run("stability", days...)[1].Rows[0]; v0[1] != "v0" || math.Abs(v0[4].(float64)-0.0042) > 3e-4 {
		t.Errorf("%v", v0)
	}
}

// On a flat smile every model is Black and Scholes's. Without rates, a
// down-and-out call is then the call less K/B times a put struck at B²/K.
func TestModelRiskVanishesOnAFlatSmile(t *testing.T) {
	testtool.NeedLong(t)
	if testing.Short() {
		t.Skip("three fits and 45 simulations")
	}
	day := market.Surface{Market: market.Flat(100, 0, 0)}
	for _, maturity := range []float64{0.1, 0.5} {
		for strike := 90.0; strike <= 110; strike += 4 {
			day.Quotes = append(day.Quotes, market.Quote{Maturity: maturity, Strike: strike, Vol: 0.2})
		}
	}
	tables := run("model-risk", day)
	barrier, strike := 100*7100/7281.18, 100*7250/7281.18
	want := market.Black(market.Call, 100, strike, 0.1, 0.2) - strike/barrier*market.Black(market.Put, 100, barrier*barrier/strike, 0.1, 0.2)
	row := tables[1].Rows[0]
	for _, price := range row[2:5] {
		if math.Abs(price.(float64)-want) > 4*row[5].(float64) {
			t.Errorf("%v: want %v", row, want)
		}
	}
	for _, row := range tables[3].Rows {
		if row[2].(float64) > 1e-3 || row[3].(float64) > 1e-3 {
			t.Errorf("the deltas differ: %v", row)
		}
	}
}

func Example() {
	table := run("he-zhu")[0]
	fmt.Printf("%s at one month: %.4f\n", table.Columns[1], table.Rows[1][1])
	// Output: price_error at one month: 0.0085
}
