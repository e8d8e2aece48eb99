package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// The Sobol sampler's size. A coordinate costs about two of Philox's normals, and later ones gain little.
const (
	wholeCoordinates   = 40 // the most with which a stream takes all its numbers from the point
	bridgedCoordinates = 24 // of a path that needs more
	bridgedMotions     = 2  // of its steps

	basketCoordinates = 96 // take the place of both for a basket
	basketMotions     = 16
)

// bridge makes a path's random numbers. Its zero value takes them from Philox.
//
// Under Sobol sampling, the k-th normals of all steps are taken as the increments
// of one Brownian motion. Its end comes from the best coordinates, then its middle,
// and so on down to some nodes; between those, Philox fills the bridge in.
// What a [sim.Settler] draws at each observation of the spot is made in the same way.
type bridge struct {
	steps, observations stream
	paired              bool // whether there are two motions to rotate
	tilt                likelihood

	values []float64 `kernel:"array"` // of each stream, node after node: each motion's value, and then the uniforms
}

// stream gives the numbers for one interval after another.
type stream struct {
	count   draws // an interval takes
	quasi   draws // of those, how many come from the nodes
	between bool  // whether there are intervals that end between the nodes

	rest []float64 // by motion: what is left of the increment to the next node
}

// node gives one of a bridge's values from a coordinate: a uniform, or a motion's between two that are known.
// Like all that a row holds, its flag and its places among the values are floats.
type node struct {
	Uniform             float64
	Left, Middle, Right float64
	Share, Deviation    float64
}

// rotation turns two independent normals, which leaves them independent.
type rotation struct{ Cos, Sin float64 }

// nodeRow uses a coordinate, and in a paired bridge the next one too.
type nodeRow struct {
	Coordinate    float64
	First, Second node
	By            rotation
	Tilts         [2]coordinateTilt
}

// bridgePlace is where an interval lies among the nodes.
type bridgePlace struct {
	From  float64 // where the values of the last one before it begin
	First float64 // 1 if it begins there, and otherwise 0
	Share float64 // its part of the time to the next
}

func (b *bridge) used() bool { return len(b.values) > 0 }

func (d draws) total() int { return d.normals + d.uniforms }

func philox(lane *kernels.Lane, count, skipped draws) (normals, uniforms []float64) {
	normals, uniforms = make([]float64, count.normals), make([]float64, count.uniforms)
	for i := skipped.normals; i < count.normals; i++ {
		normals[i] = lane.Normal()
	}
	for i := skipped.uniforms; i < count.uniforms; i++ {
		uniforms[i] = lane.Uniform()
	}
	return normals, uniforms
}

// quasiAtStart returns how many of the numbers for a process's start are the point's first coordinates.
func quasiAtStart(count draws) draws {
	return draws{min(count.normals, bridgedCoordinates), min(count.uniforms, bridgedCoordinates)}
}

// start returns the numbers for a process's start.
func (b *bridge) start(lane *kernels.Lane, count draws) (normals, uniforms []float64) {
	var quasi draws
	if b.used() {
		quasi = quasiAtStart(count)
		b.tilt.start(lane, quasi.total())
	}
	normals, uniforms = philox(lane, count, quasi)
	for i := range quasi.normals {
		normals[i] = kernels.InverseNormal(lane.Sobol(i))
	}
	for i := range quasi.uniforms {
		uniforms[i] = lane.Sobol(quasi.normals + i)
	}
	return normals, uniforms
}

func (b *bridge) place(lane *kernels.Lane, row nodeRow) {
	if !b.used() {
		return
	}
	coordinate, first, second, by := int(row.Coordinate), row.First, row.Second, row.By
	u1, z1 := b.tilt.draw(lane, coordinate, row.Tilts[0])
	if !b.paired {
		b.set(first, u1, z1)
		return
	}
	u2, z2 := b.tilt.draw(lane, coordinate+1, row.Tilts[1])
	b.set(first, u1, by.Cos*z1-by.Sin*z2)
	b.set(second, u2, by.Sin*z1+by.Cos*z2)
}

func (b *bridge) set(n node, u, z float64) {
	left := b.values[int(n.Left)]
	value := left + n.Share*(b.values[int(n.Right)]-left) + n.Deviation*z
	if b.steps.quasi.uniforms+b.observations.quasi.uniforms > 0 && n.Uniform > 0 {
		value = u
	}
	b.values[int(n.Middle)] = value
}

// next returns the numbers for a stream's next interval, of length dt.
func (b *bridge) next(lane *kernels.Lane, s *stream, dt float64, at bridgePlace) (normals, uniforms []float64) {
	skipped := s.quasi
	if s.between {
		skipped = draws{}
	}
	normals, uniforms = philox(lane, s.count, skipped)
	to := int(at.From) + s.quasi.total()
	for k := range s.quasi.normals {
		increment := b.values[to+k] - b.values[int(at.From)+k]
		if s.between {
			if at.First > 0 {
				s.rest[k] = increment
			}
			increment = at.Share*s.rest[k] + math.Sqrt(dt*(1-at.Share))*normals[k]
			s.rest[k] -= increment
		}
		normals[k] = 1 / math.Sqrt(dt) * increment
	}
	for k := range s.quasi.uniforms {
		uniforms[k] = b.values[to+s.quasi.normals+k]
	}
	return normals, uniforms
}
