package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// leastMass is the share of the price that earns a place of its own a shift.
	leastMass = 1e-3
	// mostMissed is the share of the price that may lie where no shift goes.
	mostMissed = 0.01
	// Lanes are shared out in so many parts, which the Sobol points fill evenly. Of those, plainParts stay unshifted, which bounds the weights.
	parts, plainParts = 16, 2
)

// point is the first normal numbers of a path, and its weight in the price. Those that it leaves out count as zero.
type point struct {
	normals []float64
	mass    float64
}

// logRatio returns the logarithm of a shifted density over the plain one.
func (p point) logRatio(shift []float64) (sum float64) {
	for k, by := range shift {
		if sum -= float64(by*by) / 2; k < len(p.normals) {
			sum += float64(by * p.normals[k])
		}
	}
	return sum
}

// nearest returns the shift under which a point is likeliest, and whether it is likelier there than without any.
func (p point) nearest(shifts []engine.Shift) (best int, covered bool) {
	most := math.Inf(-1)
	for i, shift := range shifts {
		if ratio := p.logRatio(shift.By); ratio > most {
			best, most = i, ratio
		}
	}
	return best, most >= 0
}

// fitTilt moves each shift to the mean of the points that are nearest to it. A heavy point that none covers, as on the
// other wing of a strangle, first gets its own. It also returns the share of the mass that is left without.
func fitTilt(old *engine.Tilt, points []point) (_ *engine.Tilt, missed float64) {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(b.mass, a.mass) })
	shifts, total := slices.Clone(old.Shifts), 0.0
	for _, p := range points {
		total += p.mass
	}
	members := make([][]point, engine.MostShifts)
	for _, p := range points {
		p.mass /= total
		best, covered := p.nearest(shifts)
		switch {
		case covered:
		case len(shifts) == engine.MostShifts:
			missed += p.mass
			continue
		case p.mass >= leastMass && len(old.Shifts) == 0 || len(shifts) == 0:
			best, shifts = len(shifts), append(shifts, engine.Shift{By: p.normals})
		}
		members[best] = append(members[best], p)
	}
	spare, given, mass := float64(parts-plainParts-len(shifts)), 0.0, 0.0
	for i := range shifts {
		var own float64
		shifts[i].By, own = recentre(shifts[i].By, members[i], len(old.Shifts) == 0)
		mass += own
		due := math.Round(spare * mass)
		shifts[i].Share, given = (1+due-given)/parts, due
	}
	return &engine.Tilt{Shifts: shifts}, missed
}

// recentre returns the mean of some points, and their mass. In a coordinate where that differs from
// the shift so far by no more than its noise, the shift stays, since every needless move adds variance.
func recentre(shift []float64, points []point, anew bool) (moved []float64, mass float64) {
	if len(points) == 0 {
		return shift, 0
	}
	moved = make([]float64, len(points[0].normals))
	if !anew {
		copy(moved, shift)
	}
	sums, squares := make([]float64, len(moved)), 0.0
	for _, p := range points {
		mass, squares = mass+p.mass, squares+float64(p.mass*p.mass)
		for k, z := range p.normals {
			sums[k] += float64(p.mass * z)
		}
	}
	for k, sum := range sums {
		if math.Abs(sum-float64(mass*moved[k])) > 1.5*math.Sqrt(squares) {
			moved[k] = math.Round(sum/mass*64) / 64
		}
	}
	return moved, mass
}
