package bench_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	result, err := bench.Meter{Paths: 10_000}.Measure(context.Background(), bench.Standard(sim.Heston{}))
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("%.3g path-steps a second on %s", bench.Throughput(result), result.Device)
	fmt.Println(result.Paths, "paths of", result.Steps, "steps")
	fmt.Println("near the true price:", math.Abs(result.Price-10.361869) < 4*result.StdErr)
	// Output:
	// 10000 paths of 252 steps
	// near the true price: true
}
