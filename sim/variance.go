package sim

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// variance is the square-root variance of Heston's model and of those built on
// it. Its parameters come with each step, since some models change them.
type variance struct {
	scheme        Scheme
	terms         int  // of the series that QE takes for a logarithm next to 1, or 0 for none
	calm          bool // QE never comes to its exponential case
	quasi, pooled bool // whether the grid is Quasi, and has Unseen

	v float64
}

// on prepares the variance for a grid, given a model at least as noisy as any that it will step with.
func (s variance) on(grid *Grid, m Heston) variance {
	if s.quasi, s.pooled = grid.Quasi, grid.Unseen > 0; s.scheme != QE {
		return s
	}
	// psi is highest where the variance is zero.
	s.calm = m.Xi*m.Xi < float64(2.99*m.Kappa)*m.Theta
	// The series' argument is at most 1.4 times reach. The terms left out are below 2^-53.
	dt, rho := grid.Longest(), math.Abs(m.Rho)
	switch reach := rho * m.Xi * dt * (1 + float64((m.Kappa/2+float64(m.Xi*rho)/4)*dt)); {
	case !s.calm && reach < 0.18:
		s.terms = 6 // here the argument is at most 0.066, and the series has its odd powers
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
		move.Slope = m.slope(dt)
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
// A vector unit runs both cases, so they share their divisions and a logarithm.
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

	// X gains weight/xi times the next variance, less the logarithm of the mean of e to that.
	// The quadratic case has the mean e^(above/(1 + excess))/sqrt(1 + excess). The other has (1 + x)/(1 - x), for x = above/(2 + excess).
	excess := float64(-2 * weight * m.Xi * g)
	odds := m.Xi*m.Xi/2*(g*inverse) + 0.25
	draw, factor := s.exponential(n)
	argument := factor * odds
	if quadratic {
		argument = 1 + excess
	}
	if s.terms > 0 {
		argument = max(argument, 0x1p-100) // it is far above that, and the compiler then knows
	}
	logarithm := math.Log(argument)

	var next, gain, above, below float64
	if quadratic {
		a := math.Sqrt(root * g)
		change := n.z1 * (a + a + m.Xi*g*n.z1)
		next, gain = max(root+m.Xi*change, 0), s.plusHalfLog(weight*change, excess, logarithm)
		above, below = 2*weight*weight*(root*g), excess
	} else {
		next = max(draw-logarithm, 0) * ((odds + odds) * mean)
		gain, above, below = weight/m.Xi*next, weight/m.Xi*mean, 1+excess
	}
	lost := s.overOnePlus(above, below)
	if !quadratic {
		lost = s.twiceAtanh(lost)
	}
	move := diffuse(leverage*leverage*((1-m.Rho)*(1+m.Rho)*dt/2)*(s.v+next), n.z2).plus(gain - lost)
	move.surprise, move.spread = next-mean, 2*m.Xi*m.Xi*half
	move.Variance, s.v = leverage*leverage*(dt/2)*(s.v+next), next
	return move
}

// exponential returns two numbers for which draw - ln(factor) is minus the logarithm of twice a uniform.
// Its half follows the normal's sign, so that a path stays close when it changes case.
// Taking all of it from the normal costs more, and pays only with evenly spread ones.
func (s *variance) exponential(n noise) (draw, factor float64) {
	switch {
	case s.quasi:
		return minusLogTail(n.z1), 1
	case n.z1 < 0:
		return 0, 1 + n.u
	}
	return 0, n.u
}

// minusLogTail returns -ln erfc(z/√2) for z in [-0.85, 8]. Below that the exponential case gives zero, whatever its odds.
// The polynomial is a minimax fit. It has erfc to 3.2e-10, about the spacing of a lane's uniform numbers, and to 3.2e-7 of itself.
func minusLogTail(z float64) float64 {
	z, sum := min(max(z, -0.85), 8), -1.51521826387e-14
	for _, c := range [...]float64{
		6.765057910173e-13, -1.118589591043e-11, 5.007314559724e-11, 1.049066032376e-09, -2.119878914055e-08, 1.906789405397e-07,
		-1.000746240299e-06, 2.727072705048e-06, 1.873613285352e-06, -5.222441773279e-05, 0.0002118382802674, -3.687425759631e-05,
		-0.004782055729001, 0.03633556860435, 0.3183098788551, 0.7978845632285, 2.020517086976e-10,
	} {
		sum = sum*z + c
	}
	return sum
}

// overOnePlus returns a/(1 + x).
func (s *variance) overOnePlus(a, x float64) float64 {
	if s.terms == 0 || !s.calm {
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

// plusHalfLog returns a + ln(1 + x)/2, given the logarithm of the rounded sum, which a series does not need.
func (s *variance) plusHalfLog(a, x, logarithm float64) float64 {
	if s.terms == 0 || !s.calm {
		return a + restored(logarithm, x)/2
	}
	sum := 0.5 / float64(s.terms)
	for k := s.terms - 1; k > 0; k-- {
		sum = 0.5/float64(k) - sum*x
	}
	return a + sum*x
}

// restored gives the logarithm of 1 + x what rounding took from that sum, to first order.
func restored(logarithm, x float64) float64 { return logarithm + (x - (1 + x - 1)) }

// twiceAtanh returns ln((1 + x)/(1 - x)).
func (s *variance) twiceAtanh(x float64) float64 {
	if s.terms == 0 {
		excess := (x + x) / (1 - x)
		return restored(math.Log(math.Abs(1+excess)), excess)
	}
	sum := 2 / float64(2*s.terms-1)
	for k := 2*s.terms - 3; k > 0; k -= 2 {
		sum = 2/float64(k) + sum*(x*x)
	}
	return x * sum
}

// meanDecay returns the mean of e^-y for y from 0 to x.
func meanDecay(x float64) float64 {
	if x == 0 {
		return 1
	}
	return -math.Expm1(-x) / x
}
