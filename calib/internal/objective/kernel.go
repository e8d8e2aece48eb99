package objective

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/sim"
)

//go:embed kernel.go
var formulas embed.FS

func init() { kernels.Register[fitness](formulas) }

// The size of the quadrature at one maturity.
const (
	order        = 10 // nodes a panel
	panels       = 8
	nodes        = panels * order
	coarsePanels = 3
	coarseNodes  = coarsePanels * order
)

// fitness is the kernel that prices one maturity's quotes for one candidate a lane. Its table has a
// Prepare a node and then an Observe a quote, after a Step if the rule is the fine one. So both rules run the same code.
type fitness struct {
	model     sim.Transform `kernel:"lane"`
	transform []float64     `kernel:"array"` // real and imaginary parts at the nodes
	rest      float64       // what the last Step has added up
}

// Prepare stores e^C(1/2 + iu) at maturity t as the given node.
func (f *fitness) Prepare(_ *kernels.Lane, node int, u, t float64) {
	phi := exponential(f.model.Cumulant(complex(0.5, u), t))
	f.transform[2*node], f.transform[2*node+1] = real(phi), imag(phi)
}

// exponential is cmplx.Exp without its special cases, for which every lane would pay.
func exponential(c complex128) complex128 {
	size := math.Exp(real(c))
	sin, cos := math.Sincos(imag(c))
	return complex(size*cos, size*sin)
}

// Step takes a quote's dot product over the nodes that a coarse rule lacks.
func (f *fitness) Step(_ *kernels.Lane, weights [2 * (nodes - coarseNodes)]float64) {
	var sums [4]float64 // apart, to overlap their latencies
	for i, weight := range weights {
		sums[i%4] += weight * f.transform[2*coarseNodes+i]
	}
	f.rest = (sums[0] + sums[1]) + (sums[2] + sums[3])
}

// Observe gives the residual of one quote. The dot product plus the offset is
// the ratio of the model's price to the market's; see [volShape] for the rest.
func (f *fitness) Observe(lane *kernels.Lane, weights [2 * coarseNodes]float64, offset, least, power, scale float64) {
	sums := [4]float64{offset, f.rest}
	for i, weight := range weights {
		sums[i%4] += weight * f.transform[i]
	}
	lane.Output(shapedResidual((sums[0]+sums[1])+(sums[2]+sums[3]), least, power, scale))
}

// formulaFitness is the kernel for a closed formula. Its table has
// a Step and then an Observe a quote.
type formulaFitness struct{ smile expansion.Smile }

// Step moves to a maturity.
func (f *formulaFitness) Step(_ *kernels.Lane, maturity, interest float64) {
	f.smile.At(maturity, interest)
}

// Observe gives the residual of one quote.
func (f *formulaFitness) Observe(lane *kernels.Lane, strike, inverse, least, power, scale float64) {
	lane.Output(shapedResidual(f.smile.Price(strike)*inverse+least, least, power, scale))
}

func shapedResidual(ratio, least, power, scale float64) float64 {
	if ratio < least { // which leaves a NaN as it is
		ratio = least
	}
	return scale * math.Expm1(power*math.Log(ratio))
}
