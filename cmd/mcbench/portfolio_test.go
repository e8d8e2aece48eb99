package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pathwise/pathwise/market"
)

// bookLine is a row of a book, or a total.
type bookLine struct {
	withVegas
	Price, StdErr, Value  float64
	Underlying            string
	Greeks, Sensitivities map[string]estimated
	Assets                map[string]struct{ Delta estimated }
	Ladder                []struct{ Spot, Vol, Price, StdErr, Change float64 }
	FailedLines           []int `json:"failed_lines"`
	Underlyings           []bookLine
	Total                 *bookLine
}

func totalOf(t *testing.T, book, flags string, wantStatus int) (rows []bookLine, total bookLine) {
	t.Helper()
	status, stdout, stderr := call(t, book, "price --book - --total --json "+flags)
	lines := decodeLines[bookLine](t, stdout)
	if status != wantStatus || len(lines) == 0 || lines[len(lines)-1].Total == nil {
		t.Fatalf("status %d: %s%s", status, stdout, stderr)
	}
	return lines[:len(lines)-1], *lines[len(lines)-1].Total
}

const flatMarket = "--model black-scholes --params sigma=0.2 --spot 100 --maturity 1 --paths 5000 "

// A long call and a short put are a forward, which is worth the spot less the strike without a rate.
func TestTotalsOfForwards(t *testing.T) {
	const book = "spot,strike,type,quantity\n100,90,call,3\n100,90,put,-3\n50,45,call,-2\n50,45,put,2\n"
	for _, flags := range []string{"--method exact", "", "--sampler sobol"} {
		rows, total := totalOf(t, book, flatMarket+"--greeks --ladder spot=-10%:10%:3,vol=0/0.1 "+flags, 0)
		near := func(what string, got estimated, want float64) {
			if !(math.Abs(got.Value-want) <= 4*got.StdErr+1e-6) || got.StdErr > 1 {
				t.Errorf("%s: %s is %v, want %v", flags, what, got, want)
			}
		}
		if _, adds := total.Greeks["delta"]; adds || total.Sensitivities != nil || len(total.Underlyings) != 2 || len(total.Ladder) != 6 || rows[1].Value != -3*rows[1].Price {
			t.Fatalf("%s: got %+v", flags, total)
		}
		near("the value", estimated{total.Value, total.StdErr}, 20)
		near("the first delta", total.Underlyings[0].Greeks["delta"], 3)
		near("the second delta", total.Underlyings[1].Greeks["delta"], -2)
		for _, r := range total.Ladder {
			near(fmt.Sprint("the rung ", r), estimated{r.Price, r.StdErr}, 20+200*r.Spot)
		}
	}
}

func TestALongAndAShortCancel(t *testing.T) {
	for _, flags := range []string{"--greeks", "--tolerance 0.5", "--antithetic --control --precision single"} {
		_, total := totalOf(t, "strike,quantity\n100,7\n100,-7\n", flatMarket+flags, 0)
		if total.Value != 0 || total.StdErr != 0 || total.Greeks["delta"] != (estimated{}) {
			t.Errorf("%s: got %+v", flags, total)
		}
	}
}

func TestTotalsOfABasketAndOfVegas(t *testing.T) {
	quotes := scratch(t, "flat.csv", flatQuotes)
	trade := scratch(t, "basket.yaml", fmt.Sprintf("assets:\n- {name: A, spot: 100, params: sigma=0.3}\n- {name: B, quotes: %q, spot: 100, rate: 0}\n"+
		"model: black-scholes\ncorrelation: 0\nmaturity: 1\nladder: {spot: [0, 10%%]}\n%s", quotes, exchange))
	rows, total := totalOf(t, "type,quantity\ncall,5\ncall,-3\n", "--greeks --vegas --paths 20000 --trade "+trade, 0)
	ratio := math.Hypot(0.2, 0.3)
	if want := 2 * market.BlackVega(100, 100, 1, ratio) * 0.2 / ratio; !(math.Abs(total.VegaSum.Value-want) < 4*total.VegaSum.StdErr) {
		t.Errorf("the vegas sum to %v, want %v", total.VegaSum, want)
	}
	// The option to exchange is homogeneous in the spots.
	for what, pair := range map[string][2]float64{
		"error of the vegas": {total.VegaSum.StdErr, 2 * rows[0].VegaSum.StdErr}, "change": {total.Ladder[1].Change, 0.1 * total.Value},
		"delta": {total.Assets["B"].Delta.Value, 2 * rows[0].Assets["B"].Delta.Value}, "error of delta": {total.Assets["A"].Delta.StdErr, 2 * rows[0].Assets["A"].Delta.StdErr},
	} {
		if !(math.Abs(pair[0]/pair[1]-1) < 1e-9) {
			t.Errorf("the %s is %v, want %v", what, pair[0], pair[1])
		}
	}
}

func TestAFailedRowShowsInEveryOutput(t *testing.T) {
	const book = "id,underlying,strike,quantity\n=1+1,<script>,100,2\n<img src=x>,<script>,100,lots\nc,,-1,1\n"
	dir := t.TempDir()
	for _, out := range []string{"out.csv", "out.xlsx"} {
		flags := fmt.Sprintf("--greeks --ladder spot=0/1%% --out %s --plot %s", filepath.Join(dir, out), filepath.Join(dir, "risk.html"))
		if _, total := totalOf(t, book, flatMarket+flags, 1); !slices.Equal(total.FailedLines, []int{3, 4}) || !slices.Equal(total.Underlyings[0].FailedLines, []int{3}) {
			t.Errorf("got %+v", total)
		}
	}
	workbook, err := excelize.OpenFile(filepath.Join(dir, "out.xlsx"))
	if err != nil {
		t.Fatal(err)
	}
	totals, err := workbook.GetRows("Totals")
	_, table, _ := call(t, book, "price --book - --total "+flatMarket)
	page, rows := readFile(t, filepath.Join(dir, "risk.html")), readFile(t, filepath.Join(dir, "out.csv"))
	for _, text := range []string{table, page, rows, fmt.Sprint(totals, err)} {
		if !strings.Contains(text, "incomplete: it lacks lines 3, 4") {
			t.Errorf("the failed rows are not named in:\n%s", text)
		}
	}
	if strings.Contains(page, "<script") || strings.Contains(page, "<img") || !strings.Contains(page, "&lt;img") || !strings.Contains(page, "<svg") || !strings.Contains(rows, "\n2,'=1+1,") {
		t.Errorf("users' text is not kept as text:\n%s\n%s", page, rows)
	}
}

func TestRiskFlagsAreRefusedEarly(t *testing.T) {
	book := scratch(t, "book.csv", "strike\n100\n")
	for flags, want := range map[string]string{
		"--total": "needs --book", "--out a.txt": "must end in .csv or .xlsx", "--plot a.html": "nothing to draw", "--ladder spot=90:110:3": "not levels",
		"--plot a.png --book " + book: "nothing to draw", "--out " + book + " --book " + book: "would overwrite",
	} {
		if status, stdout, stderr := call(t, "", "price --strike 100 "+flatMarket+flags); status != 2 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s: got status %d and %q, want %q", flags, status, stderr, want)
		}
	}
}

func TestDoubtfulQuantitiesWarn(t *testing.T) {
	_, _, stderr := call(t, "id,strike,quantity\na,100,\nGrand Total,100,1\n", "price --book - --method exact "+flatMarket)
	if !strings.Contains(stderr, "line 2: quantity is empty") || !strings.Contains(stderr, "line 3: the row looks like a spreadsheet's total") {
		t.Error(stderr)
	}
}

// Vegas come with the sensitivities to the curves, but with no other Greek.
func TestTotalsOfVegasOnCurves(t *testing.T) {
	out := filepath.Join(t.TempDir(), "out.csv")
	flags := fmt.Sprintf("--quotes %s --model black-scholes --spot 100 --rate 0.5:0/2:0 --maturity 1 --vegas --method exact --out %s", scratch(t, "flat.csv", flatQuotes), out)
	_, total := totalOf(t, "underlying,strike,quantity\nA,100,2\nB,105,-1\n", flags, 0)
	want := 2*market.BlackVega(100, 100, 1, 0.2) - market.BlackVega(100, 105, 1, 0.2)
	if rows := readFile(t, out); math.Abs(total.VegaSum.Value/want-1) > 1e-3 || len(total.Greeks) != 1 || strings.Contains(rows, "gamma") || !strings.Contains(rows, "rate_0.5") {
		t.Errorf("got %+v, want a sum of %v, and:\n%s", total, want, rows)
	}
}
