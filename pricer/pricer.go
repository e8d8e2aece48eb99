// Package pricer prices options on the models of package sim: by simulation
// with [MonteCarlo], and those that have a formula also with [Analytic].
//
// A product names its dates and says what it pays; a model moves the spot. They
// meet only in the simulation's kernel, so every product has every model.
package pricer

import (
	"time"

	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/internal/noise"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// Product is a trade: [European], [Asian], [Barrier], [DoubleBarrier], [Touch], [Digital],
// [Lookback], [ForwardStart], [Cliquet], [American], [Autocallable] or [VarianceSwap].
type Product interface {
	// resolve validates the terms, and returns all that the pricers may know of them. The name is set even with an error.
	// The underlying gives what the terms leave to it, such as an initial level or the ex-dates.
	resolve(u contract.Underlying) (contract.Contract, error)
}

// Result is a price and how it was found. The fields from Scheme to Bias belong to simulation.
type Result struct {
	Price  float64
	StdErr float64 // of Price; 0 for a deterministic method
	Method Method
	Device string // what did the work, such as "cpu:avx2"

	Scheme    sim.Scheme
	Sampler   Sampler
	Precision kernels.Precision
	Paths     int64
	Steps     int
	Seed      uint64

	Antithetic bool
	Controls   []string // the control variates that were used
	Techniques []string // what else a tolerance chose: "conditioning", "importance-sampling" or "two-levels", of which Paths and Steps are the finer's
	Bias       float64  // about what the time step adds to the price or takes from it; 0 unless a Tolerance or a very small StdErr had it measured

	Greeks *Greeks // nil unless asked for
	// Upper, if asked for, is the dual bound of a product with early exercise: the price, plus the most that its simulated policy loses.
	Upper *Estimate

	Elapsed  time.Duration
	Warnings []string // reasons to trust the price less, and faults that were overcome

	gradient *gradient.Batches         // nil unless asked for
	noise    map[Estimate]*noise.Noise // of the price and each Greek, with Totals
}
