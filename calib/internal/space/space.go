// Package space maps the unit cube, in which the optimisers work, onto the
// parameters of a model that are not fixed.
package space

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/sim"
)

// TimesName is the name of a model's break points among its [sim.Params].
const TimesName = "times"

// logRange is the ratio of the longest to the shortest step, in the parameter,
// that one step along a logarithmic axis makes.
const logRange = 1000

// Space is that map for one model.
type Space struct {
	Template sim.Model
	Times    sim.Times
	Axes     []Axis // one for each of the model's Values
	Free     []int  // the axes of the cube
	feller   *feller
}

// Axis is the range of one parameter on one piece. A fixed one has lo == hi.
type Axis struct {
	Name          string
	Piece, Pieces int
	Lo, Hi        float64
}

// Constraints are those of a fit's options that shape the space. Their lists have been checked.
type Constraints struct {
	Start, Fix  sim.Params
	Bounds      map[string][2]float64
	Feller      bool
	Approximate bool // whether an expansion prices the candidates
}

// New returns the space of a model with the given break points.
func New(model sim.Model, c Constraints, times sim.Times) (*Space, error) {
	info := model.Info()
	s, sheet := &Space{Times: times}, facts.Of(model)
	methodBounds := sheet.Search.ExactBounds
	if c.Approximate {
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
		for _, x := range c.Start[p.Name] {
			lo, hi = min(lo, x), max(hi, x)
		}
		if bounds, ok := c.Bounds[p.Name]; ok {
			lo, hi = bounds[0], bounds[1]
		}
		fixed, pieces := c.Fix[p.Name], 1
		if p.Piecewise && len(fixed) != 1 {
			pieces = times.Pieces()
		}
		for piece := range pieces {
			if len(fixed) > 0 {
				lo, hi = fixed[piece], fixed[piece]
			}
			if lo < hi {
				s.Free = append(s.Free, len(s.Axes))
			}
			s.Axes = append(s.Axes, Axis{p.Name, piece, pieces, lo, hi})
			shape[p.Name] = append(shape[p.Name], lo)
		}
	}
	// The model's own values play no part.
	var err error
	if s.Template, err = shaped(model, shape, times); err != nil {
		return nil, err
	}
	if c.Feller {
		s.feller, err = newFeller(info.Name, sheet.Feller, s.Axes)
	}
	return s, err
}

// shaped returns a model with as many pieces as params has.
func shaped(model sim.Model, params sim.Params, times sim.Times) (sim.Model, error) {
	if !TimeDependent(model) {
		return sim.WithValues(model, make([]float64, len(params)))
	}
	if len(times) > 0 {
		params[TimesName] = sim.Piecewise(slices.Clone(times))
	}
	return sim.WithParams(model, params)
}

// TimeDependent reports whether a model has piecewise parameters.
func TimeDependent(model sim.Model) bool { return slices.Contains(model.Info().Names(), TimesName) }

// value returns the parameter at x in [0, 1]. One that cannot be negative is a
// scale, and its axis is logarithmic, except that it turns linear near the lower
// bound: that may be zero, and the gradient must not fade there.
func (a Axis) value(x float64) float64 {
	if x >= 1 {
		return a.Hi
	}
	if a.Lo >= 0 {
		x = math.Expm1(x*math.Log(logRange)) / (logRange - 1)
	}
	return min(a.Lo+x*(a.Hi-a.Lo), a.Hi)
}

// Locate returns the x whose value is nearest v.
func (a Axis) Locate(v float64) float64 {
	if v <= a.Lo || a.Lo == a.Hi {
		return 0
	}
	x := (v - a.Lo) / (a.Hi - a.Lo)
	if a.Lo >= 0 {
		x = math.Log1p(x*(logRange-1)) / math.Log(logRange)
	}
	return min(x, 1)
}

func (a Axis) String() string {
	if a.Pieces > 1 {
		return fmt.Sprintf("%s[%d]", a.Name, a.Piece+1)
	}
	return a.Name
}

// walk returns the model's Values, asking at for the place on each free axis,
// which the values before it may have narrowed.
func (s *Space) walk(at func(k int, a Axis) float64) []float64 {
	values, k := make([]float64, len(s.Axes)), 0
	for i, a := range s.Axes {
		values[i] = a.Lo
		if a.Lo < a.Hi {
			if s.feller != nil {
				a = s.feller.narrow(i, values)
			}
			values[i] = a.value(at(k, a))
			k++
		}
	}
	return values
}

// Values returns the parameters at p, in the order of [sim.Values].
func (s *Space) Values(p optimize.Point) []float64 {
	return s.walk(func(k int, _ Axis) float64 { return p[k] })
}

// Locate returns the point nearest the parameters. Each comes from the first
// list that has it, or else from the middle of its axis.
func (s *Space) Locate(lists ...sim.Params) optimize.Point {
	p := make(optimize.Point, len(s.Free))
	s.walk(func(k int, a Axis) float64 {
		p[k] = 0.5
		if i := slices.IndexFunc(lists, func(l sim.Params) bool { return len(l[a.Name]) > 0 }); i >= 0 {
			p[k] = a.Locate(lists[i][a.Name].At(a.Piece))
		}
		return p[k]
	})
	return p
}

// Model returns the model at p, and whether its parameters are valid together.
func (s *Space) Model(p optimize.Point) (sim.Model, error) {
	model, err := sim.WithValues(s.Template, s.Values(p))
	if err != nil {
		return nil, err
	}
	return model, sim.Validate(model)
}

// Where returns the coordinates of the cube whose axes pass the test.
func (s *Space) Where(test func(Axis) bool) (coordinates []int) {
	for k, i := range s.Free {
		if test(s.Axes[i]) {
			coordinates = append(coordinates, k)
		}
	}
	return coordinates
}

// BoundWarnings names the parameters that are on a bound at p.
func (s *Space) BoundWarnings(p optimize.Point) (warnings []string) {
	const near = 1e-6
	values := s.Values(p)
	var binding []string
	for k, i := range s.Free {
		switch a := s.Axes[i]; {
		case a.Locate(values[i]) < near:
			warnings = append(warnings, fmt.Sprintf("%s ended on its lower bound, %v", a, a.Lo))
		case a.Locate(values[i]) > 1-near:
			warnings = append(warnings, fmt.Sprintf("%s ended on its upper bound, %v", a, a.Hi))
		case s.feller != nil && math.Abs(p[k]-0.5) > 0.5-near:
			binding = append(binding, a.String())
		}
	}
	if len(binding) > 0 {
		warnings = append(warnings, "the Feller condition holds back "+strings.Join(binding, ", "))
	}
	return warnings
}

// Slope returns the derivative of value where it is v.
func (a Axis) Slope(v float64) float64 {
	if a.Lo < 0 {
		return a.Hi - a.Lo
	}
	return math.Log(logRange) * (v - a.Lo + (a.Hi-a.Lo)/(logRange-1))
}

// Slopes returns the derivatives of the Values, with a row for each axis of the
// cube. Under the Feller condition one axis moves several.
func (s *Space) Slopes(at optimize.Point) *mat.Dense {
	slopes, values := mat.NewDense(len(at), len(s.Axes), nil), s.Values(at)
	for k, probe := range optimize.Probes(at, 1e-7) {
		floats.Scale(1/(probe[k]-at[k]), floats.SubTo(slopes.RawRowView(k), s.Values(probe), values))
	}
	return slopes
}
