package american

import (
	"math"

	"github.com/pathwise/pathwise/market"
)

// put is an American put with one exercise boundary, under a flat rate r and yield q.
type put struct {
	spot, strike, maturity, r, q float64
	call                         bool // it stands for the call with spot and strike, and rate and yield, swapped
}

func (o Option) asPut(m market.Market) (put, bool) {
	r, q, ok := o.flat(m)
	p := put{m.Spot, o.Strike, o.Maturity, r, q, false}
	if o.Type == market.Call {
		p = put{o.Strike, m.Spot, o.Maturity, q, r, true}
	}
	return p, ok && o.Strike > 0 && (p.r > 0 || p.r == 0 && p.q < 0)
}

// refine goes through the levels until two prices agree. It reports false if none do.
func (p put) refine(sigma float64) (Solution, bool) {
	s := Solution{Value: Value{Price: math.NaN()}, method: byBoundary}
	if (p.q-p.r)*math.Sqrt(p.maturity) > 50*sigma {
		return s, false // the spot drifts to the boundary, and the premium's integrand has all but a kink where it arrives
	}
	for s.level = 1; s.level < len(collocations); s.level++ {
		b := newBoundary(p, s.level)
		if !b.solve(sigma, tight) {
			continue
		}
		v, spot := b.value(fineRule()), p.spot
		if p.call {
			spot = p.strike
		}
		s.Value, s.Error, s.Noise = v, math.Abs(v.Price-s.Price), 1e-11*max(spot, v.Price)
		if s.Error <= Accuracy/4*max(spot, v.Price) {
			return s, true
		}
	}
	return s, false
}

// boundary is a put's exercise boundary B(t), with t years left (Andersen, Lake and Offengelder 2016). It solves
//
//	B(t) = K f₋(t, r) / f₊(t, q),   f±(t, y) = e^(-yt) N(d±(t, B(t)/K)) + y ∫ e^(-ys) N(d±(s, B(t)/B(t-s))) ds,
//
// where d±(s, z) = (ln z + (r - q ± σ²/2) s)/(σ√s). The square of ln B(0)/B(t) is a polynomial in √t.
type boundary struct {
	put
	*collocation
	sigma float64
	start float64   // ln B(0)/K
	depth []float64 // ln B(0)/B(t) at the nodes

	terms                                []term // for each node: the points of its integrals, and then the term outside them
	guesses, squares, residual, jacobian []float64
	earlier, slopesR, slopesQ            []float64 // at the terms of one node
}

// term is a time s, with the weights of N(d₋) and N(d₊) there.
type term struct{ root, inverseRoot, r, q float64 }

func newBoundary(p put, level int) *boundary {
	b := &boundary{collocation: collocations[level]()}
	n, points := len(b.nodes), len(b.rule.cos)+1
	take := carve(n*(n+4) + 3*points)
	b.depth, b.guesses, b.squares, b.residual, b.jacobian = take(n), take(n), take(n), take(n), take(n*n)
	b.earlier, b.slopesR, b.slopesQ = take(points), take(points), take(points)
	b.reset(p)
	return b
}

// reset makes it the boundary of another put, as yet unsolved.
func (b *boundary) reset(p put) {
	b.put, b.sigma, b.start, b.terms = p, 0, 0, b.terms[:0]
	if p.q > p.r {
		b.start = math.Log(p.r / p.q)
	}
	for _, node := range b.nodes {
		b.terms = p.appendTerms(b.terms, node*math.Sqrt(p.maturity), b.rule)
	}
}

// appendTerms appends those of the integrals up to the time root², and the term outside them.
func (p put) appendTerms(terms []term, root float64, r rule) []term {
	at := func(root, r, q float64) term {
		return term{root, 1 / root, r * exp(-p.r*root*root), q * exp(-p.q*root*root)}
	}
	for k, cos := range r.cos {
		ds := r.weight[k] * root * root
		terms = append(terms, at(root*cos, p.r*ds, p.q*ds))
	}
	return append(terms, at(root, 1, 1))
}

// tight is the last step of Newton's method, over σ√T, after which nothing but rounding is left.
const tight = 1e-7

// solve finds the boundary for a volatility, starting from that of the last call. It reports whether it has converged.
func (b *boundary) solve(sigma, tolerance float64) bool {
	const rounds = 40
	perpetual := b.perpetual(sigma)
	for i, node := range b.nodes {
		guess := b.guess(node*node*b.maturity, sigma, perpetual)
		if b.sigma == 0 {
			b.depth[i] = guess
		} else {
			b.depth[i] *= guess / b.guesses[i]
		}
		b.guesses[i] = guess
	}
	b.sigma = sigma
	for range rounds {
		b.linearize()
		solveLinear(b.jacobian, b.residual)
		largest := 0.0
		for i, step := range b.residual {
			largest = max(largest, math.Abs(step)*b.nodes[i])
			b.depth[i] = min(max(b.depth[i]+step, b.depth[i]/2), 2*b.depth[i])
		}
		if !(largest > tolerance*sigma*math.Sqrt(b.maturity)) {
			return !math.IsNaN(largest)
		}
	}
	return false
}

// perpetual returns the depth of the boundary of a put that never expires.
func (b *boundary) perpetual(sigma float64) float64 {
	variance := sigma * sigma
	drift := b.r - b.q - variance/2
	power := (drift + math.Sqrt(drift*drift+2*b.r*variance)) / variance
	return min(math.Log1p(1/power)+b.start, 50)
}

// guess goes from the depth near the maturity to the perpetual one.
func (b *boundary) guess(t, sigma, perpetual float64) float64 {
	deviation := sigma * math.Sqrt(t)
	gap, rate := (b.r-b.q)/sigma, max(b.r, -b.q)*t
	early := deviation * math.Sqrt(math.Log(2+1/(8*math.Pi*gap*gap*t+16*math.Pi*rate*rate)))
	if b.start < 0 {
		early = max(0.64*deviation, early+b.start)
	}
	return early * perpetual / math.Sqrt(early*early+perpetual*perpetual)
}

// linearize sets the residual of the equation at each node, and the matrix of Newton's step.
func (b *boundary) linearize() {
	n, points, normal := len(b.nodes), len(b.rule.cos), normals()
	squares, earlier, slopesR, slopesQ := b.squares[:n], b.earlier[:points+1], b.slopesR[:points+1], b.slopesQ[:points+1]
	for j, depth := range b.depth {
		squares[j] = depth * depth
	}
	// A negative yield would cancel large terms, so f₊ is then 1 less the same sum of N(-d₊).
	side := math.Copysign(1, b.q)
	sigma, inverseSigma, drift := b.sigma, 1/b.sigma, (b.r-b.q)/b.sigma-b.sigma/2
	earlier[points] = b.start
	for i, depth := range b.depth {
		basis := b.basis[i*points*n:][:points*n]
		for k := range points {
			earlier[k] = interpolate(basis[k*n:][:n], squares)
		}
		var fR, fQ float64
		for k, at := range b.terms[i*(points+1):][:points+1] {
			scale := inverseSigma * at.inverseRoot
			d := (earlier[k]-depth)*scale + drift*at.root
			belowR, densityR := normal.at(d)
			belowQ, densityQ := normal.at(side * (d + sigma*at.root))
			fR, fQ, slopesR[k], slopesQ[k] = fR+at.r*belowR, fQ+at.q*belowQ, densityR*at.r*scale, densityQ*at.q*scale
		}
		overR, overQ := 1/fR, 1/(side*fQ+(1-side)/2)
		row, own := b.jacobian[i*n:][:n], 1.0
		clear(row)
		for k := range earlier {
			slope := slopesR[k]*overR - slopesQ[k]*overQ
			if own -= slope; earlier[k] > 0 {
				slope /= earlier[k]
				for j, weight := range basis[k*n:][:n] {
					row[j] += slope * weight
				}
			}
		}
		for j := range row {
			row[j] *= b.depth[j]
		}
		row[i] += own
		b.residual[i] = b.start - depth - math.Log(fR*overQ)
	}
}

// interpolate returns the depth from the squares of those at the nodes.
func interpolate(basis, squares []float64) float64 {
	sum := 0.0
	for j, weight := range basis {
		sum += weight * squares[j]
	}
	if sum <= 0 {
		return 0
	}
	return math.Sqrt(sum)
}

// value returns that of the option that the put stands for.
func (b *boundary) value(r rule) Value {
	v := b.putValue(b.appendTerms(nil, math.Sqrt(b.maturity), r), b.basisOf(1, r))
	if b.call { // the price is homogeneous in the spot and the strike
		ratio := b.spot / b.strike
		v.Delta, v.Gamma = v.Price/b.strike-ratio*v.Delta, ratio*ratio*v.Gamma
	}
	return v
}

// putValue adds to the European put the premium ∫ rK e^(-rs) N(-d₋) - qS e^(-qs) N(-d₊) ds, with d± at (s, S/B(T-s)).
func (b *boundary) putValue(terms []term, basis []float64) (v Value) {
	n, normal := len(b.nodes), normals()
	above, exercised := math.Log(b.spot/b.strike)-b.start, Value{Price: b.strike - b.spot, Delta: -1}
	if above+b.depth[n-1] <= 0 {
		return exercised
	}
	for j, depth := range b.depth {
		b.squares[j] = depth * depth
	}
	drift := (b.r-b.q)/b.sigma - b.sigma/2
	for k, at := range terms {
		depth := b.start
		if k < len(terms)-1 {
			depth = interpolate(basis[k*n:][:n], b.squares)
		}
		scale := at.inverseRoot / b.sigma
		minus := (above+depth)*scale + drift*at.root
		plus := minus + b.sigma*at.root
		belowR, densityR := normal.at(-minus)
		belowQ, densityQ := normal.at(-plus)
		cash, stock := b.strike*at.r, b.spot*at.q
		v.Price += cash*belowR - stock*belowQ
		v.Delta += (stock*densityQ-cash*densityR)*scale - stock*belowQ
		v.Gamma += (cash*densityR*plus - stock*densityQ*minus) * scale * scale
	}
	if v.Price <= exercised.Price {
		return exercised
	}
	return Value{max(v.Price, 0), v.Delta / b.spot, max(v.Gamma, 0) / b.spot / b.spot}
}
