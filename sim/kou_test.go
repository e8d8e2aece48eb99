package sim

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"
)

func TestKouHasMomentsBetweenItsRates(t *testing.T) {
	for p, want := range map[float64]string{0: "-5 +Inf", 0.4: "-5 10", 1: "-Inf 10"} {
		m := Kou{Sigma: 0.2, Lambda: 1, P: p, Eta1: 10, Eta2: 5}
		lo, hi := m.Strip(1)
		if got := fmt.Sprintf("%.10g %.10g", lo, hi); got != want {
			t.Errorf("%+v: the strip is %s, want %s", m, got, want)
		}
		for _, s := range []float64{max(lo, -5), min(hi, 10)} {
			if c := m.Cumulant(complex(s, 0), 1); cmplx.IsNaN(c) || cmplx.IsInf(c) {
				t.Errorf("%+v: C(%v) = %v", m, s, c)
			}
		}
	}
	if err := Validate(Kou{Eta1: 1, Eta2: 5}); !strings.Contains(fmt.Sprint(err), "must be above 1") {
		t.Errorf("an eta1 of 1 gives the error %v", err)
	}
}

// Kou's increments are independent, so their cumulants add up.
func TestWeightedKouAddsUpItsIncrements(t *testing.T) {
	m, dates := Kou{Sigma: 0.2, Lambda: 2, P: 0.4, Eta1: 10, Eta2: 5}, []float64{1, 2, 3}
	yearly := func(a complex128) complex128 {
		return 0.02*a*(a-1) + 2*(4/(10-a)+3/(5+a)-1-a*(4.0/9+0.5-1))
	}
	for tilt, c := range []struct {
		weights []float64
		lo, hi  float64
	}{{[]float64{0.8, 0.5, 0.2}, -6.25, 12.5}, {[]float64{0, -0.3, -0.5}, -18, 12}} {
		law, logMean, err := Weighted(m, dates, c.weights, tilt == 1)
		if err != nil {
			t.Fatal(err)
		}
		if lo, hi := law.Strip(3); !(math.Abs(lo-c.lo)+math.Abs(hi-c.hi) < 1e-10) {
			t.Errorf("tilt %d: the strip is (%v, %v), want (%v, %v)", tilt, lo, hi, c.lo, c.hi)
		}
		p := law.Split(3)
		for _, s := range []complex128{0, 1, 0.5 + 2i, -4 + 7i, 11 + 25i} {
			want := scale(-logMean, s)
			for _, w := range c.weights {
				want += yearly(shift(float64(tilt), scale(w, s)))
			}
			whole := law.Cumulant(s, 3)
			parts := p.Diffusion.Cumulant(s, 3) + scale(p.Drift, s) + scale(p.Jumps, cmplx.Exp(scale(p.JumpMean, s)+p.Excess(s))-1)
			if !(cmplx.Abs(whole-want) < 1e-12 && cmplx.Abs(parts-want) < 1e-12 && law.Envelope(s, 3) >= real(whole)-1e-12) {
				t.Errorf("tilt %d, at %v: %v, and by its parts %v, want %v", tilt, s, whole, parts, want)
			}
		}
	}
}
