package kernels

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/elementary"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/mathlib"
)

// Lane gives a kernel its random numbers and takes its results. All lanes must
// make the same calls, so none may stand under a condition that is not constant.
//
// The methods' Go bodies serve [Batch.Native] and [NewLane], and have no such
// rule. The zero value is lane 0 under seed 0.
type Lane struct {
	seed, index uint64
	phase       ir.PhaseID
	drawn       [2 * ir.NumMethods]uint64 // by stream
	outputs     []float64

	normals, uniforms []float64 // fed, and not yet drawn
}

// NewLane returns a lane for running a kernel's methods as ordinary Go.
func NewLane(seed, index uint64) *Lane { return &Lane{seed: seed, index: index} }

// next returns the words of the Philox call that holds a stream's next draw, and its position there.
func (l *Lane) next(kind ir.Op) (words [4]uint32, i int) {
	stream := lower.Stream(l.phase, kind)
	n := l.drawn[stream]
	l.drawn[stream]++
	return elementary.PhiloxWords(l.seed, l.index, uint32(n/4), stream), int(n % 4)
}

func unit(word uint32) float64 { return (float64(word) + 0.5) / (1 << 32) }

// Uniform returns the lane's next uniform number, which is never 0 or 1.
func (l *Lane) Uniform() (u float64) {
	if len(l.uniforms) > 0 {
		u, l.uniforms = l.uniforms[0], l.uniforms[1:]
		return u
	}
	words, i := l.next(ir.Unit)
	return unit(words[i])
}

// Normal returns the lane's next standard normal number, by Box and Muller's method.
func (l *Lane) Normal() (z float64) {
	if len(l.normals) > 0 {
		z, l.normals = l.normals[0], l.normals[1:]
		return z
	}
	words, i := l.next(ir.Normal)
	radius, angle := math.Sqrt(-2*math.Log(unit(words[i&2]))), words[i|1]
	if angle&1 == 1 {
		radius = -radius
	}
	sin, cos := math.Sincos(math.Pi * (float64(angle)/(1<<32) - 0.5))
	if i&1 == 0 {
		return radius * sin
	}
	return radius * cos
}

// SobolLanes is how many lanes have different Sobol points.
const SobolLanes = 1 << elementary.SobolBits

// Sobol returns a coordinate of the lane's point in Sobol's sequence, which the
// seed scrambles: a uniform number, but spread evenly over the lanes. The dimension
// is the same in all lanes, and below 256; beyond that Go's own run gives NaN.
func (l *Lane) Sobol(dimension int) float64 {
	if dimension < 0 || dimension >= ir.SobolDimensions {
		return math.NaN()
	}
	return unit(elementary.SobolWord(l.seed, l.index, dimension))
}

// Feed makes Normal and Uniform return these values before they draw new ones,
// until the next Feed or the end of the kernel's method. It lets several formulas
// share random numbers, or a caller shape those of a formula that it does not know.
func (l *Lane) Feed(normals, uniforms []float64) {
	l.normals, l.uniforms = slices.Clone(normals), slices.Clone(uniforms)
}

// Drawn returns how many numbers the lane has drawn, without those that were fed. After a
// run as ordinary Go, it tells how many to Feed to a formula. A formula cannot call it.
func (l *Lane) Drawn() (normals, uniforms int) {
	for id := range ir.NumMethods {
		normals += int(l.drawn[lower.Stream(id, ir.Normal)])
		uniforms += int(l.drawn[lower.Stream(id, ir.Unit)])
	}
	return normals, uniforms
}

// Output adds x to the lane's results.
func (l *Lane) Output(x float64) { l.outputs = append(l.outputs, x) }

// InverseNormal returns the quantile p of the standard normal distribution. A formula may call it.
func InverseNormal(p float64) float64 { return mathlib.InverseNormal(p) }
