package sim

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

// Weighted returns the law of Y = Σ weights[i] (X(dates[i]) - X(dates[i-1])),
// such as the log of a geometric average. The first increment starts today.
// With share set, the spot at the last date is the numeraire, and the weights
// lie in [-1, 0]; otherwise they lie in [0, 1]. So logMean = ln E e^Y is finite.
//
// The law is that of Y - logMean, at the horizon of the last date and at no
// other. One value of its transform costs a step for each date. It cannot be
// compiled. The model is a built-in one that has the form of
// [SVJJ], if need be with the pieces of [TDHeston] or the jumps of [Kou].
func Weighted(m Model, dates, weights []float64, share bool) (law JumpDiffusion, logMean float64, err error) {
	if err := Validate(m); err != nil {
		return nil, 0, err
	}
	w := &weighted{name: m.Info().Name}
	if share {
		w.tilt = 1
	}
	if len(dates) == 0 || len(weights) != len(dates) {
		return nil, 0, fmt.Errorf("%d dates and %d weights, must be as many of each and at least one", len(dates), len(weights))
	}
	affine, ok := declared[hasAffineForm](m)
	if !ok {
		return nil, 0, fmt.Errorf("%s has no joint transform at several dates", w.name)
	}
	diffusion, jumps := affine.affineForm()
	w.v0, w.jumps = diffusion.V0, jumps
	if own, ok := declared[hasJumpLaw](m); ok {
		w.law = own.jumpLaw()
	}
	now, piece, positive := 0.0, 0, w.v0 > 0 || w.varianceJumps()
	for i, date := range dates {
		if !(date > now && date <= 1000) {
			return nil, 0, fmt.Errorf("dates has %v after %v, must be increasing and at most 1000", date, now)
		}
		if !(weights[i] >= -w.tilt && weights[i] <= 1-w.tilt) {
			return nil, 0, fmt.Errorf("weight is %v, must be in [%v, %v]", weights[i], 0-w.tilt, 1-w.tilt)
		}
		for now < date {
			l, end := span{Heston: diffusion.piece(piece), weight: weights[i]}, date
			if piece < len(diffusion.Times) && diffusion.Times[piece] <= date {
				end, piece = diffusion.Times[piece], piece+1
			}
			if positive = positive || l.Kappa*l.Theta > 0; !positive {
				l.Xi = 0 // a variance that stays at zero cannot make a moment explode
			}
			l.length, now = end-now, end
			w.spans = append(w.spans, l)
		}
	}
	if !slices.ContainsFunc(weights, func(x float64) bool { return x != 0 }) {
		return BlackScholes{}, 0, nil
	}
	return w, w.center(), nil
}

// weighted is the law that Weighted returns. With a = tilt + s weight on each
// span, ln E e^{∫ a dX} comes from the European Riccati equation at a, solved
// backwards, each span starting from the D at which the later one ended.
type weighted struct {
	name  string
	v0    float64
	tilt  float64
	spans []span
	jumps SVJJ    // only its jumps count
	law   jumpLaw // unless nil, it replaces their normal sizes

	diffusionMean     float64 // ln E e^Y without the jumps
	growth0, growth1  float64 // the jumps' growth at s = 0 and 1
	count, jumpGrowth float64 // the expected number of jumps, and ln E e^J of one
}

// span is a stretch of time with constant parameters and weight.
type span struct {
	Heston
	length, weight float64
}

func (w *weighted) varianceJumps() bool { return w.jumps.Lambda*w.jumps.MuV > 0 }

// jumpExponent returns ln E e^{aJ}, for a jump of X without one of the variance.
func (w *weighted) jumpExponent(a complex128) complex128 {
	if w.law != nil {
		return w.law.exponent(a)
	}
	return w.jumps.jumps().exponent(a)
}

// yearlyDrift returns what offsets the jumps in X.
func (w *weighted) yearlyDrift() float64 {
	if w.law != nil {
		return w.law.drift()
	}
	return w.jumps.drift()
}

// lawStrip returns the interval of s that keeps every span's a within the strip of the jumps' law.
func (w *weighted) lawStrip() (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if w.law == nil {
		return lo, hi
	}
	least, most := w.law.strip()
	for _, l := range w.spans {
		if l.weight != 0 {
			a, b := (least-w.tilt)/l.weight, (most-w.tilt)/l.weight
			lo, hi = max(lo, min(a, b)), min(hi, max(a, b))
		}
	}
	return lo, hi
}

func (w *weighted) random() bool {
	return slices.ContainsFunc(w.spans, func(l span) bool { return l.Xi > 0 })
}

// center sets what makes the mean of the exponential 1, and returns ln E e^Y.
func (w *weighted) center() float64 {
	mass := func(s complex128) (diffusion, growth, total float64) {
		d := w.walk(s, func(length float64, exponent, surplus complex128) {
			moment, rise := exponentials(exponent)
			growth += real(scale(length, rise) + moment*surplus)
			total += real(moment * shift(length, surplus))
		})
		return real(d), growth, total
	}
	var total0, total1, exposure float64
	_, w.growth0, total0 = mass(0)
	w.diffusionMean, w.growth1, total1 = mass(1)
	if total0 == 0 {
		return w.diffusionMean
	}
	w.count, w.jumpGrowth = w.jumps.Lambda*total0, math.Log(total1/total0)
	for _, l := range w.spans {
		exposure += l.weight * l.length
	}
	return w.diffusionMean - w.drift() + w.yearlyDrift()*exposure
}

// drift returns what offsets the jumps.
func (w *weighted) drift() float64 { return w.jumps.Lambda * (w.growth0 - w.growth1) }

// walk returns the diffusion's part of ln E e^{∫ a dX}. To jump, unless that is
// nil, it gives each span's ln E e^{aJ} and surplus, as [SVJJ] has them.
func (w *weighted) walk(s complex128, jump func(length float64, exponent, surplus complex128)) complex128 {
	var d, sum complex128
	var f flow
	for i := len(w.spans) - 1; i >= 0; i-- {
		l := &w.spans[i]
		a := shift(w.tilt, scale(l.weight, s))
		r := l.riccati(a).about(d)
		f.set(&r, l.length)
		switch {
		case jump == nil:
		case w.varianceJumps():
			slope := scale(w.jumps.MuV, scale(w.jumps.RhoJ, a)+d)
			jump(l.length, w.jumpExponent(a), f.surplus(slope, scale(w.jumps.MuV, r.a)))
		case w.jumps.Lambda > 0 && l.weight != 0:
			jump(l.length, w.jumpExponent(a), 0)
		}
		sum += scale(l.Kappa*l.Theta*l.length, d)
		if r.a != 0 {
			sum += scale(l.Kappa*l.Theta, r.a*f.integral())
			d += r.a * f.value()
		}
	}
	return sum + scale(w.v0, d)
}

// Info implements [Model].
func (w *weighted) Info() Info { return Info{Name: w.name} }

// Cumulant implements [Transform].
func (w *weighted) Cumulant(s complex128, _ float64) complex128 {
	var growth complex128
	diffusion := w.walk(s, func(length float64, exponent, surplus complex128) {
		moment, rise := exponentials(exponent)
		growth += scale(length, rise) + moment*surplus
	})
	return diffusion + scale(w.jumps.Lambda, shift(-w.growth0, growth)) + scale(w.drift()-w.diffusionMean, s)
}

// Envelope implements [Transform], with the modulus of each span's jump for its real part.
func (w *weighted) Envelope(s complex128, _ float64) float64 {
	growth := 0.0
	diffusion := w.walk(s, func(length float64, exponent, surplus complex128) {
		growth += length * math.Expm1(real(exponent+logOnePlus(scale(1/length, surplus))))
	})
	return real(diffusion) + w.jumps.Lambda*(growth-w.growth0) + (w.drift()-w.diffusionMean)*real(s)
}

// Strip implements [Transform].
func (w *weighted) Strip(float64) (lo, hi float64) { return w.StripWhile(func() bool { return true }) }

// StripWhile is Strip for a caller who may give up, after which its result means nothing. Within
// a span D is monotonic, so a jump of the variance has its moment throughout if it has it at both ends.
func (w *weighted) StripWhile(wanted func() bool) (lo, hi float64) {
	least, most := w.lawStrip()
	if !w.random() && !w.varianceJumps() {
		return least, most
	}
	return searchStrip(func(s complex128) bool {
		if !wanted() || real(s) < least || real(s) > most {
			return false
		}
		var d complex128
		var f flow
		for _, l := range slices.Backward(w.spans) {
			a := shift(w.tilt, scale(l.weight, s))
			r := l.riccati(a).about(d)
			if l.Xi > 0 && !(l.length < r.explosionTime()) {
				return false
			}
			later := real(d)
			if r.a != 0 {
				f.set(&r, l.length)
				d += complex(real(r.a*f.value()), 0)
			}
			if w.varianceJumps() && !(w.jumps.MuV*(w.jumps.RhoJ*real(a)+max(later, real(d))) < 1) {
				return false
			}
		}
		return true
	})
}

// Split implements [JumpDiffusion]. A jump's effect depends on the span in
// which it falls, so all of it but its mean counts as excess.
func (w *weighted) Split(t float64) Parts {
	diffusion := &weighted{name: w.name, v0: w.v0, tilt: w.tilt, spans: w.spans, diffusionMean: w.diffusionMean}
	p := Parts{Diffusion: diffusion}
	if w.v0 == 0 && !slices.ContainsFunc(w.spans, func(l span) bool { return l.Kappa*l.Theta > 0 }) {
		p.Diffusion = BlackScholes{}
	} else if !w.random() {
		// It is normal, so C(2) is its variance.
		p.Diffusion = BlackScholes{Sigma: math.Sqrt(max(real(diffusion.Cumulant(2, t)), 0) / t)}
	}
	if w.count > 0 {
		p.Drift, p.Jumps, p.JumpMean, p.Excess = w.drift(), w.count, w.jumpGrowth, w.excess
	}
	return p
}

// excess sums the spans' moments in units of the largest, which may itself overflow or vanish.
func (w *weighted) excess(s complex128) complex128 {
	var sum complex128
	largest := math.Inf(-1)
	w.walk(s, func(length float64, exponent, surplus complex128) {
		if real(exponent) > largest {
			sum, largest = scale(math.Exp(largest-real(exponent)), sum), real(exponent)
		}
		sum += cmplx.Exp(shift(-largest, exponent)) * shift(length, surplus)
	})
	return shift(largest, cmplx.Log(scale(w.jumps.Lambda/w.count, sum))) - scale(w.jumpGrowth, s)
}
