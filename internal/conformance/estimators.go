package conformance

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// estimator is a way to price that has a kernel, or makes choices, of its own.
type estimator struct {
	name     string
	mc       pricer.MonteCarlo
	model    sim.Model
	products []pricer.Product
}

func estimators() []estimator {
	models, products := Models(), Products()
	lognormal, merton, heston, msv := models[0], models[1], models[2], models[8]
	put, asian, barrier := products[:1], products[1:2], products[4:]
	book := []pricer.Product{put[0], pricer.Digital{Strike: 90, Maturity: 0.5}, pricer.European{Strike: 110, Maturity: 0.5}}
	return []estimator{
		{"Sobol's points with Philox between them", pricer.MonteCarlo{Sampler: pricer.Sobol, Steps: 21}, heston, barrier[:1]},
		{"Sobol's points with pooled noise and jumps", pricer.MonteCarlo{Sampler: pricer.Sobol, Steps: 42}, models[3], asian},
		{"Sobol's points alone", pricer.MonteCarlo{Sampler: pricer.Sobol, Precision: kernels.Single}, merton, asian},
		{"Sobol's points at the start", pricer.MonteCarlo{Sampler: pricer.Sobol}, msv, put},
		{"antithetic paths", pricer.MonteCarlo{Antithetic: true, Steps: 5, Precision: kernels.Single}, heston, barrier},
		{"controls", pricer.MonteCarlo{Control: true, Steps: 6}, heston, asian},
		{"Greeks", pricer.MonteCarlo{Greeks: true, Steps: 5}, heston, put},
		{"early exercise", pricer.MonteCarlo{Steps: 3, UpperBound: true}, models[3], []pricer.Product{pricer.American{Type: market.Put, Strike: 100, Maturity: 0.5, Exercises: 3}}},
		{"a tolerance", pricer.MonteCarlo{Tolerance: 0.02, Paths: 1 << 20, Sampler: pricer.Philox}, lognormal, put},
		{"a tolerance by conditioning", pricer.MonteCarlo{Tolerance: 0.1, Paths: 1 << 20, Steps: 4}, models[3], put},
		{"a tolerance by importance sampling", pricer.MonteCarlo{RelativeTolerance: 0.05, Paths: 1 << 20}, merton, []pricer.Product{pricer.European{Strike: 250, Maturity: 0.5}}},
		{"a book", pricer.MonteCarlo{Paths: 1 << 18}, lognormal, book},
	}
}

// numbers returns all that the estimator finds on a device.
func (e estimator) numbers(ctx context.Context, d device.Device, m market.Market) (all []float64, err error) {
	if e.mc.Device, e.mc.Seed = d, 3; e.mc.Paths == 0 {
		e.mc.Paths = 700
	}
	results, err := e.mc.PriceAll(ctx, m, e.model, e.products)
	for _, r := range results {
		all = append(all, numbersOf(r)...)
	}
	return all, err
}

func numbersOf(r pricer.Result) []float64 {
	var estimates []pricer.Estimate
	addByName := func(parameters map[string]pricer.Estimate) {
		for _, name := range slices.Sorted(maps.Keys(parameters)) {
			estimates = append(estimates, parameters[name])
		}
	}
	if r.Upper != nil {
		estimates = append(estimates, *r.Upper)
	}
	if g := r.Greeks; g != nil {
		estimates = append(estimates, g.Delta, g.Gamma, g.Theta, g.Rate)
		addByName(g.Parameters)
		for i, a := range g.Assets {
			estimates = append(append(estimates, a.Delta, a.Gamma), g.Correlation[i]...)
			addByName(a.Parameters)
		}
	}
	all := []float64{r.Price, r.StdErr, float64(r.Paths)}
	for _, e := range estimates {
		all = append(all, e.Value, e.StdErr)
	}
	return all
}

func checkEstimators(ctx context.Context, d device.Device) error {
	m := market.Flat(100, 0.05, 0.02)
	for _, e := range estimators() {
		got, err := e.numbers(ctx, d, m)
		if err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
		want, err := e.numbers(ctx, portable(), m)
		if err == nil {
			err = sameBits(e.name, got, want)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
