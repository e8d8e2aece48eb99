package estimate

import "context"

const (
	// dearRun is how many times more than the cheap lanes are worth changing the method after the opening.
	dearRun = 8
	// sobolGain is about how many times less variance a Sobol point has in a long run than in its opening.
	sobolGain = 2
)

// isDear reports whether a run that has this price after its opening will take far longer than compiling some more kernels.
func (a *approach) isDear(p price) bool {
	return a.opening != nil && a.plainLanes(p) > dearRun*float64(a.cheapLanes())
}

// plainLanes guesses from the opening how many the run takes as it stands.
func (a *approach) plainLanes(p price) float64 {
	excess := p.StdErr / a.wanted(p, p.StdErr)
	return float64(p.Lanes) * excess * excess / sobolGain
}

// economize returns an estimator that reaches the tolerance sooner, or nil. It has a second level, or is rid of controls
// that explain only what Sobol's points integrate well anyway.
func (a *approach) economize(ctx context.Context, p price) (*Estimator, error) {
	if a.mayThin(p) {
		if coarse, err := a.thin(ctx, p); coarse != nil || err != nil {
			return coarse, err
		}
	}
	if len(a.controls) < 2 || a.heavyTailed || p.StdErr < 0.95*p.plain.StdErr {
		return nil, nil
	}
	plain := *a.Estimator
	plain.controls = nil
	return &plain, nil
}
