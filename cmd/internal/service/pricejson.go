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
	Bias       float64        `json:"bias,omitempty"`

	Upper         *estimateJSON           `json:"upper,omitempty"`
	Greeks        *greeksJSON             `json:"greeks,omitempty"`
	Sensitivities map[string]estimateJSON `json:"sensitivities,omitempty"`

	Dividends []market.Dividend `json:"dividends,omitempty"` // those to come

	Schedule []EventJSON `json:"schedule,omitempty"`

	Warnings []string `json:"warnings,omitempty"`
	Fit      *FitJSON `json:"fit,omitempty"`
}

func newPriceJSON(r pricer.Result) PriceJSON {
	greeks, sensitivities := newGreeksJSON(r.Greeks)
	return PriceJSON{
		Price: r.Price, StdErr: r.StdErr, Method: r.Method, Scheme: r.Scheme, Device: r.Device, Precision: r.Precision,
		Paths: r.Paths, Steps: r.Steps, Seed: r.Seed, Seconds: r.Elapsed.Seconds(), Throughput: bench.Throughput(r),
		Sampler: r.Sampler, Antithetic: r.Antithetic, Controls: r.Controls, Bias: r.Bias,
		Upper: (*estimateJSON)(r.Upper), Greeks: greeks, Sensitivities: sensitivities, Warnings: r.Warnings,
	}
}

// JSON returns the response as it is printed.
func (r *PriceResponse) JSON() PriceJSON {
	object := newPriceJSON(r.Result)
	object.Schedule = r.Schedule
	object.Dividends = r.Trade.Market.Dividends
	if r.Fit != nil {
		object.Fit = r.Fit.JSON()
	}
	return object
}

type estimateJSON struct {
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr"`
}

type greeksJSON struct {
	Delta estimateJSON `json:"delta"`
	Gamma estimateJSON `json:"gamma"`
	Theta estimateJSON `json:"theta"`
	Rate  estimateJSON `json:"rate"`
}

func newGreeksJSON(g *pricer.Greeks) (*greeksJSON, map[string]estimateJSON) {
	if g == nil {
		return nil, nil
	}
	sensitivities := map[string]estimateJSON{}
	for name, e := range g.Parameters {
		sensitivities[name] = estimateJSON(e)
	}
	return &greeksJSON{estimateJSON(g.Delta), estimateJSON(g.Gamma), estimateJSON(g.Theta), estimateJSON(g.Rate)}, sensitivities
}
