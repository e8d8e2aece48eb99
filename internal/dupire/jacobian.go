package dupire

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// quad is one number for each of four unknowns. A tridiagonal solve waits for
// its own last result, so four at once take little longer than one.
type quad struct{ a, b, c, d float64 }

func (q quad) times(x float64) quad { return quad{q.a * x, q.b * x, q.c * x, q.d * x} }

// plus returns q + x r.
func (q quad) plus(x float64, r quad) quad {
	return quad{q.a + x*r.a, q.b + x*r.b, q.c + x*r.c, q.d + x*r.d}
}

func quadOf(x [4]float64) quad { return quad{x[0], x[1], x[2], x[3]} }

func (q quad) array() [4]float64 { return [4]float64{q.a, q.b, q.c, q.d} }

// block is the derivatives of the model's implied volatilities by up to four unknowns of one smile.
type block struct {
	smile, node int    // of its first unknown
	first, size int    // among all unknowns
	rows        []quad // one for each quote from the smile's expiry on, since earlier ones do not depend on it
}

// jacobian is the derivatives of the model's implied volatilities by the unknowns, on the coarser grid.
type jacobian struct {
	*problem
	blocks []block

	// The solution about which it is taken.
	surface Surface
	tape    [][]timeStep // by expiry
	live    [][2]int     // by expiry, the range of nodes at which prices are not negligible
	reads   [][4]float64 // by quote, the derivatives of its volatility by u at its stencil's nodes
}

func (p *problem) newJacobian() *jacobian {
	d := p.newTape()
	for j, smile := range p.start {
		for node := 0; node < len(smile.X); node += 4 {
			rows := make([]quad, len(p.quotes)-p.firstQuote[j])
			d.blocks = append(d.blocks, block{j, node, p.firstUnknown[j] + node, min(4, len(smile.X)-node), rows})
		}
	}
	return d
}

// newTape returns a jacobian without blocks, which can only record and take transposeTimes.
func (p *problem) newTape() *jacobian {
	d := &jacobian{problem: p, live: make([][2]int, len(p.expiries)), reads: make([][4]float64, len(p.quotes))}
	for j := range p.expiries {
		_, _, steps := p.interval(j)
		d.tape = append(d.tape, make([]timeStep, steps))
	}
	return d
}

// transposeTimes returns J'v at the point that was recorded, by one sweep back through the solves.
func (d *jacobian) transposeTimes(v []float64) []float64 {
	xs := d.levels[0].grid.X
	n, byNodes := len(xs), [][]float64{make([]float64, d.surface.Nodes())}
	by, second, byLogVol, ones := make([]quad, n), make([]quad, n), make([]quad, n), slices.Repeat([]float64{1}, n)
	for j := len(d.expiries) - 1; j >= 0; j-- {
		for i := d.firstQuote[j]; i < d.firstQuote[j+1]; i++ {
			for k, weight := range d.reads[i] {
				by[d.quotes[i].stencils[0].first+k].a += weight * v[i]
			}
		}
		lo, hi := d.live[j][0], d.live[j][1]
		for _, step := range slices.Backward(d.tape[j]) {
			clear(byLogVol[lo:hi])
			transposed := step.transpose()
			transposed.pullBack(&step.gains, by, second, byLogVol, lo, hi)
			addToNodes(byNodes, d.surface.readings(step.middle, xs[lo:hi], ones, 0), byLogVol[lo:hi])
		}
	}
	return byNodes[0]
}

// moveTo takes the derivatives at a point.
func (d *jacobian) moveTo(unknowns []float64) {
	d.record(unknowns)
	inParallel(len(d.blocks), func(i int) { d.differentiate(&d.blocks[i]) })
}

// record solves the equation, and keeps what all the blocks share.
func (d *jacobian) record(unknowns []float64) {
	const negligible = 1e-7 // as a share of the least price that is read
	level := d.levels[0]
	d.surface = d.surfaceAt(unknowns)
	level.surface = d.surface
	u, least := make([]float64, len(level.grid.X)), 1.0
	var solved [][]float64
	for j := range d.expiries {
		from, to, steps := d.interval(j)
		level.advance(u, from, to, steps, d.tape[j])
		solved = append(solved, slices.Clone(u))
		for i := d.firstQuote[j]; i < d.firstQuote[j+1]; i++ {
			q := &d.quotes[i]
			s := &q.stencils[0]
			price := math.Exp(s.logPrice(u))
			vega := market.BlackVega(1, math.Exp(q.X), to, q.impliedVol(price))
			d.reads[i] = [4]float64{}
			if price < 1e50*tinyPrice || vega < 1e-10*price {
				continue // the price says nothing of the volatility
			}
			least = min(least, price)
			for k, weight := range s.weights {
				d.reads[i][k] = price / vega * weight / s.nodePrice(u, k)
			}
		}
	}
	lo, hi := level.grid.Centre, level.grid.Centre+1
	for j, u := range solved {
		for lo > 0 && u[lo] > negligible*least {
			lo--
		}
		for hi < len(u) && u[hi-1] > negligible*least {
			hi++
		}
		d.live[j] = [2]int{lo, hi}
	}
}

// differentiate takes a block's derivatives of u through the same solves as u. A stage
// that takes u from a to b adds 2 (b - a) d(ln σ) to their right side.
func (d *jacobian) differentiate(b *block) {
	xs := d.levels[0].grid.X
	space := make([]quad, 3*len(xs))
	du, first, hats := space[:len(xs)], space[len(xs):2*len(xs)], space[2*len(xs):]
	for j := b.smile; j < len(d.expiries); j++ {
		lo, hi := d.live[j][0], d.live[j][1]
		for k := range d.tape[j] {
			s := &d.tape[j][k]
			var from, to int // the nodes whose volatility the block moves in this step
			if j == b.smile {
				from, to = d.hats(hats, b, s.middle)
			}
			for i := from; i < to; i++ {
				du[i] = du[i].plus(2*s.gains[0][i], hats[i])
			}
			s.solveFour(first, du, lo, hi)
			for i := from; i < to; i++ {
				first[i] = first[i].plus(2*s.gains[1][i], hats[i])
			}
			s.finishFour(du, first, lo, hi)
			// That took the first stage's result with the second's source in it.
			for i := from; i < to; i++ {
				du[i] = du[i].plus(2*math.Sqrt2*s.gains[1][i], hats[i])
			}
		}
		for i := d.firstQuote[j]; i < d.firstQuote[j+1]; i++ {
			var sum quad
			for k, weight := range d.reads[i] {
				sum = sum.plus(weight, du[d.quotes[i].stencils[0].first+k])
			}
			b.rows[i-d.firstQuote[b.smile]] = sum
		}
	}
}

// hats writes the derivatives of ln σ by a block's unknowns at a time, for the range of nodes outside which they are zero.
func (d *jacobian) hats(dst []quad, b *block, t float64) (from, to int) {
	smile, xs := d.surface[b.smile], d.levels[0].grid.X
	_, stretch := d.surface.At(t)
	from, to = d.live[b.smile][0], d.live[b.smile][1]
	if b.node > 0 {
		i, _ := slices.BinarySearch(xs, smile.X[b.node-1]/stretch)
		from = max(from, i)
	}
	if b.node+4 < len(smile.X) {
		i, _ := slices.BinarySearch(xs, smile.X[b.node+4]/stretch)
		to = min(to, i)
	}
	for i := from; i < to; i++ {
		node, share := smile.locate(xs[i] * stretch)
		place := float64(node-b.node) + share
		hat := func(k float64) float64 { return max(1-math.Abs(place-k), 0) }
		dst[i] = quad{hat(0), hat(1), hat(2), hat(3)}
	}
	return from, to
}

// eliminateFour is the first half of a solve, on the nodes from lo to hi.
func (s *stage) eliminateFour(dst, src []quad, lo, hi int) {
	src = src[lo:hi]
	dst, inverse, lower := dst[lo:hi][:len(src)], s.inverse[lo:hi][:len(src)], s.lower[lo:hi][:len(src)]
	var carried quad
	for i := range src {
		carried = src[i].times(inverse[i]).plus(lower[i], carried)
		dst[i] = carried
	}
}

// solveFour writes (I - hA)⁻¹ src to dst.
func (s *stage) solveFour(dst, src []quad, lo, hi int) {
	s.eliminateFour(dst, src, lo, hi)
	dst = dst[lo:hi]
	upper := s.upper[lo:hi][:len(dst)]
	var carried quad
	for i := len(dst) - 1; i >= 0; i-- {
		carried = dst[i].plus(upper[i], carried)
		dst[i] = carried
	}
}

// finishFour writes (1 + √2) (I - hA)⁻¹ src - √2 src to dst, which ends Lawson and Swayne's step.
func (s *stage) finishFour(dst, src []quad, lo, hi int) {
	s.eliminateFour(dst, src, lo, hi)
	dst = dst[lo:hi]
	src, upper := src[lo:hi][:len(dst)], s.upper[lo:hi][:len(dst)]
	var carried quad
	for i := len(dst) - 1; i >= 0; i-- {
		carried = dst[i].plus(upper[i], carried)
		dst[i] = carried.times(1+math.Sqrt2).plus(-math.Sqrt2, src[i])
	}
}
