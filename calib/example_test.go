package calib_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	days, err := chain.ReadFile("../examples/dax-2002-07-05.csv", chain.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := calib.Genetic{}.Fit(context.Background(), sim.Heston{}, days[0].Surface)
	if err != nil {
		log.Fatal(err)
	}
	heston := fit.Model.(sim.Heston)
	fmt.Printf("xi %.1f, rho %.2f\n", heston.Xi, heston.Rho)
	fmt.Printf("%d quotes, off by %.2f volatility points\n", fit.Quotes, 100*fit.Errors.RMSEVol)
	// Output:
	// xi 3.3, rho -0.51
	// 104 quotes, off by 1.32 volatility points
}
