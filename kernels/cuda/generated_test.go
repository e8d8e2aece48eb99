package cuda_test

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/capture"
	"github.com/pathwise/pathwise/kernels/cuda"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

var update = flag.Bool("update", false, "rewrite the files under generated/")

func standardSource(model sim.Model) (string, error) {
	c := bench.Standard(model)
	return capture.Source(cuda.Source, func(d device.Device) error {
		_, err := pricer.MonteCarlo{Steps: 252, Scheme: sim.Euler, Device: d}.Price(context.Background(), market.Flat(100, 0.05, 0), c.Model, c.Product)
		return err
	})
}

func TestGeneratedSourcesAreCurrent(t *testing.T) {
	for _, model := range []sim.Model{sim.Heston{}, sim.Bates{}} {
		path := "generated/" + model.Info().Name + ".cu"
		source, err := standardSource(model)
		if err == nil && *update {
			err = os.WriteFile(path, []byte(source), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
		if kept, err := os.ReadFile(path); err != nil || string(kept) != source {
			t.Errorf("%s is out of date (%v); run go test ./kernels/cuda -update", path, err)
		}
	}
}

func Example() {
	source, err := standardSource(sim.Heston{})
	if err != nil {
		log.Fatal(err)
	}
	for line := range strings.Lines(source) {
		if strings.Contains(line, "__global__") {
			fmt.Print(line)
		}
	}
	// Output:
	// extern "C" __global__ void __launch_bounds__(256, 1) run_lanes(
	// extern "C" __global__ void __launch_bounds__(256) reduce_chunks(
}
