package objective

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/calib/internal/space"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

// must returns x, for calls that can fail only if the test is wrong.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func TestFilonIsExactForPolynomials(t *testing.T) {
	f := func(x float64) float64 { return math.Pow(x+0.3, order-1) }
	for _, z := range []float64{0, 1e-9, -0.5, 3, 9.99, -10, 10.01, 150} {
		var got complex128
		for j, w := range filon(z) {
			got += w * complex(f(legendre().x[j]), 0)
		}
		re := quad.Fixed(func(x float64) float64 { return f(x) * math.Cos(z*x) }, -1, 1, 300, nil, 0)
		im := quad.Fixed(func(x float64) float64 { return -f(x) * math.Sin(z*x) }, -1, 1, 300, nil, 0)
		if !(cmplx.Abs(got-complex(re, im)) < 1e-11) {
			t.Errorf("z = %v: got %v, want %v", z, got, complex(re, im))
		}
	}
}

func TestKernelAgreesWithGo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	smiles := must(SmilesOf(must(chain.ReadFile("../../../examples/dax-2002-07-05.csv", chain.Options{}))[0].Surface))
	for i, m := range sim.Models() {
		model, ok := m.(sim.Transform)
		if !ok {
			continue
		}
		e := &Evaluator{Space: must(space.New(model, space.Constraints{}, nil)), Log: &Log{}}
		byMaturity := must(newTable([]grade{fine, coarse}[i%2], smiles).batches(e.Space.Template.(sim.Transform)))
		points := make([]optimize.Point, 16)
		for i := range points {
			for range e.Space.Free {
				points[i] = append(points[i], random.Float64())
			}
		}
		for _, corner := range points[:6] {
			for i := range corner {
				corner[i] = math.Round(corner[i])
			}
		}
		for lane, got := range must(e.onDevice(t.Context(), byMaturity, points)) {
			candidate, err := e.Space.Model(points[lane])
			if err != nil {
				if !math.IsInf(optimize.Cost(got), 1) {
					t.Errorf("%v, but its cost is %v", err, optimize.Cost(got))
				}
				continue
			}
			var wanted []float64
			for _, batch := range byMaturity {
				wanted = append(wanted, must(batch.Native(newFitness(candidate.(sim.Transform)), 0))...)
			}
			for i, want := range wanted {
				if !(math.Abs(got[i]-want) <= 1e-8*(1+math.Abs(want))) {
					t.Fatalf("%+v: residual %d is %v, Go gives %v", candidate, i, got[i], want)
				}
			}
		}
	}
}

func TestSampleIsSmallAndStandsForTheWhole(t *testing.T) {
	for _, size := range []struct{ maturities, strikes int }{{8, 13}, {1, 50_000}, {400, 100}, {5000, 1}, {30, 3}} {
		smiles := make([]Smile, size.maturities)
		for i := range smiles {
			for range size.strikes + i%2 {
				smiles[i].Quotes = append(smiles[i].Quotes, Quote{weight: 1})
			}
		}
		kept, total, weight := Sample(smiles, 24, 1024), Count(smiles), 0.0
		for _, s := range kept {
			for _, q := range s.Quotes {
				weight += q.weight * q.weight
			}
		}
		if n := Count(kept); n < min(total, 256) || n > 1024 || len(kept) > 400 || math.Abs(weight/float64(total)-1) > 1e-12 {
			t.Errorf("%+v: kept %d quotes of %d maturities, which count for %v", size, n, len(kept), weight)
		}
	}
}
