package gpu

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed probe.go
var source embed.FS

func init() { kernels.Register[probe](source) }

// probe is the kernel of the known-answer test. Each of its outputs changes under
// one liberty that a GPU's compiler takes for speed.
type probe struct {
	tiny float64 `kernel:"lane"` // the smallest normal number of the precision
	zero float64 `kernel:"lane"`
	x    float64
}

// Step makes a short random walk.
func (p *probe) Step(lane *kernels.Lane, dt float64) {
	p.x += dt * math.Atan2(lane.Normal(), lane.Uniform())
}

// Finish gives the outputs.
func (p *probe) Finish(lane *kernels.Lane) {
	u := lane.Uniform()
	lane.Output(math.Exp(p.x) - math.Floor(p.x))
	lane.Output(float64(p.x*u) - u)   // fusing
	lane.Output(math.FMA(p.x, u, -u)) // not fusing
	lane.Output((p.x + 1e6) - 1e6)    // reordering
	lane.Output(p.x / u)              // approximating
	lane.Output(math.Sqrt(u))
	lane.Output(p.tiny * u / p.tiny) // flushing to zero
	ordered := 0.0
	if nan := p.zero / p.zero; nan < u || nan >= u { // assuming that there is no NaN
		ordered = 1
	}
	lane.Output(ordered)
}
