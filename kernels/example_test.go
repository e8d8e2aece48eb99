package kernels_test

import (
	"context"
	"embed"
	"fmt"
	"log"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed example_test.go
var source embed.FS

func init() { kernels.Register[darts](source) }

// darts throws at a square and counts the hits within a circle.
type darts struct{ radius, hits, throws float64 }

func (d *darts) Step(lane *kernels.Lane) {
	x, y := lane.Uniform(), lane.Uniform()
	if x*x+y*y < d.radius*d.radius {
		d.hits++
	}
	d.throws++
}

func (d *darts) Finish(lane *kernels.Lane) { lane.Output(4 * d.hits / d.throws) }

func Example() {
	batch, err := kernels.NewBatch(&darts{radius: 1})
	if err != nil {
		log.Fatal(err)
	}
	for range 100 {
		batch.Table.Step()
	}
	batch.Lanes = 100_000

	var total kernels.Moments
	if _, err := device.Default().Reduce(context.Background(), batch, total.Merge); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("pi is %.2f, with a standard error of %.4f\n", total.Mean[0], total.StdErr(0))
	// Output: pi is 3.14, with a standard error of 0.0005
}
