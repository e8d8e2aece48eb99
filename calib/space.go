package calib

import (
	"fmt"
	"math"

	"github.com/pathwise/pathwise/sim"
)

// logRange is the ratio of the longest to the shortest step, in the parameter,
// that one step along a logarithmic axis makes.
const logRange = 1000

// point is a candidate in the unit cube, where all optimisers work.
type point []float64

// space maps the unit cube onto the parameters of a model.
type space struct {
	template sim.Transform
	axes     []axis
}

// axis is the range of one parameter.
type axis struct {
	name   string
	lo, hi float64
}

func newSpace(model sim.Transform) (*space, error) {
	// The model's own values play no part, so only its shape is checked.
	filled, err := sim.WithValues(model, sim.Values(model))
	if err != nil {
		return nil, err
	}
	info := model.Info()
	if len(info.Parameters) == 0 {
		return nil, fmt.Errorf("%s: no parameters, must have one to be fitted", info.Name)
	}
	s := &space{template: filled.(sim.Transform)}
	for _, p := range sim.Parameters(model) {
		if !(p.Min <= p.FitMin && p.FitMin < p.FitMax && p.FitMax <= p.Max) || math.IsInf(p.FitMax-p.FitMin, 0) {
			return nil, fmt.Errorf("%s: %s is searched in [%v, %v], must be a finite range within [%v, %v]",
				info.Name, p.Name, p.FitMin, p.FitMax, p.Min, p.Max)
		}
		s.axes = append(s.axes, axis{p.Name, p.FitMin, p.FitMax})
	}
	return s, nil
}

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

// appendValues appends the parameters at p, in the order of [sim.Values].
func (s *space) appendValues(values []float64, p point) []float64 {
	for i, a := range s.axes {
		values = append(values, a.value(p[i]))
	}
	return values
}

func (s *space) model(p point) (sim.Transform, error) {
	m, err := sim.WithValues(s.template, s.appendValues(nil, p))
	if err != nil {
		return nil, err
	}
	return m.(sim.Transform), nil
}

// boundWarnings names the parameters that are on a bound at p.
func (s *space) boundWarnings(p point) (warnings []string) {
	const near = 1e-6
	for i, a := range s.axes {
		switch {
		case p[i] < near:
			warnings = append(warnings, fmt.Sprintf("%s ended on its lower bound, %v", a.name, a.lo))
		case p[i] > 1-near:
			warnings = append(warnings, fmt.Sprintf("%s ended on its upper bound, %v", a.name, a.hi))
		}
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
