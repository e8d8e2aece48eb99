package papers_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/bench/papers"
	"github.com/pathwise/pathwise/internal/reference"
)

func run(name string) []papers.Table {
	experiments := papers.Experiments()
	e := experiments[slices.IndexFunc(experiments, func(e papers.Experiment) bool { return e.Name == name })]
	tables, err := e.Run(context.Background(), papers.Setup{Paths: 4096})
	if err != nil {
		log.Fatal(err)
	}
	return tables
}

func TestGobetsTables(t *testing.T) {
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

func Example() {
	table := run("he-zhu")[0]
	fmt.Printf("%s at one month: %.4f\n", table.Columns[1], table.Rows[1][1])
	// Output: price_error at one month: 0.0085
}
