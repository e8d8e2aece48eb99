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

	Upper         *estimateJSON            `json:"upper,omitempty"`
	Greeks        *greeksJSON              `json:"greeks,omitempty"`
	Sensitivities map[string]estimateJSON  `json:"sensitivities,omitempty"`
	Assets        ByAsset[assetGreeksJSON] `json:"assets,omitempty"`
	Correlation   [][]estimateJSON         `json:"correlation,omitempty"`

	VegasJSON

	Dividends []market.Dividend `json:"dividends,omitempty"` // those to come

	Schedule []EventJSON `json:"schedule,omitempty"`

	Warnings []string          `json:"warnings,omitempty"`
	Fit      *FitJSON          `json:"fit,omitempty"`
	Fits     ByAsset[*FitJSON] `json:"fits,omitempty"`
}

func newPriceJSON(r pricer.Result) PriceJSON {
	object := PriceJSON{
		Price: r.Price, StdErr: r.StdErr, Method: r.Method, Scheme: r.Scheme, Device: r.Device, Precision: r.Precision,
		Paths: r.Paths, Steps: r.Steps, Seed: r.Seed, Seconds: r.Elapsed.Seconds(), Throughput: bench.Throughput(r),
		Sampler: r.Sampler, Antithetic: r.Antithetic, Controls: r.Controls, Bias: r.Bias,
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

type greeksJSON struct {
	Delta *estimateJSON `json:"delta,omitempty"` // several assets have one each instead
	Gamma *estimateJSON `json:"gamma,omitempty"`
	Theta estimateJSON  `json:"theta"`
	Rate  estimateJSON  `json:"rate"`
}

type assetGreeksJSON struct {
	Delta         estimateJSON            `json:"delta"`
	Gamma         estimateJSON            `json:"gamma"`
	Sensitivities map[string]estimateJSON `json:"sensitivities"`
}

func (p *PriceJSON) addGreeks(g *pricer.Greeks) {
	p.Greeks = &greeksJSON{Theta: estimateJSON(g.Theta), Rate: estimateJSON(g.Rate)}
	if len(g.Assets) <= 1 {
		p.Greeks.Delta, p.Greeks.Gamma, p.Sensitivities = new(estimateJSON(g.Delta)), new(estimateJSON(g.Gamma)), newSensitivitiesJSON(g.Parameters)
	}
	for i, a := range g.Assets {
		own := assetGreeksJSON{estimateJSON(a.Delta), estimateJSON(a.Gamma), newSensitivitiesJSON(a.Parameters)}
		var row []estimateJSON
		for _, e := range g.Correlation[i] {
			row = append(row, estimateJSON(e))
		}
		p.Assets, p.Correlation = append(p.Assets, Named[assetGreeksJSON]{a.Name, own}), append(p.Correlation, row)
	}
}

func newSensitivitiesJSON(parameters map[string]pricer.Estimate) map[string]estimateJSON {
	sensitivities := map[string]estimateJSON{}
	for name, e := range parameters {
		sensitivities[name] = estimateJSON(e)
	}
	return sensitivities
}
