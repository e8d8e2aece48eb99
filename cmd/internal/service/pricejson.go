package service

import (
	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// PriceJSON is a price, and how it was found.
type PriceJSON struct {
	Price      float64           `json:"price"`
	StdErr     float64           `json:"stderr"`
	Method     pricer.Method     `json:"method"`
	Scheme     sim.Scheme        `json:"scheme"`
	Device     string            `json:"device"`
	Precision  kernels.Precision `json:"precision"`
	Paths      int64             `json:"paths"`
	Steps      int               `json:"steps"`
	Seed       uint64            `json:"seed"`
	Seconds    float64           `json:"seconds"`
	Throughput float64           `json:"path_steps_per_second"`

	Sampler    pricer.Sampler `json:"sampler,omitempty"`
	Antithetic bool           `json:"antithetic,omitempty"`
	Controls   []string       `json:"controls,omitempty"`
	Techniques []string       `json:"techniques,omitempty"`
	Bias       float64        `json:"bias,omitempty"`

	Upper *estimateJSON `json:"upper,omitempty"`
	RiskJSON

	Dividends []market.Dividend `json:"dividends,omitempty"` // those to come

	Schedule []EventJSON `json:"schedule,omitempty"`

	Warnings []string          `json:"warnings,omitempty"`
	Fit      *FitJSON          `json:"fit,omitempty"`
	Fits     ByAsset[*FitJSON] `json:"fits,omitempty"`
}

// RiskJSON is how a price or a total moves with the market.
type RiskJSON struct {
	Greeks        *greeksJSON              `json:"greeks,omitempty"`
	Sensitivities map[string]*greekJSON    `json:"sensitivities,omitempty"`
	Assets        ByAsset[assetGreeksJSON] `json:"assets,omitempty"`
	Correlation   [][]greekJSON            `json:"correlation,omitempty"`
	ByRates       []curveGreekJSON         `json:"rate_sensitivities,omitempty"`
	ByDividends   []curveGreekJSON         `json:"dividend_sensitivities,omitempty"`

	VegasJSON
	Ladder []RungJSON `json:"ladder,omitempty"`
}

func newPriceJSON(r pricer.Result) PriceJSON {
	object := PriceJSON{
		Price: r.Price, StdErr: r.StdErr, Method: r.Method, Scheme: r.Scheme, Device: r.Device, Precision: r.Precision,
		Paths: r.Paths, Steps: r.Steps, Seed: r.Seed, Seconds: r.Elapsed.Seconds(), Throughput: bench.Throughput(r),
		Sampler: r.Sampler, Antithetic: r.Antithetic, Controls: r.Controls, Techniques: r.Techniques, Bias: r.Bias,
		Upper: (*estimateJSON)(r.Upper), Warnings: r.Warnings,
	}
	if r.Greeks != nil {
		object.addGreeks(r.Greeks)
	}
	return object
}

// JSON returns the response as it is printed.
func (r *PriceResponse) JSON() PriceJSON {
	object := newPriceJSON(r.Result)
	object.Schedule, object.VegasJSON = r.Schedule, r.Vegas.JSON()
	object.Ladder = r.Ladder.json(nil)
	object.Dividends = r.Trade.Market.Dividends
	for _, fit := range r.Fits {
		if fit.Name == "" {
			object.Fit = fit.Value.JSON()
		} else {
			object.Fits = append(object.Fits, Named[*FitJSON]{fit.Name, fit.Value.JSON()})
		}
	}
	return object
}

type estimateJSON struct {
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr"`
}
