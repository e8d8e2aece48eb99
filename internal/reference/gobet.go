package reference

import (
	_ "embed"

	"github.com/pathwise/pathwise/sim"
)

//go:embed gobet_tables.csv
var gobetTables string

// Cell is one cell of the error tables in Gobet's slides, "Approximative closed
// formulas for models with local/stochastic volatility", beside the same cell
// recomputed. BP means basis points of implied volatility.
type Cell struct {
	Table, Model                           string
	Params                                 sim.Params
	Spot, Rate, Dividend, Maturity, Strike float64
	Method                                 string  // "expansion-as-printed" keeps the slides' misprint
	ApproxVol, ExactVol                    float64 // recomputed, to 8 decimals
	PublishedBP                            float64 // as printed
	PublishedSign                          float64 // -1 where the slides print exact less approximate
	ErrorBP                                float64 // ApproxVol less ExactVol
	DifferenceBP                           float64 // ErrorBP less PublishedSign times PublishedBP
	MatchToleranceBP                       float64
	Reproduced                             string // "yes" if the difference is within the tolerance, "no", or "n/a"
}

// GobetTables returns the cells of all tables.
func GobetTables() []Cell {
	var cells []Cell
	for _, r := range read(gobetTables)[1:] {
		cells = append(cells, Cell{
			Table: r[0], Model: r[1], Params: params(r[2]),
			Spot: number(r[3]), Rate: number(r[4]), Dividend: number(r[5]), Maturity: number(r[6]), Strike: number(r[7]),
			Method: r[8], ApproxVol: number(r[9]), ExactVol: number(r[10]),
			PublishedBP: number(r[11]), PublishedSign: number(r[12]), ErrorBP: number(r[13]), DifferenceBP: number(r[14]),
			MatchToleranceBP: number(r[15]), Reproduced: r[16],
		})
	}
	return cells
}
