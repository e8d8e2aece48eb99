package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

// longBook is several times as many rows as are read at once.
const longBook = 3 * 4096

type pricedLine struct {
	Price, StdErr float64
	Error         string
}

func TestBookEqualsSingleCalls(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	const common = "price --json --paths 3001 --steps 12 --seed 0 " + heston + " --rate 0.03 "
	products := [][2]string{{"european", ""}, {"asian", "fixings=4"}, {"barrier", "barrier=80;kind=down-in"}}
	text, want := "spot,strike,maturity,product,terms\n", []pricedLine{}
	for range 40 {
		product := products[rng.IntN(len(products))]
		row := []any{85 + 30*rng.Float64(), 70 + 60*rng.Float64(), 2 * rng.Float64(), product[0], product[1]}
		text += fmt.Sprintf("%v,%v,%v,%s,%s\n", row...)
		_, stdout, _ := call(t, "", common+fmt.Sprintf("--spot %v --strike %v --maturity %v --product %s --terms=%s", row...))
		want = append(want, decodeLines[pricedLine](t, stdout)...)
	}
	for _, flags := range []string{"--threads 1", "--threads 5", "--device cpu:go"} {
		status, stdout, stderr := call(t, text, common+"--book - "+flags)
		if got := decodeLines[pricedLine](t, stdout); status != 0 || !slices.Equal(got, want) {
			t.Errorf("%s: status %d, %s\ngot  %v\nwant %v", flags, status, stderr, got, want)
		}
	}
	if _, stdout, _ := call(t, text, common+"--book - --seed 1"); slices.Equal(decodeLines[pricedLine](t, stdout), want) {
		t.Error("seeds 0 and 1 give the same prices")
	}
}

func TestLongBookStaysInOrder(t *testing.T) {
	const rows = longBook
	var text strings.Builder
	text.WriteString("spot\n")
	for i := range rows {
		text.WriteString(strconv.Itoa(i+2) + "\n")
	}
	_, stdout, stderr := call(t, text.String(), "price --json --book - --model black-scholes --params sigma=0 --maturity 1 --strike 1 --method exact")
	got := decodeLines[pricedLine](t, stdout)
	if len(got) != rows {
		t.Fatalf("%d lines, want %d; %s", len(got), rows, stderr)
	}
	for i, line := range got {
		if math.Abs(line.Price-float64(i+1)) > 1e-9 {
			t.Fatalf("row %d: %+v", i, line)
		}
	}
}

func TestReferenceFilesAreBooks(t *testing.T) {
	for path, flags := range map[string]string{
		"../../internal/reference/vanillas.csv":        "--method exact",
		"../../../shared/reference/vanilla_affine.csv": "--method exact",
		"../../../shared/reference/exotics.csv":        "--paths 8192",
	} {
		if _, err := os.Stat(path); err != nil && strings.Contains(path, "shared") {
			continue
		}
		reader := csv.NewReader(strings.NewReader(readFile(t, path)))
		reader.Comment = '#'
		records, err := reader.ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		_, stdout, stderr := call(t, "", "price --json --book "+path+" "+flags)
		got := decodeLines[pricedLine](t, stdout)
		if len(got) != len(records)-1 {
			t.Fatalf("%s: %d lines for %d rows; %s", path, len(got), len(records)-1, stderr)
		}
		for i, record := range records[1:] {
			cell := func(name string) string { return record[slices.Index(records[0], name)] }
			if !slices.Contains(service.ModelNames(), cell("model")) || slices.Contains(records[0], "product") && !slices.Contains(service.ProductNames(), cell("product")) {
				if got[i].Error == "" {
					t.Errorf("%s: %v has no error", path, record)
				}
				continue
			}
			want, _ := strconv.ParseFloat(cell("price"), 64)
			spot, _ := strconv.ParseFloat(cell("spot"), 64)
			if got[i].Error != "" || math.Abs(got[i].Price-want) > 4*got[i].StdErr+1e-8*spot {
				t.Errorf("%s: %v gives %+v", path, record, got[i])
			}
		}
	}
}

func TestBookFaults(t *testing.T) {
	for text, want := range map[string]string{
		"strike,Strike\n1,2\n":                     "two columns are named strike",
		"strike,type\n":                            "no trades",
		"strike,model\n1,a\u009b31m\u202eb\n":      "line 2: model is",
		"strike,terms\n1,a\u009b=1;a\u009b=\u007f": "a is given twice",
	} {
		status, stdout, stderr := call(t, text, smallBook)
		if status != 1 || !strings.Contains(stderr, want) || strings.ContainsAny(stdout+stderr, "\u009b\u202e\u007f") {
			t.Errorf("%q: status %d, stdout %q, stderr %q", text, status, stdout, stderr)
		}
	}
}

// The workbook is synthetic. Under "rate (%)" it holds 0.05, formatted as a percentage.
func TestBookWithPercentCells(t *testing.T) {
	status, stdout, stderr := call(t, "", "price --json --book testdata/book-with-percent-cells.xlsx")
	if got := decodeLines[pricedLine](t, stdout); status != 0 || stderr != "" || len(got) != 1 || math.Abs(got[0].Price-10.450584) > 1e-6 {
		t.Errorf("status %d, stdout %q, stderr %q", status, stdout, stderr)
	}
}

func FuzzBook(f *testing.F) {
	f.Add("strike,type\n100,put\n")
	f.Add("Params;Rate (%);terms\nsigma=0.1;2,5;\"type=put;strike=3\"\n")
	f.Fuzz(func(t *testing.T, text string) {
		status, _, stderr := call(t, text, smallBook+" --steps 2 --json")
		if status > 1 || status == 1 && !strings.HasPrefix(stderr, "mcbench: ") {
			t.Errorf("status %d, stderr %q", status, stderr)
		}
	})
}
