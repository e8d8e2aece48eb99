package sim

import "math"

// Transform is a model whose moment generating function is known, which is
// what the Fourier pricers and the calibrator need. Its methods assume valid
// parameters and a horizon t >= 0, in years.
type Transform interface {
	Model

	// Cumulant returns C(s) = ln E e^{sX} at horizon t, for s whose real part
	// is in the strip. The characteristic function is e^{C(iu)}.
	//
	// It is also compiled to vector code, which evaluates both sides of every
	// branch, so it and all that it calls keep to the kernel subset of Go.
	Cumulant(s complex128, t float64) complex128

	// Strip returns lo <= 0 and hi >= 1, possibly infinite, between which
	// E e^{sX} is finite at horizon t. Outside, Cumulant means nothing.
	Strip(t float64) (lo, hi float64)

	// Envelope returns an upper bound on the real part of Cumulant, at s and at
	// every point straight above it, for Im s >= 0. It tells a pricer where to
	// stop. Cumulant itself cannot, because jumps of nearly one size make the
	// characteristic function die away and then revive.
	Envelope(s complex128, t float64) float64
}

// JumpDiffusion is a Transform that can be split into a diffusion and
// independent jumps, of which there may be none. That lets a pricer
// handle parameters whose characteristic function decays slowly or not at all.
// It is optional. A model that embeds a built-in one inherits Split, and must
// replace it if it replaces Cumulant.
type JumpDiffusion interface {
	Transform

	// Split returns the parts of X at horizon t.
	Split(t float64) Parts
}

// Parts describes X, at one horizon, as a sum of independent parts: a
// diffusion, a drift, and a Poisson number of jumps, normal but for their Excess.
type Parts struct {
	// Diffusion is a [BlackScholes] if the diffusion is normal. Its Cumulant
	// must continue analytically beyond the strip, to every c + x(i + tilt) with
	// c in the strip, x > 0 and |tilt| <= 1/2, so that a contour may lean.
	Diffusion Transform

	Drift        float64 // offsets the jumps, to keep E e^X = 1
	Jumps        float64 // their expected number
	JumpMean     float64 // of one jump's normal part
	JumpVariance float64 // of one jump's normal part

	// Excess, unless nil, is the cumulant of a further independent amount that
	// each jump adds to X by the horizon, as through a jump of the variance. It
	// is zero at 0 and 1, and its exponential continues as Diffusion's does. A jump J
	// without a normal part, as in [Kou], has ln E e^J for JumpMean and the rest here.
	Excess func(s complex128) complex128
}

// searchStrip returns the interval around [0, 1] in which moments are finite.
// It looks no further than 1e12, and bisects the logarithm of the distance,
// because an edge can be extremely near.
func searchStrip(finite func(s complex128) bool) (lo, hi float64) {
	search := func(from, direction float64) float64 {
		edge, near, far := from, 1e-16, 1e12
		for range 40 {
			x := math.Sqrt(near * far)
			if s := from + direction*x; finite(complex(s, 0)) {
				edge, near = s, x
			} else {
				far = x
			}
		}
		return edge
	}
	return search(0, -1), search(1, 1)
}
