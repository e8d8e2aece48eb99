package sim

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
// independent lognormal jumps, of which there may be none. That lets a pricer
// handle parameters whose characteristic function decays slowly or not at all.
type JumpDiffusion interface {
	Transform

	// Split returns the parts of X at horizon t.
	Split(t float64) Parts
}

// Parts describes X, at one horizon, as a sum of independent parts: a
// diffusion, a drift, and a Poisson number of normal jumps.
type Parts struct {
	// Diffusion is a [BlackScholes] if the diffusion is normal. Its Cumulant
	// must continue analytically beyond the strip, to every c + x(i + tilt) with
	// c in the strip, x > 0 and |tilt| <= 1/2, so that a contour may lean.
	Diffusion Transform

	Drift        float64 // offsets the jumps, to keep E e^X = 1
	Jumps        float64 // their expected number
	JumpMean     float64 // of one jump in X
	JumpVariance float64 // of one jump in X
}
