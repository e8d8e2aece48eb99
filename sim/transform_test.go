package sim_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/sim"
)

func TestCumulantTable(t *testing.T) {
	// The first value is from 90-digit arithmetic, the others are closed forms.
	for _, c := range []struct {
		model   sim.Transform
		t       float64
		s, want complex128
	}{
		{sim.Heston{V0: 0.0175, Kappa: 1.5768, Theta: 0.0398, Xi: 0.5751, Rho: -0.5711}, 10, 5i, -2.80499920381685 + 0.948630714770366i},
		{sim.BlackScholes{Sigma: 0.2}, 2, 3i, -0.36 - 0.12i},
		{sim.Heston{V0: 0.04}, 2, 3i, -0.36 - 0.12i},
		{sim.Merton{Lambda: 3, MuJ: math.Ln2}, 2, 3, 24},
		{sim.Bates{V0: 0.04, Kappa: 7, Theta: 0.04, Lambda: 3, MuJ: math.Ln2}, 2, 3, 24.24},
	} {
		if got := c.model.Cumulant(c.s, c.t); !(cmplx.Abs(got-c.want) <= 1e-14*cmplx.Abs(c.want)) {
			t.Errorf("%+v: C(%v) = %v, want %v", c.model, c.s, got, c.want)
		}
	}
}

// logUniform draws from [lo, hi], and gives 0 one time in ten.
func logUniform(r *rand.Rand, lo, hi float64) float64 {
	if r.IntN(10) == 0 {
		return 0
	}
	return lo * math.Pow(hi/lo, r.Float64())
}

func randomBates(r *rand.Rand) sim.Bates {
	return sim.Bates{
		V0: logUniform(r, 1e-3, 2), Kappa: logUniform(r, 1e-4, 20), Theta: logUniform(r, 1e-3, 2),
		Xi: logUniform(r, 1e-4, 5), Rho: max(-1, min(1, 2.4*r.Float64()-1.2)),
		Lambda: logUniform(r, 0.01, 50), MuJ: r.Float64() - 0.7, SigmaJ: logUniform(r, 1e-3, 0.5),
	}
}

func TestCumulantVanishesAtZeroAndOne(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	models := []sim.Transform{sim.Heston{}, sim.Heston{V0: 1, Kappa: 1, Theta: 1, Xi: 100, Rho: 1}}
	for range 1000 {
		models = append(models, randomBates(r))
	}
	for _, m := range models {
		for _, s := range []complex128{0, 1} {
			if got := m.Cumulant(s, 30); !(cmplx.Abs(got) < 1e-12) {
				t.Errorf("%+v: C(%v) = %v, want 0", m, s, got)
			}
		}
	}
}

// solveODE integrates the equations that define Bates's C(s), by classical
// Runge-Kutta with step doubling. It has no logarithm, and so no branch to miss.
func solveODE(m sim.Bates, s complex128, t float64) complex128 {
	re := func(x float64) complex128 { return complex(x, 0) }
	slope := func(d complex128) complex128 {
		return s*(s-1)/2 - (re(m.Kappa)-re(m.Rho*m.Xi)*s)*d + re(m.Xi*m.Xi/2)*d*d
	}
	step := func(d complex128, dt float64) (next, area complex128) {
		h := re(dt)
		d2 := d + h/2*slope(d)
		d3 := d + h/2*slope(d2)
		d4 := d + h*slope(d3)
		return d + h/6*(slope(d)+2*slope(d2)+2*slope(d3)+slope(d4)), h / 6 * (d + 2*d2 + 2*d3 + d4)
	}
	var d, area complex128
	// Where the variance stays at zero, D plays no part and may explode.
	for left, dt := t, t/1000; left > 0 && m.V0+m.Kappa*m.Theta > 0; {
		if dt < 1e-14*t {
			return cmplx.NaN()
		}
		dt = min(dt, left)
		coarse, _ := step(d, dt)
		half, first := step(d, dt/2)
		fine, second := step(half, dt/2)
		if !(cmplx.Abs(fine-coarse) <= 1e-13*cmplx.Abs(fine)) {
			dt /= 2
			continue
		}
		d, area, left, dt = fine, area+first+second, left-dt, dt*1.1
	}
	c := re(m.V0)*d + re(m.Kappa*m.Theta)*area
	if m.Lambda > 0 {
		moment := func(s complex128) complex128 { return cmplx.Exp(s*re(m.MuJ) + s*s*re(m.SigmaJ*m.SigmaJ/2)) }
		c += re(m.Lambda*t) * (moment(s) - 1 - s*(moment(1)-1))
	}
	return c
}

func TestCumulantSolvesItsEquations(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	worst := 0.0
	for i := range 3000 {
		m, horizon := randomBates(r), 0.003*math.Pow(1e4, r.Float64())
		reach, tilt := 5.0, 0.0
		if i%2 == 0 { // a diffusion, which must also hold on leaning contours
			m.Lambda, reach, tilt = 0, 300, float64(r.IntN(3)-1)/2
		}
		lo, hi := m.Strip(horizon)
		lo, hi = max(lo, -reach), min(hi, reach)
		x := logUniform(r, 0.01, 300)
		s := complex(lo+(hi-lo)*max(0.001, min(0.999, 1.4*r.Float64()-0.2))+tilt*x, x)
		got, want := m.Cumulant(s, horizon), solveODE(m, s, horizon)
		gap := cmplx.Abs(got-want) / (1 + cmplx.Abs(want))
		if worst = max(worst, gap); !(gap < 1e-9) {
			t.Errorf("%+v, t %v: C(%v) = %v, want %v", m, horizon, s, got, want)
		}
	}
	t.Logf("worst gap, relative to 1 + |C|: %.1e", worst)
}

func TestStrip(t *testing.T) {
	m := sim.Heston{V0: 0.06, Kappa: 0.2, Theta: 0.06, Xi: 1.2, Rho: 0.8}
	lo, hi := m.Strip(10)
	if math.Abs(lo+0.21477) > 5e-6 || math.Abs(hi-1.000803) > 5e-7 {
		t.Errorf("strip is (%v, %v), want (-0.21477, 1.000803)", lo, hi)
	}
	for _, edge := range []float64{lo, hi} {
		if c := real(m.Cumulant(complex(edge, 0), 10)); !(c > 1e6) {
			t.Errorf("C(%v) = %v at the edge of the strip, want a pole", edge, c)
		}
	}
}

func TestEnvelopeBoundsAllAbove(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 1000 {
		m, horizon := randomBates(r), 0.003*math.Pow(1e4, r.Float64())
		lo, hi := m.Strip(horizon)
		lo, hi = max(lo, -10), min(hi, 10)
		c, bound := lo+(hi-lo)*(0.001+0.998*r.Float64()), math.Inf(1)
		for u := 0.01; u < 1e6; u *= 1.3 {
			s := complex(c, u)
			bound = min(bound, m.Envelope(s, horizon))
			if got := m.Cumulant(s, horizon); !(real(got) <= bound+1e-11*(1+cmplx.Abs(got))) {
				t.Fatalf("%+v, t %v: C(%v) = %v, above the envelope %v", m, horizon, s, got, bound)
			}
		}
	}
}

func TestPartsAddUp(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	const s, horizon = 0.3 + 2i, 1.5
	for range 200 {
		b := randomBates(r)
		for _, m := range []sim.JumpDiffusion{b, sim.Merton{Sigma: b.V0, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ}} {
			p := m.Split(horizon)
			got := p.Diffusion.Cumulant(s, horizon) + s*complex(p.Drift, 0) +
				complex(p.Jumps, 0)*(cmplx.Exp(s*complex(p.JumpMean, 0)+s*s*complex(p.JumpVariance/2, 0))-1)
			if want := m.Cumulant(s, horizon); !(cmplx.Abs(got-want) < 1e-12) {
				t.Errorf("%+v: the parts give %v, the whole %v", m, got, want)
			}
		}
	}
}

func BenchmarkHestonCumulant(b *testing.B) {
	m := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	for b.Loop() {
		m.Cumulant(0.5+20i, 1)
	}
}
