// Package limit holds the limits of size that more than one package enforces. The
// library refuses a value beyond one, and mcbench refuses the flag before any work.
package limit

// Of a simulation.
const (
	Paths         = 1_000_000_000_000
	RecordedDates = 50_000 // at which whole paths are kept
	Threads       = 4096
)

// Of a maturity, in years.
const (
	ProductMaturity = 100
	FormulaMaturity = 1000 // for a transform, an expansion or a quote to fit
)

// Of a fit.
const (
	MinPopulation = 4 // of the genetic algorithm
	Population    = 100_000
	Generations   = 100_000
	Pieces        = 32      // of a time-dependent model
	MinFitPaths   = 1 << 10 // of the polish of a fit by simulation
	FitPaths      = 1 << 19 // twice as many fill a scramble of Sobol points
)

// Of the batches that are joined into one.
const (
	JoinedBatches = 1 << 15
	JoinedCost    = 1 << 24 // operations of one lane of each, which bounds the words of their schedules
)

// Dividends is the most discrete dividends of one market: some years of an index's.
const Dividends = 2000

// SameTime is the years within which a time and an ex-date count as one. Such a time sees the spot after the drop.
const SameTime = 1e-9

// Assets is the most of one basket.
const Assets = 64
