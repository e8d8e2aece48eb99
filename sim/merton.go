package sim

// Merton is [BlackScholes] with lognormal jumps (Merton 1976):
//
//	dX = -(Sigma^2/2 + Lambda (E e^J - 1)) dt + Sigma dW + J dN
//
// where N is a Poisson process of rate Lambda and J ~ Normal(MuJ, SigmaJ^2).
type Merton struct {
	Sigma  float64 // volatility between jumps
	Lambda float64 // expected jumps a year
	MuJ    float64 // mean of the log jump
	SigmaJ float64 // standard deviation of the log jump
}

// Info implements [Model].
func (Merton) Info() Info {
	return Info{
		Name:       "merton",
		Summary:    "constant volatility with lognormal jumps",
		Schemes:    BlackScholes{}.Info().Schemes,
		Parameters: append(BlackScholes{}.Info().Parameters, jumpParameters()...),
	}
}

func (m Merton) diffusion() BlackScholes {
	return BlackScholes{Sigma: m.Sigma}
}

func (m Merton) jumps() jumps {
	return jumps{lambda: m.Lambda, mu: m.MuJ, sigma: m.SigmaJ}
}

// Cumulant implements [Transform].
func (m Merton) Cumulant(s complex128, t float64) complex128 {
	return m.diffusion().Cumulant(s, t) + m.jumps().cumulant(s, t)
}

// Strip implements [Transform]. The jumps have every moment.
func (m Merton) Strip(t float64) (lo, hi float64) {
	return m.diffusion().Strip(t)
}

// Envelope implements [Transform].
func (m Merton) Envelope(s complex128, t float64) float64 {
	return m.diffusion().Envelope(s, t) + m.jumps().envelope(s, t)
}

// Split implements [JumpDiffusion].
func (m Merton) Split(t float64) Parts {
	return m.jumps().addTo(m.diffusion().Split(t), t)
}

// Pace implements [Dynamics].
func (m Merton) Pace(scheme Scheme, maturity float64) Pace {
	return m.jumps().pace(m.diffusion().Pace(scheme, maturity), maturity)
}

// Process implements [Dynamics].
func (m Merton) Process(scheme Scheme, grid *Grid) Process {
	return m.jumps().process(m.diffusion().Process(scheme, grid), grid)
}
