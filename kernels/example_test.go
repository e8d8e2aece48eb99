package kernels_test

import (
	"context"
	"embed"
	"fmt"
	"log"
	"math"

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

// growth compounds a lognormal step whose volatility is read from a table.
type growth struct {
	spot float64
	vols []float64 `kernel:"table"`
}

func (g *growth) Step(lane *kernels.Lane, step float64) {
	g.spot *= math.Exp(kernels.Gather(g.vols, step) * lane.Normal())
}

func (g *growth) Finish(lane *kernels.Lane) { lane.Output(g.spot) }

// The mean is spot e^(Σ vol²/2). Its derivative by the spot is that factor, and by a vol it is the mean times the vol.
func ExampleBatch_Adjoint() {
	vols := []float64{0.1, 0.2}
	batch, err := kernels.NewBatch(&growth{spot: 2, vols: vols})
	if err != nil {
		log.Fatal(err)
	}
	batch.Table.Step(0)
	batch.Table.Step(1)
	batch.Lanes = 4_000_000

	bySpot := kernels.Direction{Kernel: &growth{spot: 2.001, vols: vols}, Step: 0.001}
	adjoint, err := batch.Adjoint(0, []kernels.Direction{bySpot}, vols)
	if err != nil {
		log.Fatal(err)
	}
	var total kernels.Moments
	if _, err := device.Default().Reduce(context.Background(), adjoint, total.Merge); err != nil {
		log.Fatal(err)
	}
	gradients, err := adjoint.Gradients(total)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.2f, by the spot %.2f, by the vols %.2f\n", total.Mean[0], total.Mean[1], gradients[0])
	// Output: mean 2.05, by the spot 1.03, by the vols [0.21 0.41]
}
