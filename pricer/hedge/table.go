package hedge

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// A table holds one option, at any date, spot and state. With
// x = ln(forward/strike), w = a·state + b the load and s Black's implied
// deviation σ√τ, it keeps f = ln(s/√w) on even steps of
//
//	ln τ,   y = ln(w/b),   z = asinh(x / (core √w)).
//
// In these a smile keeps its shape as τ or the variance goes to zero, where
// prices themselves become a kink; and any f gives a price within its bounds.
//
// A row in z is priced when first needed. Interpolation is cubic and local, so a
// value does not depend on which other rows exist.
type table struct {
	view     *facts.View
	maturity float64
	local    float64 // the variance at the strike over that at the forward; 1 but for a local volatility
	spans    []span
}

const (
	timeStep, yStep, zStep = 0.4, 0.35, 0.125
	yNodes, zReach         = 128, 100
	zNodes                 = 2*zReach + 1
	core                   = 0.4

	// floorVariance, a year, keeps b above zero. It is a volatility of 0.01%.
	floorVariance = 1e-8
	// negligible is the price, over the strike or the forward, at which a row ends.
	negligible = 1e-8
	// farthest is the largest |x| that is priced.
	farthest = 20
)

// span is a stretch of time without a break. Its nodes run from the date from to the next span's.
type span struct {
	from, to, step float64 // the step is in ln τ
	nodes          [][yNodes]row
}

type row struct {
	once sync.Once
	f    *[zNodes]float64
	err  error
}

// newTable serves dates up to last, which is before the maturity. Today's x is x0.
func newTable(v *facts.View, maturity, last, x0 float64) *table {
	t := &table{view: v, maturity: maturity, local: math.Exp(-v.Elasticity * x0)}
	if v.Restart == nil {
		return t
	}
	from := 0.0
	for _, to := range append(slices.DeleteFunc(slices.Clone(v.Breaks), func(b float64) bool { return b >= last }), last) {
		length := math.Log((maturity - from) / (maturity - to))
		steps := max(3, math.Ceil(length/timeStep))
		if len(v.Breaks) > 0 {
			steps += 3 // a smile moves fastest just before its parameters do
		}
		t.spans = append(t.spans, span{from, to, length / steps, make([][yNodes]row, int(steps)+1)})
		from = to
	}
	return t
}

func (t *table) load(date float64) (a, b float64) {
	a, b = t.view.Load(date, t.maturity)
	if a *= t.local; t.view.Restart == nil {
		return a, b + 1e-30
	}
	return a, b + floorVariance*(t.maturity-date)
}

// row returns f at time node i of a span and at node j of y.
func (t *table) row(ctx context.Context, s *span, i, j int) (*[zNodes]float64, error) {
	r := &s.nodes[i][j]
	r.once.Do(func() {
		date := min(max(t.maturity-(t.maturity-s.from)*math.Exp(-float64(i)*s.step), s.from), s.to)
		r.f, r.err = t.fill(ctx, date, float64(j)*yStep)
	})
	return r.f, r.err
}

// fill prices a row from the money outwards.
func (t *table) fill(ctx context.Context, date, y float64) (*[zNodes]float64, error) {
	a, b := t.load(date)
	w := b * math.Exp(y)
	state := (w - b) / a
	price := func(x float64) (float64, error) { return t.exact(ctx, date, state, w, x) }
	model, horizon := t.view.Restart(date, t.maturity, state, w)
	if m, ok := model.(sim.Transform); ok {
		if g := newIntegrand(m, horizon); g != nil {
			price = func(x float64) (float64, error) { return g.price(x), nil }
		}
	}
	f, root := new([zNodes]float64), math.Sqrt(w)
	sides := [2]int{1, -1}
	next := [2]int{zReach, zReach - 1} // on each side, the first node without a value
	for side, direction := range sides {
		for last := 1.0; last > negligible && next[side] >= 0 && next[side] < zNodes; next[side] += direction {
			x := core * root * math.Sinh(float64(next[side]-zReach)*zStep)
			if math.Abs(x) > farthest {
				break
			}
			var err error
			if last, err = price(x); err != nil {
				return nil, err
			}
			s, err := market.ImpliedVol(market.Call, 1, math.Exp(math.Abs(x)), 1, last)
			if err != nil || last < negligible/100 || s > 12 {
				break // the price is too near a bound to tell a volatility
			}
			f[next[side]] = math.Log(s / root)
		}
	}
	// Beyond its ends a row goes on straight, but so that prices still fall.
	for side, direction := range sides {
		end := next[side]
		slope := min(max(f[end-direction]-f[end-2*direction], 0), zStep/2)
		for i := end; i >= 0 && i < zNodes; i += direction {
			f[i] = f[i-direction] + slope
		}
	}
	return f, ctx.Err()
}

// exact is exactPrice on a date, at a state and its load w.
func (t *table) exact(ctx context.Context, date, state, w, x float64) (float64, error) {
	if e := t.view.Elasticity; e != 0 {
		// Near zero the load outgrows any valid model, but there a call is proportional to the spot.
		x = max(x, min(math.Log(facts.MaxVariance*limit.ProductMaturity/w)/e, 0))
		w = max(w*math.Exp(e*x), 1e-100)
	}
	model, horizon := t.view.Restart(date, t.maturity, state, w)
	return exactPrice(ctx, model.(sim.Model), horizon, x)
}

// exactPrice returns the option that is out of the money, over the lesser of forward and strike.
func exactPrice(ctx context.Context, model sim.Model, horizon, x float64) (float64, error) {
	option := pricer.European{Strike: math.Exp(-x), Maturity: horizon}
	if x > 0 {
		option.Type = market.Put
	}
	result, err := pricer.Analytic{}.Price(ctx, market.Flat(1, 0, 0), model, option)
	return result.Price / min(1, option.Strike), err
}

// stencil is the cubic through four neighbouring nodes: their weights in its value and its two derivatives.
type stencil struct {
	first              int
	value, slope, bend [4]float64
}

// set places the stencil at a position, counted in steps, among so many nodes.
func (s *stencil) set(position float64, nodes int) {
	position = min(max(position, 0), float64(nodes-1))
	s.first = min(max(int(position)-1, 0), nodes-4)
	u := position - float64(s.first+1)
	const sixth = 1.0 / 6
	s.value = [4]float64{-u * (u - 1) * (u - 2) * sixth, (u*u - 1) * (u - 2) / 2, -u * (u + 1) * (u - 2) / 2, u * (u*u - 1) * sixth}
	s.slope = [4]float64{(6*u - 3*u*u - 2) * sixth, (3*u*u - 4*u - 1) / 2, (2*u - 3*u*u + 2) / 2, (3*u*u - 1) * sixth}
	s.bend = [4]float64{1 - u, 3*u - 2, 1 - 3*u, u}
}

func dot(a, b *[4]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }
