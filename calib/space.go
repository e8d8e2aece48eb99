package calib

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/sim"
)

// logRange is the ratio of the longest to the shortest step, in the parameter,
// that one step along a logarithmic axis makes.
const logRange = 1000

// point is a candidate in the unit cube, where all optimisers work.
type point []float64

// space maps the unit cube onto the parameters of a model that are not fixed.
type space struct {
	template sim.Model
	times    sim.Times
	axes     []axis // one for each of the model's Values
	free     []int  // the axes of the cube
	feller   *feller
}

// axis is the range of one parameter on one piece. A fixed one has lo == hi.
type axis struct {
	name          string
	piece, pieces int
	lo, hi        float64
}

// newSpace takes options whose lists have been checked.
func newSpace(model sim.Model, o Options, times sim.Times) (*space, error) {
	info := model.Info()
	s, sheet := &space{times: times}, facts.Of(model)
	methodBounds := sheet.Search.ExactBounds
	if o.approximate() {
		methodBounds = sheet.Search.ExpansionBounds
	}
	shape := sim.Params{}
	for _, p := range info.Parameters {
		lo, hi := p.FitMin, p.FitMax
		if !(p.Min <= lo && lo < hi && hi <= p.Max) || math.IsInf(hi-lo, 0) {
			return nil, fmt.Errorf("%s: %s is searched in [%v, %v], must be a finite range within [%v, %v]",
				info.Name, p.Name, lo, hi, p.Min, p.Max)
		}
		if bounds, ok := methodBounds[p.Name]; ok {
			lo, hi = bounds[0], bounds[1]
		}
		for _, x := range o.Start[p.Name] {
			lo, hi = min(lo, x), max(hi, x)
		}
		if bounds, ok := o.Bounds[p.Name]; ok {
			lo, hi = bounds[0], bounds[1]
		}
		fixed, pieces := o.Fix[p.Name], 1
		if p.Piecewise && len(fixed) != 1 {
			pieces = times.Pieces()
		}
		for piece := range pieces {
			if len(fixed) > 0 {
				lo, hi = fixed[piece], fixed[piece]
			}
			if lo < hi {
				s.free = append(s.free, len(s.axes))
			}
			s.axes = append(s.axes, axis{p.Name, piece, pieces, lo, hi})
			shape[p.Name] = append(shape[p.Name], lo)
		}
	}
	// The model's own values play no part.
	var err error
	if s.template, err = shaped(model, shape, times); err != nil {
		return nil, err
	}
	if o.Feller {
		s.feller, err = newFeller(info.Name, sheet.Feller, s.axes)
	}
	return s, err
}

// shaped returns a model with as many pieces as params has.
func shaped(model sim.Model, params sim.Params, times sim.Times) (sim.Model, error) {
	if !timeDependent(model) {
		return sim.WithValues(model, make([]float64, len(params)))
	}
	if len(times) > 0 {
		params[timesName] = sim.Piecewise(slices.Clone(times))
	}
	return sim.WithParams(model, params)
}

func timeDependent(model sim.Model) bool { return slices.Contains(model.Info().Names(), timesName) }

// value returns the parameter at x in [0, 1]. One that cannot be negative is a
// scale, and its axis is logarithmic, except that it turns linear near the lower
// bound: that may be zero, and the gradient must not fade there.
func (a axis) value(x float64) float64 {
	if x >= 1 {
		return a.hi
	}
	if a.lo >= 0 {
		x = math.Expm1(x*math.Log(logRange)) / (logRange - 1)
	}
	return min(a.lo+x*(a.hi-a.lo), a.hi)
}

// locate returns the x whose value is nearest v.
func (a axis) locate(v float64) float64 {
	if v <= a.lo || a.lo == a.hi {
		return 0
	}
	x := (v - a.lo) / (a.hi - a.lo)
	if a.lo >= 0 {
		x = math.Log1p(x*(logRange-1)) / math.Log(logRange)
	}
	return min(x, 1)
}

func (a axis) String() string {
	if a.pieces > 1 {
		return fmt.Sprintf("%s[%d]", a.name, a.piece+1)
	}
	return a.name
}

// walk returns the model's Values, asking at for the place on each free axis,
// which the values before it may have narrowed.
func (s *space) walk(at func(k int, a axis) float64) []float64 {
	values, k := make([]float64, len(s.axes)), 0
	for i, a := range s.axes {
		values[i] = a.lo
		if a.lo < a.hi {
			if s.feller != nil {
				a = s.feller.narrow(i, values)
			}
			values[i] = a.value(at(k, a))
			k++
		}
	}
	return values
}

// values returns the parameters at p, in the order of [sim.Values].
func (s *space) values(p point) []float64 {
	return s.walk(func(k int, _ axis) float64 { return p[k] })
}

// locate returns the point nearest the parameters. Each comes from the first
// list that has it, or else from the middle of its axis.
func (s *space) locate(lists ...sim.Params) point {
	p := make(point, len(s.free))
	s.walk(func(k int, a axis) float64 {
		p[k] = 0.5
		if i := slices.IndexFunc(lists, func(l sim.Params) bool { return len(l[a.name]) > 0 }); i >= 0 {
			p[k] = a.locate(lists[i][a.name].At(a.piece))
		}
		return p[k]
	})
	return p
}

func (s *space) model(p point) (sim.Model, error) {
	model, err := sim.WithValues(s.template, s.values(p))
	if err != nil {
		return nil, err
	}
	return model, sim.Validate(model)
}

// where returns the coordinates of the cube whose axes pass the test.
func (s *space) where(test func(axis) bool) (coordinates []int) {
	for k, i := range s.free {
		if test(s.axes[i]) {
			coordinates = append(coordinates, k)
		}
	}
	return coordinates
}

// boundWarnings names the parameters that are on a bound at p.
func (s *space) boundWarnings(p point) (warnings []string) {
	const near = 1e-6
	values := s.values(p)
	var binding []string
	for k, i := range s.free {
		switch a := s.axes[i]; {
		case a.locate(values[i]) < near:
			warnings = append(warnings, fmt.Sprintf("%s ended on its lower bound, %v", a, a.lo))
		case a.locate(values[i]) > 1-near:
			warnings = append(warnings, fmt.Sprintf("%s ended on its upper bound, %v", a, a.hi))
		case s.feller != nil && math.Abs(p[k]-0.5) > 0.5-near:
			binding = append(binding, a.String())
		}
	}
	if len(binding) > 0 {
		warnings = append(warnings, "the Feller condition holds back "+strings.Join(binding, ", "))
	}
	return warnings
}

// distance returns the largest difference between p and q along any axis.
func distance(p, q point) (d float64) {
	for i := range p {
		d = max(d, math.Abs(p[i]-q[i]))
	}
	return d
}
