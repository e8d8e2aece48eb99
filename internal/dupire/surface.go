// Package dupire holds a local volatility surface and the equations on it: the forward one, which
// prices options and fits the surface to their quotes, and the backward one, which gives a time step's moments.
//
// Everything is in units of the forward F, and x is ln(S/F) or ln(K/F).
package dupire

import (
	"errors"
	"fmt"
	"math"
	"sort"
)

// A local volatility is kept between these.
const (
	MinVol = 0.01
	MaxVol = 8

	leastShifted = MinVol / 10 // under a negative shift
)

// Limits on a surface's size.
const (
	MaxSmiles = 1000
	MaxNodes  = 1000 // of one smile
)

// Smile is the local volatility from the maturity before it up to its own. It has the fields of a sim.LocalSmile.
type Smile struct {
	Maturity float64
	Width    float64   // the implied volatility at the money, times the root of the maturity
	X        []float64 // increasing
	LogVol   []float64 // at each X, linear between them and flat beyond
}

// Surface is smiles by increasing maturity.
type Surface []Smile

// Check returns the first thing that is wrong with a surface.
func (s Surface) Check() error {
	if len(s) == 0 || len(s) > MaxSmiles {
		return fmt.Errorf("the surface has %d smiles, must have 1 to %d", len(s), MaxSmiles)
	}
	before := 0.0
	for i, smile := range s {
		if err := smile.check(before); err != nil {
			return fmt.Errorf("smile %d of the surface: %w", i+1, err)
		}
		before = smile.Maturity
	}
	return nil
}

func (s Smile) check(before float64) error {
	const longest, narrowest, widest, furthest = 1000, 1e-7, 100, 100
	switch {
	case !(s.Maturity > before && s.Maturity <= longest):
		return fmt.Errorf("its maturity is %v, must be above %v and at most %d", s.Maturity, before, longest)
	case !(s.Width >= narrowest && s.Width <= widest):
		return fmt.Errorf("its width is %v, must be in [%v, %d]", s.Width, narrowest, widest)
	case len(s.X) == 0 || len(s.X) > MaxNodes || len(s.X) != len(s.LogVol):
		return fmt.Errorf("it has %d nodes and %d volatilities, must have 1 to %d of both", len(s.X), len(s.LogVol), MaxNodes)
	}
	for i, x := range s.X {
		if !(math.Abs(x) <= furthest) || i > 0 && x <= s.X[i-1] {
			return errors.New("its nodes must increase, and lie within ±100")
		}
		if vol := math.Exp(s.LogVol[i]); !(vol >= MinVol*(1-1e-9) && vol <= MaxVol*(1+1e-9)) {
			return fmt.Errorf("a volatility is %v, must be in [%v, %v]", vol, MinVol, MaxVol)
		}
	}
	return nil
}

// At returns which smile holds at a time, and the factor by which it is read: at x times stretch.
// Between two maturities a smile widens as the spot spreads out. Before the first and after the last it does not change.
func (s Surface) At(t float64) (smile int, stretch float64) {
	j := sort.Search(len(s), func(j int) bool { return s[j].Maturity >= t })
	if j == 0 || j == len(s) {
		return min(j, len(s)-1), 1
	}
	return j, s[j].Width / s.Width(t)
}

// Width returns about the standard deviation of x at a time.
func (s Surface) Width(t float64) float64 {
	j := sort.Search(len(s), func(j int) bool { return s[j].Maturity >= t })
	if j == 0 || j == len(s) {
		nearest := s[min(j, len(s)-1)]
		return nearest.Width * math.Sqrt(t/nearest.Maturity)
	}
	from, to := min(s[j-1].Width, s[j].Width), s[j].Width
	share := (t - s[j-1].Maturity) / (s[j].Maturity - s[j-1].Maturity)
	return math.Sqrt(from*from + share*(to*to-from*from))
}

// Vols writes the local volatilities at a time and at increasing xs to dst, with a shift added.
func (s Surface) Vols(dst []float64, t float64, xs []float64, shift float64) {
	j, stretch := s.At(t)
	nodes, logs, next := s[j].X, s[j].LogVol, 0
	first, last := math.Exp(logs[0]), math.Exp(logs[len(logs)-1])
	for i, x := range xs {
		for x *= stretch; next < len(nodes) && nodes[next] < x; {
			next++
		}
		switch next {
		case 0:
			dst[i] = first
		case len(nodes):
			dst[i] = last
		default:
			share := (x - nodes[next-1]) / (nodes[next] - nodes[next-1])
			dst[i] = math.Exp(logs[next-1] + share*(logs[next]-logs[next-1]))
		}
		dst[i] = max(dst[i]+shift, leastShifted)
	}
}
