package kernels

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// draws gives its lane's random numbers, so many a step.
type draws struct{ normals, uniforms int }

func (d *draws) Start(lane *Lane) { d.Step(lane) }

func (d *draws) Step(lane *Lane) {
	for range d.normals {
		lane.Output(lane.Normal())
	}
	for range d.uniforms {
		lane.Output(lane.Uniform())
	}
}

func (d *draws) Observe(lane *Lane) { d.Step(lane) }

func (d *draws) Finish(lane *Lane) { d.Step(lane) }

func drawBatch(t *testing.T, d draws, steps int, lanes int64, precision Precision) *Batch {
	b := newBatch(t, &d)
	for i := range steps {
		if b.Table.Step(); i%3 == 2 {
			b.Table.Observe()
		}
	}
	b.Seed, b.Lanes, b.Precision = 0xfeedface_12345678, lanes, precision
	return b
}

// However the draws of a step fall across Philox calls, they are those of the
// definition, which Lane's Go methods compute with package math.
func TestDrawsFollowTheirDefinition(t *testing.T) {
	for normals := range 6 {
		for uniforms := range 4 {
			b := drawBatch(t, draws{normals, uniforms}, 13, 70, Double)
			b.First = 1<<32 - 30
			got := run(t, b)
			for lane := range int(b.Lanes) {
				want, err := b.Native(&draws{normals, uniforms}, b.First+uint64(lane))
				if err != nil {
					t.Fatal(err)
				}
				if !slices.EqualFunc(got[lane*len(want):][:len(want)], want, func(x, y float64) bool { return math.Abs(x-y) < 1e-12 }) {
					t.Fatalf("%d normals and %d uniforms a step: lane %d differs from the definition", normals, uniforms, lane)
				}
			}
		}
	}
}

func TestNormalsPassStatisticalTests(t *testing.T) {
	for _, precision := range []Precision{Double, Single} {
		const lanes = 1 << 17
		z := run(t, drawBatch(t, draws{normals: 3}, 7, lanes, precision))
		n, width := float64(len(z)), len(z)/lanes
		within := func(what string, which, got, want, variance, count float64) {
			if deviations := (got - want) / math.Sqrt(variance/count); !(math.Abs(deviations) < 4) {
				t.Errorf("%v precision: %s %v is %v, %.1f standard errors from %v", precision, what, which, got, deviations, want)
			}
		}
		moments := []float64{1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395}
		sums := make([]float64, 7)
		for _, x := range z {
			for k, power := 0, 1.0; k < len(sums); k, power = k+1, power*x {
				sums[k] += power
			}
		}
		for k := 1; k < len(sums); k++ {
			within("moment", float64(k), sums[k]/n, moments[k], moments[2*k]-moments[k]*moments[k], n)
		}
		for _, edge := range []float64{-4.2, -3.5, -2.5, -1, -0.01, 0.5, 2, 3, 4.2} {
			below, p := 0.0, distuv.UnitNormal.CDF(edge)
			for _, x := range z {
				if x < edge {
					below++
				}
			}
			within("share below", edge, below/n, p, p*(1-p), n)
		}
		squares := make([]float64, len(z))
		for i, x := range z {
			squares[i] = x * x
		}
		// Short lags are draws and steps of one path; multiples of width, one draw of other paths.
		for _, lag := range []int{1, 2, 3, 4, 6, 12, width, width + 1, 2 * width, 256 * width, 1024 * width} {
			within("correlation at lag", float64(lag), stat.Correlation(z[lag:], z[:len(z)-lag], nil), 0, 1, n)
			within("correlation of squares at lag", float64(lag), stat.Correlation(squares[lag:], squares[:len(z)-lag], nil), 0, 1, n)
		}
	}
}

func TestSeedsAreIndependent(t *testing.T) {
	b := drawBatch(t, draws{normals: 1}, 0, 1<<16, Double)
	b.Seed = 0
	first := run(t, b)
	for _, b.Seed = range []uint64{1, 1 << 32} {
		if r := stat.Correlation(first, run(t, b), nil); math.Abs(r) > 4/math.Sqrt(float64(len(first))) {
			t.Errorf("seeds 0 and %d have the correlation %v", b.Seed, r)
		}
	}
}
