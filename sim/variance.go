package sim

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// variance is the square-root variance of Heston's model and of those built on
// it. Its parameters come with each step, since some models change them.
type variance struct {
	scheme        Scheme
	terms         int  // of the series that QE takes for a quotient and a logarithm next to 1, or 0 for none
	calm          bool // QE never comes to its exponential case
	quasi, pooled bool // whether the grid is Quasi, and has Unseen
	correlated    bool // whether it is Correlated

	v float64
}

// on prepares the variance for a grid, given a model at least as noisy as any that it will step with.
func (s variance) on(grid *Grid, m Heston) variance {
	if s.quasi, s.correlated, s.pooled = grid.Quasi, grid.Correlated, grid.Unseen > 0; s.scheme != QE {
		return s
	}
	// psi is highest where the variance is zero.
	s.calm = m.Xi*m.Xi < float64(2.99*m.Kappa)*m.Theta
	// The series' argument is at most 1.4 times reach. The terms left out are below 2^-53.
	dt, rho := grid.Longest(), math.Abs(m.Rho)
	switch reach := rho * m.Xi * dt * (1 + float64((m.Kappa/2+float64(m.Xi*rho)/4)*dt)); {
	case reach < 0.002:
		s.terms = 5
	case reach < 0.015:
		s.terms = 8
	}
	return s
}

// deterministicStep is the scheme for a variance without noise, which needs no approximation.
const deterministicStep Scheme = "deterministic"

// noise is the random numbers of a step: the variance's normal, the spot's own, and QE's uniform.
// Schemes and models take them in one order, so that bumping a parameter keeps their roles.
type noise struct{ z1, z2, u float64 }

func (s *variance) draw(lane *kernels.Lane) noise {
	n := noise{z1: lane.Normal()}
	if !s.pooled {
		n.z2 = lane.Normal()
	}
	if s.scheme == QE && !s.quasi {
		n.u = lane.Uniform()
	}
	return n
}

func (s *variance) step(lane *kernels.Lane, m Heston, dt float64) Move {
	if s.scheme == Exact {
		move := s.broadieKaya(lane, m, dt)
		return move.ending(s.present())
	}
	return s.advance(m, dt, s.draw(lane))
}

func (s *variance) advance(m Heston, dt float64, n noise) (move Move) {
	switch s.scheme {
	case deterministicStep:
		move = m.diffuse(m.integratedVariance(s.v, dt), n.z1, n.z2)
		s.v += (m.Theta - s.v) * -math.Expm1(-m.Kappa*dt)
	case QE:
		move = s.quadraticExponential(m, 1, dt, n)
	default:
		move = s.euler(m, dt, n)
	}
	return move.ending(s.present())
}

// present returns the variance that the state, which Euler's step lets go negative, stands for.
func (s *variance) present() float64 {
	if s.scheme == EulerReflect || s.scheme == EulerHighamMao {
		return math.Abs(s.v)
	}
	return max(s.v, 0)
}

// euler is Euler's step with one of the five fixes for a negative variance that
// Lord, Koekkoek and van Dijk (2010) compare. They differ in what stands for v
// in the value carried, in the drift and in the noise.
func (s *variance) euler(m Heston, dt float64, n noise) Move {
	carried, drifting, noisy := s.v, s.v, s.present()
	switch s.scheme {
	case Euler:
		drifting = noisy
	case EulerAbsorb, EulerReflect:
		carried, drifting = noisy, noisy
	}
	s.v = carried + (m.Kappa*m.Theta*dt - m.Kappa*(drifting*dt) + m.Xi*n.z1*math.Sqrt(noisy*dt))
	return m.diffuse(noisy*dt, n.z1, n.z2)
}

// quadraticExponential is Andersen's QE step (2008) with his martingale
// correction. The next variance matches its true mean and variance: as the
// square of a normal if their ratio psi is small, else as an exponential with a
// mass at zero. His terms in 1/xi cancel, so here they are multiplied out.
//
// A vector unit runs both cases, so they share their divisions and their last products.
// The leverage multiplies the spot's volatility.
func (s *variance) quadraticExponential(m Heston, leverage, dt float64, n noise) Move {
	decay, span := math.Exp(-m.Kappa*dt), dt*meanDecay(m.Kappa*dt)
	inflow := m.Kappa * m.Theta * span
	weight := leverage * (m.Rho*(1+m.Kappa*dt/2) - leverage*(m.Xi*m.Rho*m.Rho*dt/4)) // xi times that of the next variance in X

	// The floor, far below any variance that matters, keeps 0/0 out.
	mean := s.v*decay + (inflow + 1e-17)
	half := s.v*(decay*span/2) + inflow*span/4 // of the variance over xi^2
	root, divisor := math.Sqrt(mean*mean-m.Xi*m.Xi*half), mean
	quadratic := s.calm || mean <= root+root // psi is at most 3/2
	if quadratic {
		divisor += root
	}
	inverse := 1 / divisor
	g := half * inverse

	// X gains weight/xi times the next variance, less the logarithm of the mean of
	// e to that. Both cases write it as direct + ln(1 + excess)/2.
	var next float64
	var terms, factors [3]float64
	if quadratic {
		a := math.Sqrt(root * g)
		change := n.z1 * (a + a + m.Xi*g*n.z1)
		next = root + m.Xi*change
		terms, factors = [3]float64{change, root * g, g}, [3]float64{weight, 2 * weight * weight, -2 * weight * m.Xi}
	} else {
		// Twice a uniform, whose half follows the normal's sign, so that a path stays close when it changes case.
		// Taking all of it from the normal costs more, and pays only with evenly spread ones.
		u, odds := n.u, m.Xi*m.Xi/2*(g*inverse)+0.25
		switch {
		case s.quasi && s.correlated:
			u = twiceTail(n.z1)
		case s.quasi:
			u = math.Erfc(n.z1 / math.Sqrt2)
		case n.z1 < 0:
			u++
		}
		scale := (odds + odds) * mean
		next = (0 - min(math.Log(u*odds), 0)) * scale
		terms, factors = [3]float64{next, mean, mean - scale}, [3]float64{weight / m.Xi, weight / m.Xi, weight / m.Xi}
	}
	next = max(next, 0)
	direct, above, below := factors[0]*terms[0], factors[1]*terms[1], factors[2]*terms[2]
	lost := s.overOnePlus(above, below)
	excess := lost * (lost - 2)
	if quadratic {
		direct, excess = direct-lost, below
	}
	move := diffuse(leverage*leverage*((1-m.Rho)*(1+m.Rho)*dt/2)*(s.v+next), n.z2).plus(s.plusHalfLog(direct, excess))
	move.surprise, move.spread = next-mean, 2*m.Xi*m.Xi*half
	move.Variance, s.v = leverage*leverage*(dt/2)*(s.v+next), next
	return move
}

// twiceTail returns erfc(z/√2) to 3e-10, about the spacing of a lane's uniform numbers, at a third of the cost of math.Erfc.
// It has the form of Abramowitz and Stegun's 26.2.19, a polynomial to the power -16, which is here a minimax fit on [0, 8].
func twiceTail(z float64) float64 {
	a, sum := min(math.Abs(z), 8), 1.467824608519e-12
	for _, c := range [...]float64{
		-3.021601931523e-11, 1.084059815283e-10, 5.059512401857e-09, -8.70791986315e-08, 8.044791102723e-07, -3.810240961658e-06,
		1.417683494332e-05, 4.047586167019e-05, 3.7470288719e-05, 0.003283698238103, 0.0211377651911, 0.04986778546585, 1,
	} {
		sum = sum*a + c
	}
	for range 4 {
		sum *= sum
	}
	if z < 0 {
		return 2 - 1/sum
	}
	return 1 / sum
}

// overOnePlus returns a/(1 + x).
func (s *variance) overOnePlus(a, x float64) float64 {
	if s.terms == 0 {
		return a / (1 + x)
	}
	// 1/(1 + x) = (1 - x)(1 + x^2)(1 + x^4)...
	a -= a * x
	for reached := 2; 2*reached <= s.terms; reached *= 2 {
		x *= x
		a += a * x
	}
	return a
}

// plusHalfLog returns a + ln(1 + x)/2.
func (s *variance) plusHalfLog(a, x float64) float64 {
	if s.terms == 0 {
		// What rounding takes from 1 + x is given back, as its logarithm to first order.
		return a + (math.Log(1+x)+(x-(1+x-1)))/2
	}
	sum := 0.5 / float64(s.terms)
	for k := s.terms - 1; k > 0; k-- {
		sum = 0.5/float64(k) - sum*x
	}
	return a + sum*x
}

// meanDecay returns the mean of e^-y for y from 0 to x.
func meanDecay(x float64) float64 {
	if x == 0 {
		return 1
	}
	return -math.Expm1(-x) / x
}
