package analytic

import (
	"fmt"
	"math"
)

// sample is a value of a function, and a bound on its numerical noise.
type sample struct{ value, noise float64 }

// slope is a derivative, and an estimate of its error.
type slope struct {
	value, miss float64
	settled     bool // whether shorter steps could not have improved it
}

// doubts warns of differences that did not converge, for a price that is part of an amount.
func (s slope) doubts(name string, amount float64) []string {
	if !s.settled && s.miss > 1e-4*math.Abs(s.value)+1e-9*amount {
		return []string{fmt.Sprintf("the derivative by %s is unreliable, because the price is not smooth in it here", name)}
	}
	return nil
}

// direction is a list of functions of one shift, to be differentiated at zero.
type direction struct {
	at     func(x float64) ([]sample, error)
	here   []sample             // at zero
	step   float64              // the longest to try
	allows func(x float64) bool // whether the functions are defined and smooth from 0 to x
}

// wanted is the relative error at which a derivative is good enough.
const wanted = 1e-8

// first returns the first derivatives. Next to a bound, central differences
// need short steps, which suit a function that is singular there; one-sided
// ones may be long, which suits one that is not. The better estimate is kept.
func (d direction) first() ([]slope, error) {
	up, down := d.room(1), d.room(-1)
	central, sided := min(up, down), up
	if down > up {
		sided = -down
	}
	switch {
	case sided == 0:
		return make([]slope, len(d.here)), nil // the input cannot change
	case central == 0:
		return d.extrapolate(oneSided, sided)
	}
	slopes, err := d.extrapolate(centered, central)
	if err != nil || 8*central >= math.Abs(sided) {
		return slopes, err
	}
	var others []slope
	for i, s := range slopes {
		if s.miss <= wanted*math.Abs(s.value) {
			continue
		}
		if others == nil {
			if others, err = d.extrapolate(oneSided, sided); err != nil {
				return nil, err
			}
		}
		if o := others[i]; o.miss < s.miss && (o.settled || !s.settled) {
			slopes[i] = o
		}
	}
	return slopes, nil
}

// room returns the longest step to one side that is allowed, or zero.
func (d direction) room(side float64) float64 {
	for h := d.step; h > 1e-15*d.step; h /= 2 {
		if d.allows(side * h) {
			return h
		}
	}
	return 0
}

// stencil is a difference quotient: Σ weights[i] f((i-1) h) / h^order.
type stencil struct {
	weights [3]float64
	order   float64
	gain    float64 // by which halving h shrinks each term of the error more than the one before
}

var (
	centered  = stencil{[3]float64{-0.5, 0, 0.5}, 1, 4}
	oneSided  = stencil{[3]float64{0, -1, 1}, 1, 2}
	curvature = stencil{[3]float64{1, -2, 1}, 2, 4}
)

// extrapolate takes a stencil's quotients to a step of zero, halving h until
// each is good enough or noise has taken over (Ridders 1982). So a noisy method
// ends with few and long steps, and a price far in the wings with short ones.
func (d direction) extrapolate(s stencil, h float64) ([]slope, error) {
	const levels = 18
	slopes, rows := make([]slope, len(d.here)), make([][]float64, len(d.here))
	for level, open := 0, len(slopes); level < levels && open > 0; level, h = level+1, h/2 {
		points := [3][]sample{d.here, d.here, d.here}
		for _, side := range []int{-1, 1} {
			if s.weights[1+side] != 0 {
				var err error
				if points[1+side], err = d.at(float64(side) * h); err != nil {
					return nil, err
				}
			}
		}
		for i := range slopes {
			if best := &slopes[i]; !best.settled {
				var q sample
				for k, w := range s.weights {
					q.value += w * (points[k][i].value - d.here[i].value)
					q.noise += math.Abs(w) * points[k][i].noise
				}
				power := math.Pow(h, s.order)
				rows[i] = best.improve(rows[i], sample{q.value / power, q.noise / math.Abs(power)}, s.gain)
				if best.settled {
					open--
				}
			}
		}
	}
	return slopes, nil
}

// improve adds the quotient q to Richardson's table, whose last row it takes and returns.
func (s *slope) improve(last []float64, q sample, gain float64) []float64 {
	if last == nil {
		s.value, s.miss = q.value, math.Inf(1)
	}
	row, factor := []float64{q.value}, gain
	for j, coarse := range last {
		next := row[j] + (row[j]-coarse)/(factor-1)
		if miss := math.Abs(next-coarse) + q.noise; miss <= s.miss {
			s.value, s.miss = next, miss
		}
		row, factor = append(row, next), factor*gain
	}
	s.settled = len(row) > 2 && s.miss <= max(wanted*math.Abs(s.value), 8*q.noise)
	return row
}
