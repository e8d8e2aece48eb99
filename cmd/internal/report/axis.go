package report

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

type axis struct {
	label   string
	log     bool
	zero    bool      // the range includes 0
	whole   bool      // ticks are whole numbers
	include []float64 // in the range, beside what is drawn
	ticks   []float64 // if not nil, the only ones
	names   []string  // of the positions 0, 1, 2 and so on
}

// apply sets the range from the values that can be drawn.
func (a axis) apply(to *plot.Axis, values []float64) {
	lo, hi := math.Inf(1), math.Inf(-1)
	if a.zero {
		lo, hi = 0, 0
	}
	for _, v := range slices.Concat(values, a.include) {
		if !math.IsNaN(v) && !math.IsInf(v, 0) && (v > 0 || !a.log) {
			lo, hi = min(lo, v), max(hi, v)
		}
	}
	if lo > hi {
		lo, hi = 1, 1
	}
	if a.log {
		to.Min, to.Max, to.Scale = lo/1.1, hi*1.1, plot.LogScale{}
	} else {
		margin := 0.04 * (hi - lo)
		if size := max(-lo, hi); hi-lo <= 1e-6*size { // constant, up to rounding
			margin = 0.1 * size
		}
		if margin == 0 {
			margin = 1
		}
		to.Min, to.Max = lo-margin, hi+margin
	}
	to.Label.Text, to.Tick.Marker, to.Padding = a.label, a, 0
	to.Label.TextStyle.Font, to.Tick.Label.Font = sans(9), sans(8.5)
	to.Label.TextStyle.Color, to.Tick.Label.Color = ink, ink
	to.Color, to.Tick.Color, to.Tick.Length, to.Label.Padding = grey, grey, 3, 3
}

// Ticks implements [plot.Ticker]. The library's own often label only two values.
func (a axis) Ticks(lo, hi float64) (ticks []plot.Tick) {
	add := func(v float64) {
		if lo <= v && v <= hi {
			ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 8, 64)})
		}
	}
	switch {
	case a.ticks != nil:
		for _, v := range a.ticks {
			add(v)
		}
	case a.names != nil:
		for i := 0; i < len(a.names); i += (len(a.names) + 3) / 4 {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: a.names[i]})
		}
	case a.log && hi > 10*lo:
		decades := int(math.Log10(hi / lo))
		for e := int(math.Floor(math.Log10(lo))); math.Pow10(e) <= hi; e += 1 + decades/6 {
			add(math.Pow10(e))
			if decades < 3 {
				add(3 * math.Pow10(e))
			}
		}
	default:
		step := roundStep((hi - lo) / 7)
		if a.whole {
			step = max(step, 1)
		}
		for i := int64(math.Ceil(lo / step)); float64(i)*step <= hi; i++ {
			add(float64(i) * step)
		}
	}
	return ticks
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least x.
func roundStep(x float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(x)))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= x {
			return m * power
		}
	}
	return 10 * power
}
