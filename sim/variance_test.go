package sim

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMinusLogTailIsThatOfErfc(t *testing.T) {
	for z := -0.85; z <= 8; z += 1.0 / 512 {
		got, want := math.Exp(-minusLogTail(z)), math.Erfc(z/math.Sqrt2)
		if miss := math.Abs(got - want); !(miss <= 3.2e-10) || miss > 3.2e-7*want {
			t.Fatalf("at %v: %v, want %v", z, got, want)
		}
	}
}

// textbookQE is the step as Andersen (2008) writes it, with his martingale correction and without the spot's own noise.
func textbookQE(m Heston, dt, z float64) (x, next float64) {
	decay := math.Exp(-m.Kappa * dt)
	mean := m.Theta + (m.V0-m.Theta)*decay
	psi := m.Xi * m.Xi * (1 - decay) / m.Kappa * (m.V0*decay + m.Theta*(1-decay)/2) / (mean * mean)
	k2, k3 := dt/2*(m.Kappa*m.Rho/m.Xi-0.5)+m.Rho/m.Xi, dt/2*(1-m.Rho*m.Rho)
	var moment float64
	if weight := k2 + k3/2; psi <= 1.5 {
		b2 := 2/psi - 1 + math.Sqrt(2/psi*(2/psi-1))
		a := mean / (1 + b2)
		next, moment = a*math.Pow(math.Sqrt(b2)+z, 2), math.Exp(weight*b2*a/(1-2*weight*a))/math.Sqrt(1-2*weight*a)
	} else {
		p := (psi - 1) / (psi + 1)
		beta := (1 - p) / mean
		next, moment = max(math.Log((1-p)/(math.Erfc(z/math.Sqrt2)/2)), 0)/beta, p+beta*(1-p)/(beta-weight)
	}
	return k2*next - math.Log(moment) - k3/2*m.V0, next
}

func TestQEIsAndersensStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		m := Heston{V0: 0.3 * math.Pow(rng.Float64(), 4), Kappa: 0.5 + 15*rng.Float64(), Theta: 0.08, Xi: 0.2 + 3*rng.Float64(), Rho: 1.3*rng.Float64() - 0.9}
		dt, z, quasi := 0.3*math.Pow(0.002, rng.Float64()), rng.NormFloat64(), rng.IntN(2) == 0
		s := m.variance(QE).on(&Grid{Quasi: quasi, times: []float64{0, dt}}, m)
		move := s.advance(m, dt, noise{z1: z, u: math.Mod(math.Erfc(z/math.Sqrt2), 1)})
		tolerance := 1e-12
		if quasi {
			tolerance = 1e-9 / math.Erfc(z/math.Sqrt2)
		}
		if x, next := textbookQE(m, dt, z); !(math.Abs(move.Diffusion-x)+math.Abs(s.v-next) < tolerance) {
			t.Fatalf("%+v, dt %v, z %v, quasi %v: the step is %v to the variance %v, want %v and %v", m, dt, z, quasi, move.Diffusion, s.v, x, next)
		}
	}
}
