package service

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/pricer/hedge"
	"github.com/pathwise/pathwise/sim"
)

var hedgeQuantiles = []float64{0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99}

// HedgeResponse is what a hedging experiment found.
type HedgeResponse struct {
	hedge.Result
	Market    market.Market
	World     sim.Model
	Trade     pricer.European
	Precision kernels.Precision
	Seed      uint64
}

type hedgeOptionJSON struct {
	Strike   float64 `json:"strike"`
	Maturity float64 `json:"maturity"`
}

// HedgeJSON is the outcome of one strategy on one schedule.
type HedgeJSON struct {
	Strategy    hedge.Strategy     `json:"strategy"`
	Rebalances  int                `json:"rebalances"`
	Mean        float64            `json:"mean"`
	StdErr      float64            `json:"stderr"`
	StdDev      float64            `json:"stddev"`
	Skew        float64            `json:"skew"`
	Quantiles   map[string]float64 `json:"quantiles"`
	Confidence  float64            `json:"confidence"`
	ValueAtRisk float64            `json:"value_at_risk"`
	Shortfall   float64            `json:"expected_shortfall"`
	Costs       float64            `json:"costs"`
	Premium     float64            `json:"premium"`
	Model       string             `json:"model"`
	HedgeModel  string             `json:"hedge_model"`
	HedgeParams sim.Params         `json:"hedge_params"`
	Options     []hedgeOptionJSON  `json:"hedge_options"`
	TableError  float64            `json:"table_error"`
	Scheme      sim.Scheme         `json:"scheme"`
	Device      string             `json:"device"`
	Precision   kernels.Precision  `json:"precision"`
	Paths       int                `json:"paths"`
	Steps       int                `json:"steps"`
	Seed        uint64             `json:"seed"`
	Seconds     float64            `json:"seconds"`
	Warnings    []string           `json:"warnings,omitempty"`
}

// JSON returns an object for each outcome.
func (r *HedgeResponse) JSON() (objects []HedgeJSON) {
	for _, o := range r.Outcomes {
		object := HedgeJSON{
			Strategy: o.Strategy, Rebalances: o.Rebalances, Mean: o.Mean, StdErr: o.StdErr, StdDev: o.StdDev, Skew: o.Skew,
			Quantiles: map[string]float64{}, Confidence: r.Confidence, ValueAtRisk: o.ValueAtRisk, Shortfall: o.Shortfall,
			Costs: o.Costs, Premium: r.Premium, Model: r.World.Info().Name, HedgeModel: r.Hedger.Info().Name,
			HedgeParams: sim.ParamsOf(r.Hedger), Options: []hedgeOptionJSON{}, TableError: r.TableError,
			Scheme: r.Scheme, Device: r.Device, Precision: r.Precision, Paths: len(o.Profits), Steps: o.Steps, Seed: r.Seed,
			Seconds: r.Elapsed.Seconds(), Warnings: r.Warnings,
		}
		for i, x := range o.Quantiles(hedgeQuantiles...) {
			object.Quantiles[fmt.Sprint(hedgeQuantiles[i])] = x
		}
		for _, option := range r.Options[:slices.Index(hedge.Strategies(), o.Strategy)] {
			object.Options = append(object.Options, hedgeOptionJSON(option))
		}
		objects = append(objects, object)
	}
	return objects
}
