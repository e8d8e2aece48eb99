//go:build unix

// Seeds prices one trade with one seed after another in a warm process, and times each price.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/bench/peers/internal/clock"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const fewestSeeds = 3

type job func(context.Context, pricer.MonteCarlo) (pricer.Result, error)

func single(m market.Market, model sim.Model, product pricer.Product) job {
	return func(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
		return mc.Price(ctx, m, model, product)
	}
}

// find returns the standard call, a workload, or the first trade on a product in [reference.Benchmarks].
func find(name string) (job, error) {
	if call := bench.Standard(sim.Heston{}); name == call.Name {
		return single(market.Flat(100, 0.05, 0), call.Model, call.Product), nil
	}
	for _, w := range bench.Workloads() {
		if w.Name == name {
			return func(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
				return mc.PriceBasket(ctx, w.Basket, w.Product)
			}, nil
		}
	}
	for _, row := range reference.Benchmarks() {
		if row.Product == name {
			model, err := sim.New(row.Model, row.Params)
			if err != nil {
				return nil, err
			}
			product, err := pricer.NewProduct(row.Product, row.Maturity, row.Terms)
			return single(row.Market(), model, product), err
		}
	}
	return nil, fmt.Errorf("there is no trade %q", name)
}

type timing struct {
	Price   float64 `json:"price"`
	StdErr  float64 `json:"stderr"`
	Paths   int64   `json:"paths"`
	Steps   int     `json:"steps"`
	Seconds float64 `json:"seconds"`
	CPU     float64 `json:"cpu_seconds"`
}

// measure stops early when the budget is spent. Seed 0 compiles the kernels, and does not count.
func measure(ctx context.Context, price job, mc pricer.MonteCarlo, seeds int, budget time.Duration) ([]timing, error) {
	var all []timing
	for first := clock.CPU(); len(all) <= seeds && (len(all) <= fewestSeeds || clock.CPU()-first < budget); mc.Seed++ {
		began, cpu := time.Now(), clock.CPU()
		r, err := price(ctx, mc)
		if err != nil {
			return nil, err
		}
		all = append(all, timing{r.Price, r.StdErr, r.Paths, r.Steps, time.Since(began).Seconds(), (clock.CPU() - cpu).Seconds()})
	}
	return all[1:], nil
}

func run() (err error) {
	var mc pricer.MonteCarlo
	flag.Float64Var(&mc.Tolerance, "tolerance", 0, "without one, the run takes QE, Sobol's points and controls")
	flag.Int64Var(&mc.Paths, "paths", 0, "to simulate")
	flag.IntVar(&mc.Steps, "steps", 0, "of each path")
	flag.TextVar(&mc.Precision, "precision", kernels.Double, "of the simulation")
	on, threads := flag.String("device", "cpu", "on which to price"), flag.Int("threads", 1, "of the device")
	seeds, budget := flag.Int("seeds", 100, "the most to take"), flag.Duration("budget", time.Hour, "of CPU time")
	flag.Parse()
	if mc.Tolerance == 0 {
		mc.Scheme, mc.Sampler, mc.Control = sim.QE, pricer.Sobol, true
	}
	price, err := find(flag.Arg(0))
	if err != nil {
		return err
	}
	if mc.Device, err = device.Open(*on, device.Options{Threads: *threads}); err != nil {
		return err
	}
	defer func() { _ = mc.Device.Close() }()
	all, err := measure(context.Background(), price, mc, *seeds, *budget)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(all)
}

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}
