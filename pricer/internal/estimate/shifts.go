package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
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

// logRatio returns the logarithm of a shift's density over the plain one.
func (p point) logRatio(shift engine.Shift) (sum float64) {
	for k, z := range p.normals {
		law := shift.Law(k)
		own := (z - law.Mean) / law.Deviation
		sum += float64((z-own)*(z+own))/2 - contract.PortableSingle(math.Log(law.Deviation))
	}
	return sum
}

// nearest returns the shift under which a point is likeliest, and whether it is likelier there than without any.
func (p point) nearest(shifts []engine.Shift) (best int, covered bool) {
	most := math.Inf(-1)
	for i, shift := range shifts {
		if ratio := p.logRatio(shift); ratio > most {
			best, most = i, ratio
		}
	}
	return best, most >= 0
}

// firstTilt gives a shift to each place where the points lie, such as the two wings of a strangle.
// If they lie in more places than that, it keeps the wide shift that found them.
func firstTilt(wide engine.Shift, points []point) *engine.Tilt {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(b.mass, a.mass) })
	var shifts []engine.Shift
	total, missed := massOf(points), 0.0
	for _, p := range points {
		switch _, covered := p.nearest(shifts); {
		case covered:
		case len(shifts) == engine.MostShifts:
			missed += p.mass
		case len(shifts) == 0 || p.mass >= leastMass*total:
			var at engine.Shift
			for _, z := range p.normals {
				at.Laws = append(at.Laws, engine.Normal{Mean: z, Deviation: 1})
			}
			shifts = append(shifts, at)
		}
	}
	if missed > mostMissed*total {
		shifts = []engine.Shift{wide}
	}
	return refit(&engine.Tilt{Shifts: shifts}, points)
}

func massOf(points []point) (mass float64) {
	for _, p := range points {
		mass += p.mass
	}
	return mass
}

// refit moves each shift to the points that are nearest to it, and gives it their share of the lanes.
func refit(old *engine.Tilt, points []point) *engine.Tilt {
	if len(points) == 0 {
		return old
	}
	members, total := make([][]point, len(old.Shifts)), massOf(points)
	for _, p := range points {
		best, _ := p.nearest(old.Shifts)
		members[best] = append(members[best], point{p.normals, p.mass / total})
	}
	tilt, spare, given, mass := &engine.Tilt{}, float64(parts-plainParts-len(old.Shifts)), 0.0, 0.0
	for i, shift := range old.Shifts {
		mass += massOf(members[i])
		due := math.Round(spare * mass)
		tilt.Shifts, given = append(tilt.Shifts, engine.Shift{Share: (1 + due - given) / parts, Laws: fitLaws(shift, members[i])}), due
	}
	return tilt
}

// fitLaws returns the mean and the spread of some points in each coordinate. The shift so far counts as a few
// points more, and what is within the noise of the standard law stays standard, since every needless move adds variance.
func fitLaws(old engine.Shift, points []point) []engine.Normal {
	const oldPoints, noises = 2, 1.5
	mass, squares := massOf(points), 0.0
	for _, p := range points {
		squares += float64(p.mass * p.mass)
	}
	if squares == 0 {
		return old.Laws
	}
	count, laws := mass*mass/squares, make([]engine.Normal, len(points[0].normals))
	for k := range laws {
		var mean, variance float64
		for _, p := range points {
			mean += float64(p.mass / mass * p.normals[k])
		}
		for _, p := range points {
			variance += float64(p.mass / mass * float64((p.normals[k]-mean)*(p.normals[k]-mean)))
		}
		before := old.Law(k).Deviation
		variance = (float64(count*variance) + float64(oldPoints*float64(before*before))) / (count - 1 + oldPoints)
		if laws[k] = (engine.Normal{Deviation: 1}); variance > 1+noises*math.Sqrt(2/(count+oldPoints)) {
			laws[k].Deviation = math.Round(math.Sqrt(variance)*64) / 64
		}
		if math.Abs(mean) > noises*laws[k].Deviation/math.Sqrt(count) {
			laws[k].Mean = math.Round(mean*64) / 64
		}
	}
	return laws
}
