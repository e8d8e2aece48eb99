//go:build unix

package bench

import (
	"embed"
	"math"
	"testing"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

//go:embed gather_test.go
var gatherSource embed.FS

func init() { kernels.Register[tabulated](gatherSource) }

const nodes = 200 // of a row of the table

// tabulated is a local volatility with a row of nodes for each step. A step interpolates three of them by a parabola.
type tabulated struct{}

func (tabulated) Info() sim.Info {
	return sim.Info{Name: "tabulated", Schemes: []sim.Scheme{sim.Euler}}
}

func (tabulated) Pace(sim.Scheme, float64) sim.Pace { return sim.Pace{Steps: days} }

func (tabulated) Process(sim.Scheme, *sim.Grid) sim.Process {
	p := &tabulatedProcess{vols: make([]float64, days*nodes)}
	for i := range p.vols {
		p.vols[i] = 0.3 - 0.2*float64(i%nodes)/nodes
	}
	return p
}

type tabulatedProcess struct {
	vols []float64 `kernel:"table"`
}

func (p *tabulatedProcess) Start(*kernels.Lane) {}

func (p *tabulatedProcess) Step(lane *kernels.Lane, now sim.Now) sim.Move {
	place := (nodes/2 - 2) * (1 + now.X/(0.3+math.Abs(now.X)))
	node := math.Floor(place)
	u, at := place-node, node+nodes*math.Round(now.Time/now.Dt)
	a, b, c := kernels.Gather(p.vols, at), kernels.Gather(p.vols, at+1), kernels.Gather(p.vols, at+2)
	deviation := math.Sqrt(now.Dt) * (a + u*(b-a+(u-1)/2*(a-2*b+c)))
	return sim.Move{Diffusion: deviation * (lane.Normal() - deviation/2), Variance: deviation * deviation}
}

// BenchmarkGather reports the speed of a step with three gathers over that of the standard workload, on one thread.
func BenchmarkGather(b *testing.B) {
	const paths = 1 << 16
	for _, precision := range precisions {
		b.Run(precision.String(), func(b *testing.B) {
			oneThread(b)
			mc := pricer.MonteCarlo{Paths: paths, Steps: days, Scheme: sim.Euler, Precision: precision, Device: open(b, "cpu", 1)}
			standard := Suite()[0]
			costs := leastCosts(b, rounds, pricing(b, mc, standard), pricing(b, mc, Case{"tabulated", tabulated{}, standard.Product}))
			b.ReportMetric(paths*days/costs[1].seconds/1e6, "Mpath-steps/s")
			b.ReportMetric(costs[0].seconds/costs[1].seconds, "ratio")
		})
	}
}
