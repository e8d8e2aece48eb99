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

	terms                                 []term // for each node: the points of its integrals, and then the term outside them
	squares, residual, jacobian, byR, byQ []float64
}

// term is a time s, with the weights of N(d₋) and N(d₊) there.
type term struct{ root, inverseRoot, r, q float64 }

func newBoundary(p put, level int) *boundary {
	b := &boundary{put: p, collocation: collocations[level]()}
	if p.q > p.r {
		b.start = math.Log(p.r / p.q)
	}
	n := len(b.nodes)
	memory := make([]float64, n*(n+5))
	b.depth, b.squares, b.residual, b.byR, b.byQ, b.jacobian = memory[:n], memory[n:2*n], memory[2*n:3*n], memory[3*n:4*n], memory[4*n:5*n], memory[5*n:]
	b.terms = make([]term, 0, n*(len(b.rule.cos)+1))
	for _, node := range b.nodes {
		b.terms = p.appendTerms(b.terms, node*math.Sqrt(p.maturity), b.rule)
	}
	return b
}

// appendTerms appends those of the integrals up to the time root², and the term outside them.
func (p put) appendTerms(terms []term, root float64, r rule) []term {
	at := func(root, r, q float64) term {
		return term{root, 1 / root, r * math.Exp(-p.r*root*root), q * math.Exp(-p.q*root*root)}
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
	fresh := b.sigma == 0
	for i, node := range b.nodes {
		t := node * node * b.maturity
		if guess := b.guess(t, sigma); fresh {
			b.depth[i] = guess
		} else {
			b.depth[i] *= guess / b.guess(t, b.sigma)
		}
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

// guess goes from the boundary's behaviour near the maturity to that of a perpetual put.
func (b *boundary) guess(t, sigma float64) float64 {
	variance := sigma * sigma
	drift := b.r - b.q - variance/2
	power := (drift + math.Sqrt(drift*drift+2*b.r*variance)) / variance
	perpetual := min(math.Log1p(1/power)+b.start, 50)
	deviation := sigma * math.Sqrt(t)
	gap, rate := (b.r-b.q)/sigma, max(b.r, -b.q)*t
	early := deviation * math.Sqrt(math.Log(2+1/(8*math.Pi*gap*gap*t+16*math.Pi*rate*rate)))
	if b.start < 0 {
		early = max(0.64*deviation, early+b.start)
	}
	return early * perpetual / math.Hypot(early, perpetual)
}

// linearize sets the residual of the equation at each node, and the matrix of Newton's step.
func (b *boundary) linearize() {
	n, points, normal := len(b.nodes), len(b.rule.cos), normals()
	squares, byR, byQ := b.squares[:n], b.byR[:n], b.byQ[:n]
	for j, depth := range b.depth {
		squares[j] = depth * depth
	}
	// A negative yield would cancel large terms, so f₊ is then 1 less the same sum of N(-d₊).
	side := math.Copysign(1, b.q)
	inverseSigma, drift := 1/b.sigma, (b.r-b.q)/b.sigma-b.sigma/2
	for i, depth := range b.depth {
		clear(byR)
		clear(byQ)
		fR, fQ, ownR, ownQ := 0.0, (1-side)/2, 0.0, 0.0
		for k, at := range b.terms[i*(points+1):][:points+1] {
			var basis []float64
			earlier := b.start
			if k < points {
				basis = b.basis[(i*points+k)*n:][:n]
				earlier = interpolate(basis, squares)
			}
			scale := inverseSigma * at.inverseRoot
			d := (earlier-depth)*scale + drift*at.root
			belowR, slopeR := normal.at(d)
			belowQ, slopeQ := normal.at(side * (d + b.sigma*at.root))
			slopeR, slopeQ = slopeR*at.r*scale, slopeQ*at.q*scale
			fR, fQ, ownR, ownQ = fR+at.r*belowR, fQ+side*at.q*belowQ, ownR+slopeR, ownQ+slopeQ
			if earlier > 0 {
				inverse := 1 / earlier
				slopeR, slopeQ = slopeR*inverse, slopeQ*inverse
				for j, weight := range basis {
					byR[j] += slopeR * weight
					byQ[j] += slopeQ * weight
				}
			}
		}
		row := b.jacobian[i*n:][:n]
		overR, overQ := 1/fR, 1/fQ
		for j := range row {
			row[j] = (byR[j]*overR - byQ[j]*overQ) * b.depth[j]
		}
		row[i] += 1 - ownR*overR + ownQ*overQ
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
