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

func ExampleMonteCarlo_PriceBasket() {
	basket := pricer.Basket{
		Assets: []pricer.Asset{
			{Name: "A", Market: market.Flat(100, 0.05, 0.02), Model: sim.BlackScholes{Sigma: 0.2}},
			{Name: "B", Market: market.Flat(95, 0.05, 0.01), Model: sim.BlackScholes{Sigma: 0.3}},
		},
		Correlation: pricer.EqualCorrelation(2, 0.5),
		On:          pricer.Sum,
		Weights:     []float64{1, -1},
	}
	// A call on A - B, struck at zero, exchanges B for A. Margrabe's formula gives 12.212.
	mc := pricer.MonteCarlo{Sampler: pricer.Sobol, Greeks: true}
	result, err := mc.PriceBasket(context.Background(), basket, pricer.European{Maturity: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("price %.2f\n", result.Price)
	for _, asset := range result.Greeks.Assets {
		fmt.Printf("delta of %s %.2f\n", asset.Name, asset.Delta.Value)
	}
	// Output:
	// price 12.21
	// delta of A 0.60
	// delta of B -0.50
}
