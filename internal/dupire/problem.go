package dupire

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// nodeSpacing is about the distance between a smile's nodes, in y = asinh(x/Width).
const nodeSpacing = 0.2

// problem is the fit of a surface to quotes. Its unknowns are the smiles' LogVol, one smile after another.
// Its nodes, grids and tolerances depend on the quotes alone.
type problem struct {
	expiries []Expiry
	start    Surface // whose local volatility is the implied one
	quotes   []target
	// Those of expiry j are from index j to index j+1.
	firstUnknown, firstQuote []int

	levels  [2]forward
	penalty []term
}

// target is a quote, and where each grid reads it.
type target struct {
	Quote
	maturity, tolerance float64
	stencils            [2]stencil
}

func newProblem(expiries []Expiry) *problem {
	p := &problem{expiries: expiries, start: startOf(expiries), firstUnknown: []int{0}, firstQuote: []int{0}}
	// A wing's local volatility is about twice its implied one, so this is four deviations.
	const deviations = 8
	width, lo, hi := math.Inf(1), 0.0, 0.0
	for j, e := range expiries {
		w, root := p.start[j].Width, math.Sqrt(e.Maturity)
		left, right := min(e.Quotes[0].X, 0), max(e.Quotes[len(e.Quotes)-1].X, 0)
		width = min(width, w)
		lo = min(lo, 1.2*left-min(deviations*e.volAt(left)*root+2*w, 200))
		hi = max(hi, 1.2*right+min(deviations*e.volAt(right)*root+2*w, 200))
	}
	for k := range p.levels {
		p.levels[k] = newForward(width, lo, hi, k+1)
	}
	for j, e := range expiries {
		for _, q := range e.Quotes {
			t := target{Quote: q, maturity: e.Maturity, tolerance: q.tolerance()}
			for k, level := range p.levels {
				t.stencils[k], _ = level.grid.stencilAt(q.X) // which the grid's reach ensures
			}
			p.quotes = append(p.quotes, t)
		}
		p.firstUnknown, p.firstQuote = append(p.firstUnknown, p.firstUnknown[j]+len(p.start[j].X)), append(p.firstQuote, len(p.quotes))
	}
	p.penalty = p.newPenalty()
	return p
}

// startOf lays each smile's nodes over its quotes, and at least half a deviation to either side of the forward.
func startOf(expiries []Expiry) Surface {
	s, spans, total := make(Surface, len(expiries)), make([][2]float64, len(expiries)), 0.0
	for j, e := range expiries {
		w := min(e.volAt(0)*math.Sqrt(e.Maturity), 100)
		s[j] = Smile{Maturity: e.Maturity, Width: w}
		spans[j] = [2]float64{min(math.Asinh(e.Quotes[0].X/w), -0.5), max(math.Asinh(e.Quotes[len(e.Quotes)-1].X/w), 0.5)}
		total += spans[j][1] - spans[j][0]
	}
	spacing := max(nodeSpacing, total/float64(maxUnknowns-2*len(s)))
	for j, span := range spans {
		gaps := math.Ceil((span[1] - span[0]) / spacing)
		for i := range int(gaps) + 1 {
			x := s[j].Width * math.Sinh(span[0]+(span[1]-span[0])*float64(i)/gaps)
			s[j].X, s[j].LogVol = append(s[j].X, x), append(s[j].LogVol, math.Log(expiries[j].volAt(x)))
		}
	}
	return s
}

// surfaceAt returns the surface that has these unknowns, and shares them.
func (p *problem) surfaceAt(unknowns []float64) Surface {
	s := slices.Clone(p.start)
	for j := range s {
		s[j].LogVol = slices.Clip(unknowns[p.firstUnknown[j]:p.firstUnknown[j+1]])
	}
	return s
}

// interval returns the time before expiry j, its maturity, and the steps between them.
func (p *problem) interval(j int) (from, to float64, steps int) {
	if j > 0 {
		from = p.expiries[j-1].Maturity
	}
	to = p.expiries[j].Maturity
	return from, to, stepsBetween(from, to)
}

// trial is a point, with the model's implied volatilities at the quotes.
type trial struct {
	unknowns, vols []float64
	cost           float64
}

func (p *problem) try(unknowns []float64) trial {
	t := trial{unknowns: unknowns, vols: make([]float64, len(p.quotes))}
	var logPrices [2][]float64
	inParallel(len(p.levels), func(k int) {
		level := p.levels[k]
		level.surface = p.surfaceAt(unknowns)
		u := make([]float64, len(level.grid.X))
		for j := range p.expiries {
			from, to, steps := p.interval(j)
			level.advance(u, from, to, steps, nil)
			for i := p.firstQuote[j]; i < p.firstQuote[j+1]; i++ {
				logPrices[k] = append(logPrices[k], p.quotes[i].stencils[k].logPrice(u))
			}
		}
	})
	for i := range p.quotes {
		q := &p.quotes[i]
		t.vols[i] = q.impliedVol(extrapolate(q.X, logPrices[0][i], logPrices[1][i]))
		loss, _, _ := q.loss(t.vols[i])
		t.cost += loss
	}
	for _, term := range p.penalty {
		r := term.at(unknowns)
		t.cost += r * r
	}
	return t
}

// impliedVol takes the price of the option that is out of the money, and moves it to where it has a volatility.
func (q *target) impliedVol(price float64) float64 {
	typ, strike := market.Call, math.Exp(q.X)
	if strike < 1 {
		typ = market.Put
	}
	vol, _ := market.ImpliedVol(typ, 1, strike, q.maturity, min(max(price, tinyPrice), min(strike, 1)*(1-1e-14)))
	return vol
}

// loss returns what a model's volatility costs, half its derivative, and the weight of a square that has
// that derivative too. With r the error over the tolerance it is 2 (sqrt(1 + r²) - 1), which a stale quote cannot dominate.
func (q *target) loss(vol float64) (loss, slope, weight float64) {
	r := (vol - q.Vol) / q.tolerance
	root := math.Sqrt(1 + r*r)
	weight = 1 / (root * q.tolerance * q.tolerance)
	return 2 * (root - 1), weight * (vol - q.Vol), weight
}

// curvature returns half the second derivative of the loss.
func (q *target) curvature(vol float64) float64 {
	_, _, weight := q.loss(vol)
	r := (vol - q.Vol) / q.tolerance
	return weight / (1 + r*r)
}
