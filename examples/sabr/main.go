// This program adds a model, SABR, as a module of your own would. It prices a
// smile beside Hagan's formula and a barrier option, and then fits the model to quotes:
//
//	go run ./examples/sabr
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

func main() {
	paths := flag.Int64("paths", 1<<18, "paths for each price")
	flag.Parse()
	log.SetFlags(0)
	if err := run(context.Background(), pricer.MonteCarlo{Paths: *paths}); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, mc pricer.MonteCarlo) error {
	const maturity = 1
	model, m := SABR{Alpha: 0.2, Beta: 0.5, Nu: 0.4, Rho: -0.3}, market.Flat(100, 0.03, 0)
	forward, discount := m.Forward(maturity), m.Discount(maturity)

	fmt.Println("strike  simulated vol  Hagan, in percent")
	for _, strike := range []float64{70, 85, 100, 115, 130} {
		option := pricer.European{Type: market.Call, Strike: strike, Maturity: maturity}
		if strike < forward {
			option.Type = market.Put
		}
		r, err := mc.Price(ctx, m, model, option)
		if err != nil {
			return err
		}
		vol, err := market.ImpliedVol(option.Type, forward, strike, maturity, r.Price/discount)
		if err != nil {
			return err
		}
		stdErr := r.StdErr / discount / market.BlackVega(forward, strike, maturity, vol)
		fmt.Printf("%6.0f  %6.2f ± %.2f  %5.2f\n", strike, 100*vol, 100*stdErr, 100*model.hagan(strike/forward, maturity))
	}

	r, err := mc.Price(ctx, m, model, pricer.Barrier{Type: market.Call, Strike: 100, Maturity: maturity, Barrier: 85, Kind: pricer.DownOut})
	if err != nil {
		return err
	}
	fmt.Printf("down-and-out call: %.3f ± %.3f, in %d steps on %s\n", r.Price, r.StdErr, r.Steps, r.Device)

	fit, err := fitToHagan(ctx, m, model)
	if err != nil {
		return err
	}
	fmt.Printf("fitted to Hagan's smiles: %.3f, off by %.1f bp with %.1f bp of noise\n", fit.Model, 1e4*fit.Errors.RMSEVol, 1e4*fit.Simulation.Noise)
	return nil
}
