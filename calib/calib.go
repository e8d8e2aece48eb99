// Package calib fits a model to a surface of option quotes.
//
// By default it minimises the squared error in implied volatility, with [Liquid]
// weights for a chain of prices and [Equal] ones for a surface of volatilities. It
// keeps inside the bounds that the model's [sim.Info] gives, and needs no
// starting guess; [Options] change all of these. The search prices batches of
// candidates on a [device.Device] by a cheap surrogate. The last steps, and every
// error that is reported, use the exact pricer. A model that has none is fitted by
// simulation. See docs/calibration.md for the methods and the format of a saved fit.
package calib

import (
	"context"
	"time"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Optimizer finds the parameters that best fit a surface: [Genetic],
// [Annealing] or [LeastSquares].
type Optimizer interface {
	// Fit fits a model of the given type, whose values play no part. The Cumulant
	// of a model from another package must be a formula whose source is
	// registered with package kernels. One without a Cumulant must be a [sim.Dynamics].
	//
	// The local volatility of a [sim.LocalVol] or a [sim.SLV] is fitted by least
	// squares under every optimiser, with weights that come from the spreads. The
	// optimiser and its [Options] then find the Heston parameters of the latter.
	// Shift and mixing are 0 and 1, unless Fix gives them.
	//
	// Under cash dividends the model is that of the spot less their value; see [market.Dividend].
	// Quotes that this rules out, such as those struck below that value, are left out with a warning.
	//
	// A surface may have up to 200,000 quotes and 5,000 maturities.
	Fit(ctx context.Context, model sim.Model, surface market.Surface) (Fit, error)
}

// Fit is a calibrated model, the market that it belongs to, and how it was found.
type Fit struct {
	Model  sim.Model // of the type that was passed in
	Market market.Market
	Date   string // of the quotes: YYYY-MM-DD, or empty when unknown
	Quotes int    // how many there were, those without a weight included
	Errors Errors // by the exact pricer, or on fresh paths if the fit is by simulation

	Method      pricer.Method // that priced the candidates
	Approximate *Errors       // by Method if it is an expansion, and else nil
	Simulation  *Simulation   // that gave Errors, if Method is [pricer.Simulation], and else nil

	// LeverageGap is, for a [sim.SLV], the root mean square distance in implied volatility
	// from simulated prices to those of its local volatility, at the quotes from 1 to 99
	// delta. Errors are those of the local volatility. It is zero if it was not measured.
	LeverageGap float64

	// StdErrs are the standard errors of the parameters, if the weighted errors
	// are independent and alike. A parameter is absent if it is fixed or the
	// quotes do not determine it; such a piece among others has zero.
	StdErrs sim.Params
	// History is the least root mean square of the weighted errors so far, by
	// generation and then by iteration. All but the last are the search's estimates.
	History []float64

	Evaluations int // how many sets of parameters were priced
	Elapsed     time.Duration
	Device      string   // the name of what ran the search; "cpu" if that was plain Go
	Stop        string   // why it stopped, in words
	Warnings    []string // such as a parameter that ended on a bound; see also [Fit.WarningsAt]
	Settings    Settings // zero in a fit that was saved as version 1

	expiries []expiry // likewise
	origin   origin   // likewise
	priced   *priced  // nil unless it was just made by simulation
}

// Settings records how a fit was made. An optimiser fills in its [Options], with
// the defaults that it chose. File and Filters are for the caller who read the quotes.
type Settings struct {
	Objective Objective             `json:"objective,omitempty"`
	Weights   Weights               `json:"weights,omitempty"`
	Seed      uint64                `json:"seed"`
	Start     sim.Params            `json:"start,omitempty"`
	Fix       sim.Params            `json:"fix,omitempty"`
	Bounds    map[string][2]float64 `json:"bounds,omitempty"`
	Feller    bool                  `json:"feller,omitempty"`
	Penalty   float64               `json:"penalty,omitempty"`

	File string `json:"file,omitempty"` // of the quotes
	// Filters says how the quotes were read and chosen, by the names of mcbench's
	// flags: "max-maturity" may be "2".
	Filters map[string]string `json:"filters,omitempty"`
}

// Errors measures the distance from a model to the quotes. A price is the
// discounted price of the quoted call or put, in the currency of the spot. AAE,
// AARE and MAE are those of Pospisil and Sobotka, equations 45 to 47.
type Errors struct {
	RMSEVol   float64 `json:"rmse_vol"`   // root mean square error in volatility, as a decimal
	RMSEPrice float64 `json:"rmse_price"` // root mean square error in price
	AAE       float64 `json:"aae"`        // average absolute error in price
	AARE      float64 `json:"aare"`       // average absolute error over the quoted price, as a decimal
	MAE       float64 `json:"mae"`        // maximum absolute error in price
	// ATMVol is the root mean square, over the expiries, of the error in volatility at
	// the forward. That error is linear in strike between the quotes on either side,
	// or is the nearest quote's if all lie on one side. An expiry with no quote within
	// one standard deviation of the forward is left out, unless all are such.
	ATMVol float64 `json:"atm_vol,omitempty"`
}
