package sim_test

import (
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/sim"
)

var draws = flag.Int("draws", 3000, "random models in each property test of the transforms")

func TestCumulantTable(t *testing.T) {
	// The first two values are from 90-digit arithmetic, the others are closed forms.
	for _, c := range []struct {
		model   sim.Transform
		t       float64
		s, want complex128
	}{
		{sim.Heston{V0: 0.0175, Kappa: 1.5768, Theta: 0.0398, Xi: 0.5751, Rho: -0.5711}, 10, 5i, -2.80499920381685 + 0.948630714770366i},
		{sim.SVJJ{V0: 0.04, Kappa: 1e-8, Theta: 0.04, Xi: 1e-6, Lambda: 0.5, MuJ: -0.05, SigmaJ: 0.1, MuV: 0.05}, 2, 3i, -0.588970443848374 - 0.148121538056362i},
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

func withVarianceJumps(b sim.Bates, muV, rhoJ float64) sim.SVJJ {
	return sim.SVJJ{
		V0: b.V0, Kappa: b.Kappa, Theta: b.Theta, Xi: b.Xi, Rho: b.Rho,
		Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ, MuV: muV, RhoJ: rhoJ,
	}
}

func randomSVJJ(r *rand.Rand) sim.SVJJ {
	muV, rhoJ := logUniform(r, 1e-4, 10), math.Copysign(logUniform(r, 0.01, 30), r.Float64()-0.5)
	return withVarianceJumps(randomBates(r), muV, min(rhoJ, 0.9/muV))
}

func randomTDHeston(r *rand.Rand, horizon float64) sim.TDHeston {
	b := randomBates(r)
	m, end := sim.TDHeston{V0: b.V0, Kappa: b.Kappa}, 0.0
	for i := range 1 + r.IntN(4) {
		if i > 0 {
			end += 0.6 * horizon * r.Float64()
			m.Times = append(m.Times, end)
		}
		b = randomBates(r)
		m.Theta, m.Xi, m.Rho = append(m.Theta, b.Theta), append(m.Xi, b.Xi), append(m.Rho, b.Rho)
	}
	return m
}

// randomModel returns a Bates, an SVJJ or a TDHeston, and a horizon.
func randomModel(r *rand.Rand) (sim.JumpDiffusion, float64) {
	horizon := 0.003 * math.Pow(1e4, r.Float64())
	return []sim.JumpDiffusion{randomBates(r), randomSVJJ(r), randomTDHeston(r, horizon)}[r.IntN(3)], horizon
}

func TestCumulantVanishesAtZeroAndOne(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	models := []sim.JumpDiffusion{sim.Heston{}, sim.Heston{V0: 1, Kappa: 1, Theta: 1, Xi: 100, Rho: 1}}
	for range 1000 {
		models = append(models, randomBates(r), randomSVJJ(r), randomTDHeston(r, 30))
	}
	for _, m := range models {
		for _, s := range []complex128{0, 1} {
			// At 1 the jumps cancel their drift, to within its rounding.
			if got := m.Cumulant(s, 30); !(cmplx.Abs(got) < 1e-14+2e-15*(math.Abs(m.Split(30).Drift)+m.Split(30).Jumps)) {
				t.Errorf("%+v: C(%v) = %v, want 0", m, s, got)
			}
		}
	}
}

func re(x float64) complex128 { return complex(x, 0) }

// solveODE integrates the equations that define SVJJ's C(s) = A + D v0, from
// D = d, by classical Runge-Kutta with step doubling. It has no logarithm, and
// so no branch to miss. It returns NaN if D or a jump's moment explodes.
func solveODE(m sim.SVJJ, s, d complex128, t float64) (a, end complex128) {
	slope := func(d complex128) complex128 {
		return s*(s-1)/2 - (re(m.Kappa)-re(m.Rho*m.Xi)*s)*d + re(m.Xi*m.Xi/2)*d*d
	}
	if m.Lambda == 0 {
		m.MuJ, m.SigmaJ, m.MuV = 0, 0, 0
	}
	jump := func(d complex128) complex128 { return 1 / (1 - re(m.MuV)*(re(m.RhoJ)*s+d)) }
	step := func(d complex128, dt float64) (next, area, jumps complex128) {
		h := re(dt)
		d2 := d + h/2*slope(d)
		d3 := d + h/2*slope(d2)
		d4 := d + h*slope(d3)
		return d + h/6*(slope(d)+2*slope(d2)+2*slope(d3)+slope(d4)), h / 6 * (d + 2*d2 + 2*d3 + d4), h / 6 * (jump(d) + 2*jump(d2) + 2*jump(d3) + jump(d4))
	}
	var area, jumps complex128
	for left, dt := t, t/1000; left > 0; {
		if dt < 1e-14*t || cmplx.IsNaN(d) {
			return cmplx.NaN(), cmplx.NaN()
		}
		dt = min(dt, left)
		coarse, _, whole := step(d, dt)
		half, area1, jumps1 := step(d, dt/2)
		fine, area2, jumps2 := step(half, dt/2)
		if !(cmplx.Abs(fine-coarse) <= 1e-13*cmplx.Abs(fine) && cmplx.Abs(jumps1+jumps2-whole) <= 1e-13*cmplx.Abs(jumps+whole)) {
			dt /= 2
			continue
		}
		d, area, jumps, left, dt = fine, area+area1+area2, jumps+jumps1+jumps2, left-dt, dt*1.1
	}
	moment := func(s complex128) complex128 { return cmplx.Exp(s*re(m.MuJ) + s*s*re(m.SigmaJ*m.SigmaJ/2)) }
	return re(m.Kappa*m.Theta)*area + re(m.Lambda)*(moment(s)*jumps-re(t)*(1+s*(moment(1)/re(1-m.RhoJ*m.MuV)-1))), d
}

// cumulantByODE returns C(s) for a model from randomModel. Where the variance
// stays at zero, D plays no part and may explode, so it is left out.
func cumulantByODE(model sim.Transform, s complex128, t float64) complex128 {
	switch m := model.(type) {
	case sim.Bates:
		return cumulantByODE(withVarianceJumps(m, 0, 0), s, t)
	case sim.SVJJ:
		if m.V0+m.Kappa*m.Theta+m.Lambda*m.MuV == 0 {
			m.Xi = 0
		}
		a, d := solveODE(m, s, 0, t)
		return a + re(m.V0)*d
	}
	m := model.(sim.TDHeston)
	var sum, a, d complex128
	for i := len(m.Times); i >= 0 && m.V0+m.Kappa*slices.Max(m.Theta[:i+1]) > 0; i-- {
		_, length := m.Times.Piece(i, t)
		a, d = solveODE(sim.SVJJ{Kappa: m.Kappa, Theta: m.Theta[i], Xi: m.Xi[i], Rho: m.Rho[i]}, s, d, length)
		sum += a
	}
	return sum + re(m.V0)*d
}

func TestCumulantSolvesItsEquations(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	worst := 0.0
	for i := range *draws {
		m, horizon := randomModel(r)
		reach, tilt := 5.0, 0.0
		if i%2 == 0 { // without normal jumps, it must also hold on leaning contours
			reach, tilt = 300, float64(r.IntN(3)-1)/2
			switch jumpy := m.(type) {
			case sim.Bates:
				jumpy.Lambda = 0
				m = jumpy
			case sim.SVJJ:
				jumpy.MuJ, jumpy.SigmaJ = 0, 0
				m = jumpy
			}
		}
		lo, hi := m.Strip(horizon)
		lo, hi = max(lo, -reach), min(hi, reach)
		x := logUniform(r, 0.01, 300)
		s := complex(lo+(hi-lo)*max(0.001, min(0.999, 1.4*r.Float64()-0.2))+tilt*x, x)
		got, want := m.Cumulant(s, horizon), cumulantByODE(m, s, horizon)
		gap := cmplx.Abs(got-want) / (1 + cmplx.Abs(want))
		if worst = max(worst, gap); !(gap < 1e-9) {
			t.Errorf("%#v, t %v: C(%v) = %v, want %v", m, horizon, s, got, want)
		}
	}
	t.Logf("worst gap, relative to 1 + |C|: %.1e", worst)
}

func TestEquationsExplodeBeyondTheStrip(t *testing.T) {
	testtool.NeedLong(t)
	r := rand.New(rand.NewPCG(5, 5))
	for range *draws / 100 {
		m, horizon := randomModel(r)
		lo, hi := m.Strip(horizon)
		for _, s := range []float64{1.001 * lo, 1 + 1.001*(hi-1)} {
			// A jump's moment can also be infinite from the start, with no pole to meet.
			if j, ok := m.(sim.SVJJ); math.Abs(s) > 1000 || s > -1e-6 && s < 1+1e-6 || ok && j.MuV*j.RhoJ*s >= 1 {
				continue
			}
			if c := cumulantByODE(m, re(s), horizon); !cmplx.IsNaN(c) {
				t.Errorf("%#v, t %v: the strip is (%v, %v), but C(%v) = %v", m, horizon, lo, hi, s, c)
			}
		}
	}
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
	for range *draws {
		m, horizon := randomModel(r)
		lo, hi := m.Strip(horizon)
		lo, hi = max(lo, -10), min(hi, 10)
		c, bound := lo+(hi-lo)*(0.001+0.998*r.Float64()), math.Inf(1)
		for u := 0.01; u < 1e6; u *= 1.3 {
			s := complex(c, u)
			bound = min(bound, m.Envelope(s, horizon))
			if got := m.Cumulant(s, horizon); !(real(got) <= bound+1e-11*(1+cmplx.Abs(got))) {
				t.Errorf("%#v, t %v: C(%v) = %v, above the envelope %v", m, horizon, s, got, bound)
				break
			}
		}
	}
}

func TestPartsAddUp(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	const s, horizon = 0.3 + 2i, 1.5
	for range 200 {
		b := randomBates(r)
		for _, m := range []sim.JumpDiffusion{b, randomSVJJ(r), randomTDHeston(r, horizon), sim.Merton{Sigma: b.V0, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ}} {
			p := m.Split(horizon)
			jump := s*re(p.JumpMean) + s*s*re(p.JumpVariance/2)
			if p.Excess != nil {
				jump += p.Excess(s)
			}
			got := p.Diffusion.Cumulant(s, horizon) + s*re(p.Drift) + re(p.Jumps)*(cmplx.Exp(jump)-1)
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
