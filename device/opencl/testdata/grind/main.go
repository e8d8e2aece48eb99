// Grind runs on the OpenCL device those checks that are small enough for Oclgrind. Between
// them they use every part of the kernels' skeletons: sections, stages, passes, arrays, tables and sums.
package main

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/pathwise/pathwise/device"
	_ "github.com/pathwise/pathwise/device/opencl"
	"github.com/pathwise/pathwise/internal/conformance"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

func main() {
	ctx := context.Background()
	d, err := device.Open("opencl", device.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, check := range conformance.Checks() {
		if slices.Contains([]string{"joined batches", "many states", "gathers"}, check.Name) {
			if err := check.Run(ctx, d); err != nil {
				log.Fatal(err)
			}
		}
	}
	mc := pricer.MonteCarlo{Paths: 70, Steps: 6, Sampler: pricer.Sobol, Device: d}
	if _, err := mc.Price(ctx, market.Flat(100, 0.05, 0), conformance.Models()[3], conformance.Products()[4]); err != nil {
		log.Fatal(err)
	}
	if err := conformance.RandomPrograms(ctx, d, 0, 2); err != nil {
		log.Fatal(err)
	}
	if err := d.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println("all passed")
}
