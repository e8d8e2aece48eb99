package sim

import "math"

// Gradient returns a function that gives a model's Cumulant, for s other than 0
// and 1 and a positive t, and sets slopes to its derivatives by each of the
// model's [Values]. That costs little more than Cumulant alone. A slope's error is
// under 1e-5 of itself or of the cumulant over the value, whichever is larger.
// It returns nil for a model whose derivatives are not known; [Heston] and [Bates] have them.
func Gradient(model Model) func(s complex128, t float64, slopes []complex128) complex128 {
	if m, ok := declared[hasGradient](model); ok {
		return m.gradient()
	}
	return nil
}

// gradient is the function that [Gradient] returns.
type gradient func(s complex128, t float64, slopes []complex128) complex128

// solution is D and its integral, or their derivatives.
type solution struct{ value, integral complex128 }

// slopes returns the derivatives by b and by c of the solution at t. With the
// discriminant Δ = d^2, w = d coth(dt/2) and L = ln(cosh(dt/2) + b sinh(dt/2)/d),
//
//	D = 2a/(b + w),   ∫D = (bt/2 - L)/c,
//	dw/dΔ = (w - t (w^2 - Δ)/2)/(2Δ),   dL/dΔ = (t/4 + b (tw/2 - 1)/(2Δ))/(b + w).
func (r *riccati) slopes(t float64, at solution) (byB, byC solution) {
	// They lose the digits of max(|Δ| t^2, 1/(|Δ| t^2)) over c |a| t^2.
	t4 := t * t * t * t
	if spread, noise := norm(r.discriminant)*t4, 1e18*r.c*r.c*norm(r.a)*t4; !(noise > spread && noise*spread > 1 && spread > 1e-16) {
		return r.differences(t, at)
	}
	inverse := scale(0.5, quotient(at.value, r.a)) // 1/(b + w)
	w, half := quotient(1, inverse)-r.b, quotient(0.5, r.discriminant)
	dw := (w - scale(t/2, w*w-r.discriminant)) * half
	dL := shift(t/4, r.b*shift(-1, scale(t/2, w))*half) * inverse
	byB = solution{-at.value * inverse * shift(1, scale(2, r.b*dw)), scale(1/r.c, shift(t/2, -inverse-scale(2, r.b*dL)))}
	byC = solution{scale(2, at.value*at.value*dw), scale(1/r.c, scale(4, r.a*dL)-at.integral)}
	return byB, byC
}

// differences is slopes for where its formulas cancel.
func (r *riccati) differences(t float64, at solution) (byB, byC solution) {
	towards := func(db, dc float64) solution {
		moved := riccati{r.a, shift(db, r.b), r.c + dc, r.discriminant + scale(db, shift(db, 2*r.b)) - scale(4*dc, r.a)}
		value, integral := moved.solve(t)
		return solution{scale(1/(db+dc), value-at.value), scale(1/(db+dc), integral-at.integral)}
	}
	const step = 1e-6
	rate := 1/t + math.Sqrt(norm(r.b)+math.Sqrt(norm(r.discriminant)))
	return towards(step*rate, 0), towards(0, step*rate*rate/math.Sqrt(norm(r.a)))
}

// gradient returns cumulant with its derivatives by lambda, mu and sigma.
func (j jumps) gradient() gradient {
	drift := jumps{1, j.mu, j.sigma}.drift() // 1 - E e^J
	return func(s complex128, t float64, slopes []complex128) complex128 {
		moment, growth := exponentials(j.exponent(s))
		slopes[0] = scale(t, growth+scale(drift, s))
		slopes[1] = scale(j.lambda*t, s*shift(drift, growth))
		slopes[2] = scale(j.lambda*t*j.sigma, s*shift(drift-1, s*moment))
		return scale(j.lambda, slopes[0])
	}
}
