package pricer_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	model := sim.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.4, Rho: -0.7}
	trade := pricer.Asian{Type: market.Call, Strike: 100, Maturity: 1, Fixings: 12}
	result, err := pricer.MonteCarlo{Paths: 100_000}.Price(context.Background(), market.Flat(100, 0.05, 0.02), model, trade)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f ± %.2f\n", result.Price, result.StdErr)
	// Output: 5.6 ± 0.02
}

func ExampleAnalytic() {
	model := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	trade := pricer.European{Type: market.Call, Strike: 100, Maturity: 1}
	result, err := pricer.Analytic{}.Price(context.Background(), market.Flat(100, 0.05, 0), model, trade)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", result.Price)
	// Output: 10.361869
}

func ExampleAmerican_ImpliedVol() {
	put := pricer.American{Type: market.Put, Strike: 40, Maturity: 1}
	vol, err := put.ImpliedVol(context.Background(), market.Flat(36, 0.06, 0), 4.4867)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", vol)
	// Output: 0.2000
}
