package sim

import "math"

// jumps is the compensated compound Poisson process that Merton and Bates add
// to their diffusions: at rate lambda, X moves by J ~ Normal(mu, sigma^2).
type jumps struct {
	lambda, mu, sigma float64
}

func jumpParameters() []Parameter {
	return []Parameter{
		{Name: "lambda", Meaning: "expected jumps a year", Min: 0, Max: 1000, FitMin: 0, FitMax: 20},
		{Name: "mu_j", Meaning: "mean of the log jump", Min: -10, Max: 5, FitMin: -1.5, FitMax: 0.5},
		{Name: "sigma_j", Meaning: "standard deviation of the log jump", Min: 0, Max: 5, FitMin: 0.001, FitMax: 1.5},
	}
}

// drift returns -lambda (E e^J - 1), the yearly drift that offsets the jumps.
func (j jumps) drift() float64 {
	return -j.lambda * math.Expm1(j.mu+0.5*j.sigma*j.sigma)
}

// exponent returns ln E e^{sJ}.
func (j jumps) exponent(s complex128) complex128 {
	return s * shift(j.mu, scale(0.5*j.sigma*j.sigma, s))
}

// cumulant returns t (lambda (E e^{sJ} - 1) + drift s).
func (j jumps) cumulant(s complex128, t float64) complex128 {
	if j.lambda*t == 0 {
		return 0 // even where E e^{sJ} overflows
	}
	_, growth := exponentials(j.exponent(s))
	return scale(j.lambda*t, growth) + scale(j.drift()*t, s)
}

// envelope is the real part of cumulant with E e^{sJ} replaced by its modulus,
// which falls steadily with Im s.
func (j jumps) envelope(s complex128, t float64) float64 {
	if j.lambda*t == 0 {
		return 0
	}
	return t * (j.lambda*math.Expm1(real(j.exponent(s))) + j.drift()*real(s))
}

// addTo returns the jump-free parts p with these jumps added.
func (j jumps) addTo(p Parts, t float64) Parts {
	p.Drift, p.Jumps = j.drift()*t, j.lambda*t
	p.JumpMean, p.JumpVariance = j.mu, j.sigma*j.sigma
	return p
}
