package calib

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Objective names the error whose weighted squares are minimised.
type Objective string

// The objectives.
const (
	Vol      Objective = "vol"      // the error in implied volatility
	Price    Objective = "price"    // the error in discounted price
	Relative Objective = "relative" // the error in price over the quoted price
)

// Weights names what multiplies each squared error. A spread is the ask less
// the bid, as prices.
type Weights string

// The weights. The first three by spread are Pospisil and Sobotka's, and the
// last is Date and Islyayev's.
const (
	Equal      Weights = "equal"
	Vega       Weights = "vega"        // the quote's Black vega
	SpreadSqrt Weights = "spread-sqrt" // 1/sqrt(spread)
	Spread     Weights = "spread"      // 1/spread
	Spread2    Weights = "spread2"     // 1/spread^2
	Spread4    Weights = "spread4"     // 1/spread^4
)

const maxPenalty = 1e12

// Options are what all optimisers share. The zero value is a good choice.
type Options struct {
	// Seed fixes the fit, bit for bit, whatever the device and its threads.
	Seed uint64
	// Device prices the candidates. Nil means [device.Default].
	Device device.Device
	// Progress, unless nil, is called from Fit's goroutine as done rises to total.
	Progress func(done, total int64)

	Objective Objective // empty means Vol
	Weights   Weights   // empty means Equal

	// Start is a guess at some or all parameters, and is always among the
	// candidates. A value outside the search's bounds widens them, unless Bounds
	// sets them. Fix holds parameters at the given values, and overrides Start.
	// "times" in either sets the break points of a time-dependent model.
	Start, Fix sim.Params
	// Bounds replaces a parameter's FitMin and FitMax by any valid range.
	Bounds map[string][2]float64
	// Feller keeps 2 kappa theta >= xi^2, on every piece and in every regime.
	Feller bool
	// Penalty adds, to the weighted mean squared error, so many times the squared
	// distance from Start. Each parameter's range counts as 1, on the scale on
	// which it is searched.
	Penalty float64

	// Method prices the candidates: empty or [pricer.Exact], or one of the
	// model's expansions. The errors of a fit are always the exact pricer's.
	Method pricer.Method
	// Pieces is how many a time-dependent model has, at most one a quoted maturity.
	// Zero means as many as that allows, up to 8; 1 makes the model constant.
	Pieces int
}

// Validate reports what is wrong with fitting the model under these options,
// whatever the quotes.
func (o Options) Validate(model sim.Model) error {
	if _, err := sim.WithValues(model, sim.Values(model)); err != nil {
		return err
	}
	err := cmp.Or(
		checkChoice("calib: objective", o.Objective, Vol, Price, Relative),
		checkChoice("calib: weights", o.Weights, Equal, Vega, SpreadSqrt, Spread, Spread2, Spread4),
		checkRange("calib: penalty", o.Penalty, 0, maxPenalty),
	)
	return err
}

// checkChoice accepts the empty string, which means the default.
func checkChoice[T ~string](name string, x T, choices ...T) error {
	if x == "" || slices.Contains(choices, x) {
		return nil
	}
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	return fmt.Errorf("%s is %.40q, must be one of %s", name, x, strings.Join(names, ", "))
}
