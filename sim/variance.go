package sim

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// variance is the square-root variance of Heston's model and of those built on
// it. Its parameters come with each step, since some models change them.
type variance struct {
	scheme Scheme
	v      float64
}

// deterministicStep is the scheme for a variance without noise, which needs no approximation.
const deterministicStep Scheme = "deterministic"

func (s *variance) step(lane *kernels.Lane, m Heston, dt float64) Move {
	switch s.scheme {
	case deterministicStep:
		total := m.integratedVariance(s.v, dt)
		s.v += (m.Theta - s.v) * -math.Expm1(-m.Kappa*dt)
		return diffuse(total, lane.Normal())
	case Exact:
		return s.broadieKaya(lane, m, dt)
	case QE:
		return s.quadraticExponential(lane, m, dt)
	}
	return s.euler(lane, m, dt)
}

// euler is Euler's step with one of the five fixes for a negative variance that
// Lord, Koekkoek and van Dijk (2010) compare. They differ in what stands for v
// in the value carried, in the drift and in the noise.
func (s *variance) euler(lane *kernels.Lane, m Heston, dt float64) Move {
	carried, drifting, noisy := s.v, s.v, max(s.v, 0)
	switch s.scheme {
	case Euler:
		drifting = noisy
	case EulerAbsorb:
		carried, drifting = noisy, noisy
	case EulerReflect:
		noisy = math.Abs(s.v)
		carried, drifting = noisy, noisy
	case EulerHighamMao:
		noisy = math.Abs(s.v)
	}
	z1, z2 := lane.Normal(), lane.Normal()
	s.v = carried + (m.Kappa*m.Theta*dt - m.Kappa*(drifting*dt) + m.Xi*z1*math.Sqrt(noisy*dt))
	return diffuse(noisy*dt, m.correlate(z1, z2))
}

// quadraticExponential is Andersen's QE step (2008) with his martingale
// correction. The next variance matches its true mean and variance: as the
// square of a normal if their ratio psi is small, else as an exponential with a
// mass at zero. His terms in 1/xi cancel, so here they are multiplied out.
func (s *variance) quadraticExponential(lane *kernels.Lane, m Heston, dt float64) Move {
	z1, z2, u := lane.Normal(), lane.Normal(), lane.Uniform()
	decay, span := math.Exp(-m.Kappa*dt), dt*meanDecay(m.Kappa*dt)
	inflow := m.Kappa * m.Theta * span
	// The floor, far below any variance that matters, keeps 0/0 out.
	mean := s.v*decay + (inflow + 1e-25)
	inverse := 1 / mean
	spread := (s.v*(decay*span) + inflow*span/2) * inverse // variance over mean and xi^2
	psi := m.Xi * m.Xi * spread * inverse
	weight := m.Rho*(1+m.Kappa*dt/2) - m.Xi*m.Rho*m.Rho*dt/4 // xi times that of the next variance in X

	// X gains weight/xi times the next variance, less the logarithm of the mean of
	// e to that. Both cases write it as direct + ln(1 + excess)/2.
	var next, direct, excess float64
	if psi <= 1.5 {
		r := math.Sqrt(1 - psi/2)
		g := spread / (2 + 2*r)
		a := math.Sqrt(mean * r * g)
		change := z1 * (2*a + m.Xi*g*z1)
		next, excess = max(mean*r+m.Xi*change, 0), -2*weight*m.Xi*g
		direct = weight*change - 2*weight*weight*a*a/(1+excess)
	} else {
		scale := (m.Xi*m.Xi*spread + mean) / 2
		next = max(-math.Log(u*scale*inverse), 0) * scale
		direct = weight / m.Xi * next
		lost := weight / m.Xi * mean / (1 + weight/m.Xi*(mean-scale))
		excess = lost * (lost - 2)
	}
	total := (s.v + next) * (dt / 2)
	s.v = next
	move := diffuse((1-m.Rho)*(1+m.Rho)*total, z2)
	return Move{Diffusion: move.Diffusion + direct + math.Log1p(excess)/2, Variance: total}
}

// meanDecay returns the mean of e^-y for y from 0 to x.
func meanDecay(x float64) float64 {
	if x == 0 {
		return 1
	}
	return -math.Expm1(-x) / x
}
