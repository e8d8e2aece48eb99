package conformance

import "github.com/pathwise/pathwise/kernels"

// crowd is a kernel whose walkers each have an output. With many it has more state than a GPU's thread has registers, as Greeks do.
type crowd struct {
	start   float64 `kernel:"lane"`
	weights []float64
	walkers []float64
}

func newCrowd(walkers int, scale float64) *crowd {
	c := &crowd{weights: make([]float64, walkers), walkers: make([]float64, walkers)}
	for i := range c.weights {
		c.weights[i] = scale / float64(i+2)
	}
	return c
}

// Step moves every walker by the same number.
func (c *crowd) Step(lane *kernels.Lane, size float64) {
	u := size * lane.Uniform()
	for i, w := range c.weights {
		c.walkers[i] = w*c.walkers[i] + u
	}
}

// Observe shows the first walker.
func (c *crowd) Observe(lane *kernels.Lane) { lane.Output(c.walkers[0]) }

// Finish shows them all.
func (c *crowd) Finish(lane *kernels.Lane) {
	for _, x := range c.walkers {
		lane.Output(x + c.start)
	}
}
