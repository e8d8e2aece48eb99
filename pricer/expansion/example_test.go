package expansion_test

import (
	"fmt"
	"log"

	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	model := sim.CEV{Nu: sim.Piecewise{0.2}, Beta: sim.Piecewise{0.5}}
	prices, warnings, err := expansion.Prices(model, "expansion2", 1, 0, []float64{0.9, 1, 1.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.5f\n%s\n", prices, warnings[0])
	// Output:
	// [0.03762 0.07966 0.00066]
	// cev: expansion2 is outside its range at maturity 1 and a strike of 1.5 times the forward, where it may be off by about 80 bp of volatility; use the method exact
}
