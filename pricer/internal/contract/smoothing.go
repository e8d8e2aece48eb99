package contract

import "math"

// Smoothing says over how wide a range a payoff spreads its jumps, so that a pathwise derivative sees them.
type Smoothing struct {
	Share float64 // of the distance over which the price bends in a level
	Vol   float64 // of the log return, over the root of the years
	Spot  float64 // today's
}

// Deviation returns that of the log return over some years.
func (s Smoothing) Deviation(years float64) float64 { return float64(s.Vol * math.Sqrt(years)) }

// Sharpness returns what turns a distance in log returns into the argument of [SmoothStep], if the price bends over the given one.
func (s Smoothing) Sharpness(bend float64) float64 { return 1 / Portable(s.Share*bend) }

// Bias returns the share of a pathwise derivative's root mean square that smoothing may add to its mean.
// The kernel's fourth moment over 4! is 1/280, and a normal density's fourth derivative is up to three times itself.
func (s Smoothing) Bias() float64 { return s.Share * s.Share * s.Share * s.Share * 3 / 280 }
