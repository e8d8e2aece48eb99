package sim

// LocalVol has a volatility that depends on the time and on the spot alone (Dupire 1994):
//
//	dX = -σ²/2 dt + σ dW,   σ = Surface(t, X) + Shift
//
// It reprices the quotes that its surface was fitted to. The surface is in X, so it moves with today's spot.
type LocalVol struct {
	Shift   float64 // the sensitivity to it is a vega
	Surface LocalSurface
}

// Info implements [Model].
func (LocalVol) Info() Info {
	return Info{
		Name: "local-vol", Summary: "a local volatility surface, fitted to quotes",
		Schemes: []Scheme{Moments, Euler}, Parameters: []Parameter{shiftParameter()},
	}
}

// Check reports a surface that is missing or not valid.
func (m LocalVol) Check() error { return m.Surface.check() }
