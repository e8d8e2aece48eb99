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
	"github.com/pathwise/pathwise/kernels"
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

// result has the least CPU time of some runs.
type result struct {
	pricer.Result
	Seconds float64
}

func measure(ctx context.Context, w bench.Workload, runs int) (r result, err error) {
	small := w.Settings
	small.Paths = kernels.ChunkLanes
	_, err = small.PriceBasket(ctx, w.Basket, w.Product) // compiles
	for r.Seconds = math.Inf(1); runs > 0 && err == nil; runs-- {
		began := clock.CPU()
		r.Result, err = w.Settings.PriceBasket(ctx, w.Basket, w.Product)
		r.Seconds = min(r.Seconds, (clock.CPU() - began).Seconds())
	}
	return r, err
}

func run(name, on string, runs int) (any, error) {
	all := bench.Workloads()
	i := slices.IndexFunc(all, func(w bench.Workload) bool { return w.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("there is no workload %q", name)
	}
	w := all[i]
	if runs == 0 {
		return describe(w), nil
	}
	d, err := device.Open(on, device.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	defer func() { _ = d.Close() }()
	w.Settings.Device = d
	return measure(context.Background(), w, runs)
}

func main() {
	on, runs := flag.String("device", "cpu", "on which to price"), flag.Int("runs", 0, "to time; 0 prints the terms")
	flag.Parse()
	out, err := run(flag.Arg(0), *on, *runs)
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(out)
	}
	if err != nil {
		log.Fatal(err)
	}
}
