//go:build unix

// Baskets gives the peers the terms of a workload of package bench, and times pathwise on it.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"slices"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/bench/peers/internal/clock"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// A table of local volatilities has so many evenly spaced values of ln(S/F), from -reach to reach.
const nodes, reach = 513, 2.0

type terms struct {
	Rate             float64
	Spots, Yields    []float64
	Correlation      [][]float64
	Product          pricer.Product
	Paths            int64
	Steps            int
	Tolerance, Reach float64
	Heston           []sim.Heston
	Vols             [][][]float64 // by asset and by day, in the middle of the day
}

func describe(w bench.Workload) terms {
	t := terms{Correlation: w.Basket.Correlation, Product: w.Product, Paths: w.Settings.Paths, Steps: w.Settings.Steps, Tolerance: w.Settings.Tolerance, Reach: reach}
	for _, a := range w.Basket.Assets {
		t.Rate, t.Spots, t.Yields = a.Market.Rate.Rate(1), append(t.Spots, a.Market.Spot), append(t.Yields, a.Market.Dividend.Rate(1))
		switch model := a.Model.(type) {
		case sim.Heston:
			t.Heston = append(t.Heston, model)
		case sim.LocalVol:
			t.Vols = append(t.Vols, tabulate(model.Surface, w.Product.(pricer.Autocallable).Monitoring))
		}
	}
	return t
}

func tabulate(surface sim.LocalSurface, days []float64) (table [][]float64) {
	for _, end := range days {
		row := make([]float64, nodes)
		for k := range row {
			row[k] = math.Round(1e7*surface.Vol(end-days[0]/2, reach*(2*float64(k)/(nodes-1)-1))) / 1e7
		}
		table = append(table, row)
	}
	return table
}

// result has the CPU time of a run.
type result struct {
	pricer.Result
	Seconds float64
}

// measure runs the seeds from 1 on. Each runs twice, since its controls may need a kernel of their own compiled.
func measure(ctx context.Context, w bench.Workload, seeds int) ([]result, error) {
	results := make([]result, seeds)
	for run := range 2 * seeds {
		w.Settings.Seed = uint64(1 + run/2)
		began := clock.CPU()
		r, err := w.Settings.PriceBasket(ctx, w.Basket, w.Product)
		if err != nil {
			return nil, err
		}
		results[run/2] = result{r, (clock.CPU() - began).Seconds()}
	}
	return results, nil
}

func run(name, on string, seeds int, tolerance float64) (any, error) {
	all := bench.Workloads()
	i := slices.IndexFunc(all, func(w bench.Workload) bool { return w.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("there is no workload %q", name)
	}
	w := all[i]
	if tolerance > 0 {
		w.Settings = pricer.MonteCarlo{Tolerance: tolerance, Greeks: w.Settings.Greeks}
	}
	if seeds == 0 {
		return describe(w), nil
	}
	d, err := device.Open(on, device.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	defer func() { _ = d.Close() }()
	w.Settings.Device = d
	return measure(context.Background(), w, seeds)
}

func main() {
	on, seeds := flag.String("device", "cpu", "on which to price"), flag.Int("seeds", 0, "to time; 0 prints the terms")
	tolerance := flag.Float64("tolerance", 0, "in place of the workload's paths and steps")
	flag.Parse()
	out, err := run(flag.Arg(0), *on, *seeds, *tolerance)
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(out)
	}
	if err != nil {
		log.Fatal(err)
	}
}
