package batches_test

import (
	"embed"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/internal/capture"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

var (
	flat   = market.Flat(100, 0.05, 0)
	heston = sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newCPU() device.Device { return must(device.Open("cpu", device.Options{Threads: 2})) }

// seen returns the batches that work gives a device.
func seen(work func(device.Device)) (all []*kernels.Batch) {
	var mu sync.Mutex
	work(capture.Device{Device: newCPU(), Seen: func(b *kernels.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		all = append(all, new(*b))
		return nil
	}})
	return all
}

func lanesOf(all []*kernels.Batch) (lanes []int64) {
	for _, b := range all {
		lanes = append(lanes, b.Lanes)
	}
	return lanes
}

func TestReduceGivesEachBatchItsOwnChunks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	kinds := seen(func(d device.Device) {
		for _, product := range []pricer.Product{pricer.European{Strike: 100, Maturity: 1}, pricer.Asian{Strike: 90, Maturity: 2, Fixings: 3}} {
			must(pricer.MonteCarlo{Paths: 5000, Steps: 3, Device: d}.Price(t.Context(), flat, heston, product))
		}
	})
	for range 20 {
		var all []*kernels.Batch
		var got, want [][]string
		for range 1 + random.IntN(6) {
			b := new(*kinds[random.IntN(len(kinds))])
			b.Seed, b.First, b.Lanes = random.Uint64(), random.Uint64N(99), random.Int64N(3)*kernels.ChunkLanes+random.Int64N(2)*random.Int64N(kernels.ChunkLanes)
			var own []string
			must(newCPU().Reduce(t.Context(), b, func(chunk kernels.Moments) { own = append(own, fmt.Sprintf("%x", chunk)) }))
			all, got, want = append(all, b), append(got, nil), append(want, own)
		}
		must(batches.Reduce(t.Context(), newCPU(), all, func(i int, chunk kernels.Moments) { got[i] = append(got[i], fmt.Sprintf("%x", chunk)) }))
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("batches of %v lanes give %v, and alone %v", lanesOf(all), got, want)
		}
	}
}

func TestAllScramblesAreOneBatch(t *testing.T) {
	for paths, want := range map[int64][]int64{1 << 16: {1 << 16}, 100_000: {98_304, 1696}, 5000: {5000}} {
		got := lanesOf(seen(func(d device.Device) {
			must(pricer.MonteCarlo{Paths: paths, Steps: 4, Sampler: pricer.Sobol, Device: d}.Price(t.Context(), flat, heston, pricer.European{Type: market.Put, Strike: 100, Maturity: 1}))
		}))
		if !slices.Equal(got, want) {
			t.Errorf("%d paths went as batches of %v, want %v", paths, got, want)
		}
	}
}

func TestAGenerationIsOneBatch(t *testing.T) {
	surface := must(chain.ReadFile("../../examples/dax-2002-07-05.csv", chain.Options{}))[0].Surface
	got := lanesOf(seen(func(d device.Device) {
		must(calib.Genetic{Population: 4096, Generations: 3, NoPolish: true, Options: calib.Options{Device: d}}.Fit(t.Context(), sim.Heston{}, surface))
	}))
	if len(got) > 4 || slices.Min(got[:3]) < 4096*8 {
		t.Errorf("three generations on eight maturities went as batches of %v", got)
	}
}

func TestSmallTradesGoTogether(t *testing.T) {
	var book []pricer.Product
	for i := range 300 {
		book = append(book, pricer.European{Strike: 100, Maturity: 0.5 + float64(i)/100})
	}
	for _, mc := range []pricer.MonteCarlo{{Paths: 4096, Steps: 3}, {Paths: 1500, Steps: 2, Sampler: pricer.Sobol, Control: true}} {
		// The clock is simulated, so that a busy machine does not end a round early.
		synctest.Test(t, func(t *testing.T) {
			var got []pricer.Result
			all := seen(func(d device.Device) {
				mc.Device = d
				got = must(mc.PriceAll(t.Context(), flat, heston, book))
			})
			if len(all) > 30 {
				t.Errorf("%d trades went as %d batches", len(book), len(all))
			}
			mc.Device = newCPU()
			for i, want := range must(mc.PriceAll(t.Context(), flat, heston, book)) {
				if got[i].Price != want.Price || got[i].StdErr != want.StdErr {
					t.Fatalf("trade %d has %+v, and on the CPU %+v", i, got[i], want)
				}
			}
		})
	}
}

func TestABadBatchSpoilsNoOtherOfItsRound(t *testing.T) {
	good := seen(func(d device.Device) {
		must(pricer.MonteCarlo{Paths: 5000, Steps: 3, Device: d}.Price(t.Context(), flat, heston, pricer.European{Strike: 100, Maturity: 1}))
	})[0]
	bad := new(*good)
	bad.Inputs = []float64{1}
	synctest.Test(t, func(t *testing.T) {
		d := batches.Gather(t.Context(), capture.Device{Device: newCPU(), Seen: func(*kernels.Batch) error { return nil }}, 100, 5000, 0)
		var callers sync.WaitGroup
		for _, b := range []*kernels.Batch{good, bad, good} {
			callers.Go(func() {
				var total kernels.Moments
				_, err := d.Reduce(t.Context(), b, total.Merge)
				if b == good && (err != nil || total.Count != 5000) || b == bad && !strings.HasPrefix(fmt.Sprint(err), "batch has 1 inputs") {
					t.Errorf("%d lanes, and the error %v", total.Count, err)
				}
			})
		}
		callers.Wait()
	})
}

func TestMergeNamesEachDeviceOnce(t *testing.T) {
	var all kernels.Report
	for _, name := range []string{"cpu:go", "", "cuda:1+cpu:go", "opencl:0", "cpu:go"} {
		all = batches.Merge(all, kernels.Report{Device: name, Warnings: []string{"slow"}})
	}
	if all.Device != "cuda:1+opencl:0+cpu:go" || len(all.Warnings) != 1 {
		t.Errorf("got %+v", all)
	}
}

//go:embed batches_test.go
var source embed.FS

func init() { kernels.Register[reader](source) }

type reader struct {
	table []float64 `kernel:"table"`
}

func (r *reader) Finish(lane *kernels.Lane) {
	lane.Output(lane.Normal() * kernels.Gather(r.table, 3*lane.Uniform()))
}

func TestEachAdjointGetsItsOwnSums(t *testing.T) {
	kernel := &reader{[]float64{1, 2, 3}}
	plain, err := kernels.NewBatch(kernel)
	if err != nil {
		t.Fatal(err)
	}
	plain.Lanes = 9000
	adjoint, err := plain.Adjoint(0, nil, kernel.table)
	if err != nil {
		t.Fatal(err)
	}
	parts := []*kernels.Batch{adjoint.Slice(0, 2048), adjoint.Slice(2048, 2100), adjoint.Slice(2100, 9000)}
	got := make([]kernels.Moments, len(parts))
	if _, err := batches.Reduce(t.Context(), device.Default(), parts, func(i int, chunk kernels.Moments) { got[i].Merge(chunk) }); err != nil {
		t.Fatal(err)
	}
	for i, part := range parts {
		var want kernels.Moments
		if _, err := device.Default().Reduce(t.Context(), part, want.Merge); err != nil || len(want.Sums) == 0 || !reflect.DeepEqual(got[i], want) {
			t.Errorf("part %d has the sums %v, and alone %v with the error %v", i, got[i].Sums[:3], want.Sums[:3], err)
		}
	}
}
