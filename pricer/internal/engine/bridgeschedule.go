package engine

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// bridgeSchedule is the host's side of a bridge: where its nodes lie, and in what order they get their values.
type bridgeSchedule struct {
	grid                *sim.Grid
	steps, observations streamNodes

	first   int // coordinate
	nodes   []node
	rotated int // how many of the first nodes are pairs of the first two motions
	by      rotation

	tilted        *Tilt
	plainUniforms bool // whether some are no coordinates, so that it cannot shift them
}

// streamNodes are those of one stream.
type streamNodes struct {
	at           []int // the steps, from 0
	base, stride int   // of their values
}

// bisection adds a node between two others. All three are numbers of steps.
type bisection struct{ left, middle, right int }

// observed lists the steps after which the spot is seen.
type observed struct {
	all    []int // the last ends the path
	keys   []int // those that decide the most, if only some do
	shared []int // if not nil, those that must be nodes of every motion, with no other but the path's end
}

// newBridgeSchedule makes the bridge, whose streams have their counts, take its numbers from Sobol points. Assets is 0 outside a basket.
func newBridgeSchedule(b *bridge, grid *sim.Grid, atStart draws, seen observed, assets int) *bridgeSchedule {
	s := &bridgeSchedule{grid: grid, first: quasiAtStart(atStart).total()}
	// Nodes at the observations decide the most, so they come first. Both streams have them.
	shared, all := b.countNodes(grid.Steps(), seen, assets)
	bisections := []bisection{{0, grid.Steps(), 0}}
	s.observations.at = []int{0, grid.Steps()}
	for _, allowed := range [][]int{seen.keys, seen.shared, seen.all} {
		if allowed != nil {
			bisections, s.observations.at = s.bisect(bisections, s.observations.at, allowed, shared)
		}
	}
	shared = len(bisections)
	bisections, s.steps.at = s.bisect(bisections, slices.Clone(s.observations.at), nil, all)
	b.steps.between, b.observations.between = len(bisections) < grid.Steps(), shared < len(seen.all)
	b.steps.rest, b.observations.rest = make([]float64, b.steps.quasi.normals), make([]float64, b.observations.quasi.normals)

	s.steps.stride, s.observations.stride = b.steps.quasi.total(), b.observations.quasi.total()
	// The value after the steps' is spare. Few lengths let many grids share a program.
	s.observations.base = len(s.steps.at)*s.steps.stride + 1
	size := s.observations.base + len(s.observations.at)*s.observations.stride
	b.values = make([]float64, (size+wholeCoordinates-1)/wholeCoordinates*wholeCoordinates)
	if assets > 0 {
		s.orderByNode(b, bisections, assets)
	} else {
		s.order(b, bisections, shared)
	}
	return s
}

// countNodes decides which numbers are the point's, and returns how many nodes both streams have, and how many the steps have.
func (b *bridge) countNodes(steps int, seen observed, assets int) (shared, all int) {
	if nodes := len(seen.shared); nodes > 0 {
		if seen.shared[nodes-1] < steps {
			nodes++
		}
		b.steps.quasi, b.observations.quasi = draws{normals: b.steps.count.normals}, draws{normals: b.observations.count.normals}
		return nodes, nodes
	}
	whole, coordinates, motions := wholeCoordinates, bridgedCoordinates, max(min(b.steps.count.normals, bridgedMotions), 1)
	if assets > 1 {
		whole, coordinates, motions = basketCoordinates, min(basketCoordinates, 16*assets), min(assets, basketMotions)
	}
	shared = b.observations.choose(len(seen.all), 1, bridgedCoordinates/2, whole)
	all = b.steps.choose(steps, motions, (coordinates-shared*b.observations.quasi.normals)/motions, whole)
	if b.observations.count.total() == 0 {
		shared = min(shared, all)
	}
	return shared, all
}

// choose decides which of a stream's numbers are the point's, and returns how many nodes it should
// have: one an interval if that is not too many, or else at most so many for so many motions.
func (s *stream) choose(intervals, motions, most, whole int) int {
	if s.quasi = s.count; intervals*s.count.total() > whole {
		s.quasi, intervals = draws{normals: min(s.count.normals, motions)}, min(intervals, most)
	}
	return intervals
}

// bisect splits the longest span between nodes until there are so many bisections. It does so
// at the middle one of the allowed steps, which are all if that list is nil.
func (s *bridgeSchedule) bisect(bisections []bisection, at, allowed []int, count int) ([]bisection, []int) {
	for len(bisections) < count {
		best, place, longest := bisection{}, 0, 0.0
		for i := 1; i < len(at); i++ {
			from, to := at[i-1]+1, at[i]
			middle := (from + to - 1) / 2
			if allowed != nil {
				from, _ = slices.BinarySearch(allowed, from)
				to, _ = slices.BinarySearch(allowed, to)
				middle = allowed[max(from+to-1, 0)/2]
			}
			// The margin keeps equal spans in their order, whatever their rounding.
			if length := s.grid.Time(at[i]) - s.grid.Time(at[i-1]); from < to && length > longest*(1+1e-9) {
				best, place, longest = bisection{at[i-1], middle, at[i]}, i, length
			}
		}
		if place == 0 {
			break
		}
		bisections, at = append(bisections, best), slices.Insert(at, place, best.middle)
	}
	return bisections, at
}

// order deals out the coordinates: to the first two motions, the observations' uniforms, other motions, and the steps' uniforms.
func (s *bridgeSchedule) order(b *bridge, bisections []bisection, shared int) {
	var early, motions, late []node
	for i, cut := range bisections {
		normals, uniforms := s.place(s.steps, b.steps.quasi, cut)
		if late = append(late, uniforms...); i < shared {
			more, uniforms := s.place(s.observations, b.observations.quasi, cut)
			normals, early = append(normals, more...), append(early, uniforms...)
		}
		if len(normals) >= 2 {
			s.nodes, normals = append(s.nodes, normals[:2]...), normals[2:]
		}
		motions = append(motions, normals...)
	}
	s.rotated, b.paired = len(s.nodes), len(s.nodes) > 0
	s.nodes = slices.Concat(s.nodes, early, motions, late)
	if b.paired && len(s.nodes)%2 == 1 {
		s.nodes = append(s.nodes, node{Middle: float64(s.observations.base - 1)})
	}
}

// orderByNode deals out a basket's coordinates: node after node to its principal components, and then to each asset's own numbers.
func (s *bridgeSchedule) orderByNode(b *bridge, bisections []bisection, assets int) {
	var own, late []node
	for _, cut := range bisections {
		normals, uniforms := s.place(s.steps, b.steps.quasi, cut)
		components := min(assets, len(normals))
		s.nodes, own, late = append(s.nodes, normals[:components]...), append(own, normals[components:]...), append(late, uniforms...)
	}
	s.nodes = slices.Concat(s.nodes, own, late)
}

// place returns the nodes of a stream's values at a new node.
func (s *bridgeSchedule) place(n streamNodes, quasi draws, cut bisection) (normals, uniforms []node) {
	t0, t, t1 := s.grid.Time(cut.left), s.grid.Time(cut.middle), s.grid.Time(cut.right)
	share, variance := 0.0, t // of the end
	if cut.right > 0 {
		share = (t - t0) / (t1 - t0)
		variance = share * (t1 - t)
	}
	var all []node
	for k := range quasi.total() {
		at := func(step int) float64 { return float64(n.index(step) + k) }
		all = append(all, node{contract.Flag(k >= quasi.normals), at(cut.left), at(cut.middle), at(cut.right), share, math.Sqrt(variance)})
	}
	return slices.Clip(all[:quasi.normals]), all[quasi.normals:]
}

// index returns where the values of the node at a step begin.
func (n streamNodes) index(step int) int {
	node, _ := slices.BinarySearch(n.at, step)
	return n.base + node*n.stride
}

// locate returns the place of a stream's interval between two steps.
func (s *bridgeSchedule) locate(n streamNodes, from, to int) bridgePlace {
	next, _ := slices.BinarySearch(n.at, to)
	begins := s.grid.Time(from)
	return bridgePlace{float64(n.index(n.at[next-1])), contract.Flag(from == n.at[next-1]), (s.grid.Time(to) - begins) / (s.grid.Time(n.at[next]) - begins)}
}

// align finds the rotation after which the first motion is the one that moves the spot.
// The best coordinate then nearly decides where a path ends.
func (s *bridgeSchedule) align(process func() sim.Process, dt float64) {
	move := func(z1, z2 float64) float64 {
		p, lane := process(), kernels.NewLane(0, 0)
		p.Start(lane)
		lane.Feed([]float64{z1, z2}, []float64{0.5, 0.5, 0.5, 0.5})
		x := p.Step(lane, sim.Now{Dt: dt}).Diffusion
		if settler, ok := p.(sim.Settler); ok {
			x += settler.Settle(lane, dt)
		}
		return x
	}
	x, y := move(1, 0)-move(-1, 0), move(0, 1)-move(0, -1)
	// The rounding hides the last bits, in which architectures differ.
	length := math.Hypot(x, y) / 64
	x, y = math.Round(x/length), math.Round(y/length)
	if s.by = (rotation{Cos: 1}); x*x+y*y > 0 {
		length = math.Sqrt(x*x + y*y)
		s.by = rotation{x / length, y / length}
	}
}

// prepare writes the calls that give the nodes their values.
func (s *bridgeSchedule) prepare(table *kernels.Table) {
	for i := 0; i < len(s.nodes); i++ {
		row := nodeRow{Coordinate: float64(s.first + i), First: s.nodes[i], By: rotation{Cos: 1}, Tilts: [2]coordinateTilt{s.tilted.of(i), s.tilted.of(i + 1)}}
		if i < s.rotated {
			row.By = s.by
		}
		if s.rotated > 0 {
			i++
			row.Second = s.nodes[i]
		}
		table.Prepare(columns(&row)...)
	}
}
