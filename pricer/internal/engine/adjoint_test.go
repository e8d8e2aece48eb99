//go:build unix

package engine

import (
	"cmp"
	"embed"
	"math"
	"reflect"
	"slices"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
	"github.com/pathwise/pathwise/sim"
)

//go:embed adjoint_test.go
var callOnMeanSource embed.FS

func init() { kernels.Register[callOnMean](callOnMeanSource) }

type callOnMean struct {
	contract.Vanilla
	sum, weight float64
}

func (c *callOnMean) Observe(p payoff.Point) float64 {
	c.sum += p.Spot
	return 0
}

func (c *callOnMean) Value(payoff.Point) float64 { return c.Intrinsic(c.weight*c.sum, c.Strike) }

// meanTrade is a call on the mean of some assets' spots on some dates.
type meanTrade struct {
	models       []sim.Dynamics
	spots        []float64
	correlation  correlation.Matrix
	scheme       sim.Scheme
	dates, steps int
}

func newMeanTrade(model sim.Dynamics, scheme sim.Scheme, assets, dates, steps int) meanTrade {
	m := meanTrade{slices.Repeat([]sim.Dynamics{model}, assets), slices.Repeat([]float64{100}, assets), correlation.Identity(assets), scheme, dates, steps}
	for i, row := range m.correlation {
		for j := range i {
			row[j] = 0.4 + 0.02*float64(i+j) // equal ones would compile to another program than their nudges
			m.correlation[j][i] = row[j]
		}
	}
	return m
}

func (m meanTrade) plan(b *testing.B) *Plan {
	c := contract.Contract{Maturity: 1, Dates: contract.EvenDates(1, m.dates)}
	c.NewPayoff = contract.Copies(callOnMean{Vanilla: contract.NewVanilla(market.Call, 100), weight: 1 / float64(m.dates)})
	u := Underlying{Market: market.Flat(m.spots[0], 0.03, 0), Model: m.models[0]}
	if n := len(m.models); n > 1 {
		u.Model, u.Basket = nil, &Basket{Correlation: m.correlation, Index: contract.Index{Kind: contract.Total, Weights: slices.Repeat([]float64{1 / float64(n)}, n)}}
		for i, model := range m.models {
			u.Basket.Assets = append(u.Basket.Assets, Asset{Market: market.Flat(m.spots[i], 0.03, 0), Model: model, Scheme: m.scheme})
		}
	}
	s, err := NewSimulation(Settings{Scheme: m.scheme, Steps: m.steps, Device: device.Default()}, u, c, sim.Pace{})
	if err != nil {
		b.Fatal(err)
	}
	plan := s.NewPlan()
	plan.AddOutput(0, plan.Hold(Base, s.Position(c)))
	if err := plan.CompileWhole(b.Context()); err != nil {
		b.Fatal(err)
	}
	return plan
}

const nudge = 1e-4

func (m meanTrade) direction(b *testing.B, change func(*meanTrade)) kernels.Direction {
	m.models, m.spots, m.correlation = slices.Clone(m.models), slices.Clone(m.spots), slices.Clone(m.correlation)
	for i := range m.correlation {
		m.correlation[i] = slices.Clone(m.correlation[i])
	}
	change(&m)
	plan := m.plan(b)
	kernel, _ := plan.kernel()
	return kernels.Direction{Kernel: kernel, Table: plan.batch.Table, Step: nudge}
}

// BenchmarkAdjoint reports what an adjoint costs in plain runs of the same lanes, on one thread. Each time is the least that was seen.
func BenchmarkAdjoint(b *testing.B) {
	local := func(i int) sim.Dynamics {
		return sim.LocalVol{Surface: sim.LocalSurface{{Maturity: 1, Width: 0.25, X: []float64{-4, 2}, LogVol: []float64{math.Log(0.2+0.01*float64(i)) + 2, math.Log(0.2) - 1}}}}
	}
	three := newMeanTrade(local(0), sim.Moments, 3, 12, 756)
	three.models[1], three.models[2] = local(1), local(2)
	for _, c := range []struct {
		name  string
		trade meanTrade
	}{
		{"local-vol-asian", newMeanTrade(local(0), sim.Moments, 1, 250, 250)},
		{"local-vol-monthly", newMeanTrade(local(0), sim.Moments, 1, 12, 252)},
		{"local-vol-3-assets", three},
		{"heston-5-assets", newMeanTrade(sim.Heston{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.3, Rho: -0.7}, sim.QE, 5, 12, 252)},
	} {
		for _, precision := range []kernels.Precision{kernels.Double, kernels.Single} {
			b.Run(c.name+"/"+precision.String(), func(b *testing.B) { benchmarkAdjoint(b, c.trade, precision) })
		}
	}
}

func benchmarkAdjoint(b *testing.B, trade meanTrade, precision kernels.Precision) {
	plan := trade.plan(b)
	kernel, _ := plan.kernel()
	var directions []kernels.Direction
	var tables [][]float64
	for i, model := range trade.models {
		directions = append(directions, trade.direction(b, func(m *meanTrade) { m.spots[i] += nudge }))
		heston, ok := model.(sim.Heston)
		if !ok {
			table := reflect.ValueOf(kernel.tracks[i].process).Elem().FieldByName("table")
			tables = append(tables, unsafe.Slice((*float64)(table.UnsafePointer()), table.Len()))
			continue
		}
		for k := range 5 {
			h := heston
			*[]*float64{&h.V0, &h.Kappa, &h.Theta, &h.Xi, &h.Rho}[k] += nudge
			directions = append(directions, trade.direction(b, func(m *meanTrade) { m.models[i] = h }))
		}
		for j := range i {
			directions = append(directions, trade.direction(b, func(m *meanTrade) { m.correlation[i][j] += nudge; m.correlation[j][i] += nudge }))
		}
	}
	plain := plan.batchOf(Lanes{Count: 16 * kernels.ChunkLanes})
	plain.Precision = precision
	d, err := device.Open("cpu", device.Options{Threads: 1})
	_, again := plain.Adjoint(0, directions, tables...)
	began := cpuTime()
	adjoint, made := plain.Adjoint(0, directions, tables...)
	if err = cmp.Or(err, again, made); err != nil {
		b.Fatal(err)
	}
	setup, least := (cpuTime() - began), [2]time.Duration{time.Hour, time.Hour}
	for b.Loop() {
		for i, batch := range []*kernels.Batch{plain, adjoint} {
			began := cpuTime()
			if _, err := d.Reduce(b.Context(), batch, new(kernels.Moments).Merge); err != nil {
				b.Fatal(err)
			}
			least[i] = min(least[i], (cpuTime() - began))
		}
	}
	b.ReportMetric(float64(least[1])/float64(least[0]), "plain-runs")
	b.ReportMetric(float64(least[0])/float64(plain.Lanes)/float64(trade.steps), "plain-ns/step")
	b.ReportMetric(float64(adjoint.Cost())/float64(plain.Cost()), "plain-operations")
	b.ReportMetric(setup.Seconds()*1e3, "setup-ms")
}

func cpuTime() time.Duration {
	var r syscall.Rusage
	_ = syscall.Getrusage(0, &r)
	return time.Duration(r.Utime.Nano() + r.Stime.Nano())
}
