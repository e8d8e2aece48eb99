// This program fits the Heston model to a quote file and prices an Asian option on the fit:
//
//	go run ./examples/library examples/dax-2002-07-05.csv
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: library QUOTES.csv")
	}
	if err := run(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, path string) error {
	days, err := chain.ReadFile(path, chain.Options{})
	if err != nil {
		return err
	}
	fit, err := calib.Genetic{}.Fit(ctx, sim.Heston{}, days[0].Surface)
	if err != nil {
		return err
	}
	fmt.Printf("fitted %d quotes to %.2f volatility points: %+.3f\n", fit.Quotes, 100*fit.Errors.RMSEVol, fit.Model)

	trade := pricer.Asian{Type: market.Call, Strike: fit.Market.Spot, Maturity: 0.5, Fixings: 6}
	result, err := pricer.MonteCarlo{}.Price(ctx, fit.Market, fit.Model, trade)
	if err != nil {
		return err
	}
	fmt.Printf("Asian call: %.2f ± %.2f, from %d paths of %d steps on %s\n",
		result.Price, result.StdErr, result.Paths, result.Steps, result.Device)
	return nil
}
