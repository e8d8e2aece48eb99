package sim

import (
	"math"
	"slices"
)

// volShift adds to volatilities. A model applies it to those of its parameters that shift its implied volatilities about in parallel.
type volShift struct {
	by      float64
	floored bool // whether one stopped at zero
}

func (s *volShift) vol(vol float64) float64 {
	s.floored = s.floored || vol+s.by < 0
	return max(vol+s.by, 0)
}

func (s *volShift) variance(variance float64) float64 {
	vol := s.vol(math.Sqrt(variance))
	return float64(vol * vol)
}

// each returns the parameter with every piece changed.
func (p Piecewise) each(change func(float64) float64) Piecewise {
	pieces := slices.Clone(p)
	if len(pieces) == 0 {
		pieces = Piecewise{0}
	}
	for i, x := range pieces {
		pieces[i] = change(x)
	}
	return pieces
}
