package engine

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

func TestRowsHoldNothingButFloats(t *testing.T) {
	var floats func(reflect.Type) int
	floats = func(typ reflect.Type) (count int) {
		if typ.Kind() == reflect.Float64 {
			return 1
		}
		if typ.Kind() == reflect.Array {
			return typ.Len() * floats(typ.Elem())
		}
		if typ.Kind() != reflect.Struct {
			t.Fatalf("a row holds a %v", typ)
		}
		for field := range typ.Fields() {
			count += floats(field.Type)
		}
		return count
	}
	for typ, got := range map[reflect.Type]int{
		reflect.TypeFor[nodeRow]():        len(columns(&nodeRow{})),
		reflect.TypeFor[stepRow]():        len(columns(&stepRow{})),
		reflect.TypeFor[observationRow](): len(columns(&observationRow{})),
	} {
		if want := floats(typ); got != want {
			t.Errorf("%v has %d columns, want %d", typ, got, want)
		}
	}
}

// The second scenario draws more numbers than the first, which the first's part must draw too.
func TestASplitPlanHasTheBitsOfTheWhole(t *testing.T) {
	heston := sim.Bates{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.6, Rho: -0.6, MuJ: -0.1, SigmaJ: 0.1}
	bates := heston
	bates.Lambda = 2
	for _, settings := range []Settings{{Scheme: sim.QE}, {Scheme: sim.QE, Sobol: true}, {Scheme: sim.Exact}} {
		settings.Steps, settings.Seed, settings.Device = 5, 3, device.Default()
		call := contract.European(market.Call, 100, 1)
		s, err := NewSimulation(settings, Underlying{Market: market.Flat(100, 0.05, 0), Model: heston}, call, bates.Pace(settings.Scheme, 1))
		if err != nil {
			t.Fatal(err)
		}
		var results [2][2]Summary
		for i, compile := range []func(*Plan, context.Context) error{(*Plan).CompileWhole, func(p *Plan, ctx context.Context) error { return cmp.Or(p.survey(ctx), p.split(ctx)) }} {
			plan := s.NewPlan()
			base, put := plan.Hold(Base, s.Position(call)), plan.Hold(Base, s.Position(contract.European(market.Put, 90, 1)))
			plan.AddOutput(1, base, put.Times(0.5))
			plan.AddOutput(0, plan.Hold(plan.WithModel(0, bates), s.Position(call)), base.Times(-1))
			if err := compile(plan, t.Context()); err != nil {
				t.Fatal(err)
			}
			lanes := NewAccumulator(plan)
			if err := lanes.Extend(t.Context(), 4500); err != nil {
				t.Fatal(err)
			}
			results[i] = [2]Summary{lanes.Summary(0, AllPlans), lanes.Summary(1, AllPlans)}
		}
		if results[0] != results[1] || results[0][1].Value <= 0 {
			t.Errorf("%+v: whole %+v, and split %+v", settings, results[0], results[1])
		}
	}
}

// Of n lanes k pay the same and the rest nothing, so about k carry the variance.
func TestTailsCountThePathsThatCarryTheVariance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, paying := range []int{1, 6, 40} {
		values := make([]float64, 256*kernels.ChunkLanes)
		for range paying {
			values[random.IntN(len(values))] = 3
		}
		var all tails
		chunks := summer{size: kernels.ChunkLanes, each: all.add}
		for i := range values {
			chunks.add(values[i : i+1])
		}
		if got := all.of(0); math.Abs(got.Carriers/float64(paying)-1) > 0.25 || got.Largest < 2.5 || got.Largest > 4.5 {
			t.Errorf("%d paths pay 3, and the tail is %+v", paying, got)
		}
	}
}
