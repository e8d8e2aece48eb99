package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
)

// Limits on a surface.
const (
	maxQuotes     = 200_000
	maxMaturities = 5_000
	minMaturity   = 1e-8 // a third of a second
	minVol        = 1e-8
	maxVol        = 100
	maxMoneyness  = 1e9 // of strike over forward, and of its inverse
)

// objective returns, for each point, the residuals whose squares add up to its
// cost. Those of a point that cannot be priced hold a NaN.
type objective func(ctx context.Context, points []point) ([][]float64, error)

// candidate is a point with its cost, which is never NaN.
type candidate struct {
	at   point
	cost float64
}

// cost returns the sum of squares, or infinity in place of NaN, to rank last.
func cost(residuals []float64) float64 {
	if sum := floats.Dot(residuals, residuals); !math.IsNaN(sum) {
		return sum
	}
	return math.Inf(1)
}

// score prices points, so few at a time that their residuals take little memory.
func (f objective) score(ctx context.Context, points []point) ([]candidate, error) {
	const mostAtOnce = 2048
	scored := make([]candidate, 0, len(points))
	for part := range slices.Chunk(points, mostAtOnce) {
		residuals, err := f(ctx, part)
		if err != nil {
			return nil, err
		}
		for i, p := range part {
			scored = append(scored, candidate{p, cost(residuals[i])})
		}
	}
	return scored, nil
}

func byCost(a, b candidate) int { return cmp.Compare(a.cost, b.cost) }

// rank sorts candidates, the best first.
func rank(candidates []candidate) { slices.SortStableFunc(candidates, byCost) }

// distinct ranks candidates and returns the best, at most count of them, that
// are each further than radius from all better ones.
func distinct(candidates []candidate, count int, radius float64) (kept []candidate) {
	rank(candidates)
	for _, c := range candidates {
		near := func(k candidate) bool { return distance(k.at, c.at) <= radius }
		if len(kept) < count && !slices.ContainsFunc(kept, near) {
			kept = append(kept, c)
		}
	}
	return kept
}

func pointsOf(candidates []candidate) []point {
	points := make([]point, len(candidates))
	for i, c := range candidates {
		points[i] = c.at
	}
	return points
}

// smile is the quotes of one maturity, by rising strike.
type smile struct {
	maturity float64
	interest float64 // the integral of the rate
	unit     float64 // today's value of the forward, which turns a price over it into money
	quotes   []target
}

// target is a quote in units of its forward.
type target struct {
	index     int     // in the surface
	price     float64 // out of the money
	typ       market.OptionType
	strike    float64
	vol       float64
	share     float64 // its weight in the objective, where the mean is 1
	weight    float64 // multiplies the residual
	objective Objective
}

// outOfMoney returns the type of the option that has no intrinsic value.
func (q target) outOfMoney() market.OptionType {
	if q.strike < 1 {
		return market.Put
	}
	return market.Call
}

// black returns the price of that option.
func (q target) black(maturity, vol float64) float64 {
	return market.Black(q.outOfMoney(), 1, q.strike, maturity, vol)
}

func (q target) vega(maturity float64) float64 {
	return market.BlackVega(1, q.strike, maturity, q.vol)
}

func (q target) intrinsic() float64 { return max(q.typ.Sign()*(1-q.strike), 0) }

// quoted returns the price of the call or put that was quoted.
func (q target) quoted() float64 { return q.price + q.intrinsic() }

// smilesOf checks a surface and sorts it, so that the order of its quotes does
// not change the fit.
func smilesOf(surface market.Surface) ([]smile, error) {
	if n := len(surface.Quotes); n > maxQuotes {
		return nil, fmt.Errorf("calib: the surface has %d quotes, the limit is %d", n, maxQuotes)
	}
	if err := surface.Validate(); err != nil {
		return nil, err
	}
	m := surface.Market
	for i, q := range surface.Quotes {
		err := cmp.Or(
			checkRange("maturity", q.Maturity, minMaturity, limit.FormulaMaturity),
			checkRange("vol", q.Vol, minVol, maxVol),
			checkRange("strike over forward", q.Strike/m.Forward(q.Maturity), 1/maxMoneyness, maxMoneyness),
		)
		if err != nil {
			return nil, fmt.Errorf("calib: quote %d: %w", i+1, err)
		}
	}
	order := make([]int, len(surface.Quotes))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		a, b := surface.Quotes[i], surface.Quotes[j]
		return cmp.Or(cmp.Compare(a.Maturity, b.Maturity), cmp.Compare(a.Strike, b.Strike),
			cmp.Compare(a.Type, b.Type), cmp.Compare(a.Vol, b.Vol), cmp.Compare(a.Bid, b.Bid), cmp.Compare(a.Ask, b.Ask))
	})
	var smiles []smile
	for _, i := range order {
		q := surface.Quotes[i]
		t, forward := q.Maturity, m.Forward(q.Maturity)
		if len(smiles) == 0 || t != smiles[len(smiles)-1].maturity {
			smiles = append(smiles, smile{maturity: t, interest: m.Rate.Integral(t), unit: forward * m.Discount(t)})
		}
		next := target{index: i, typ: q.Type, strike: q.Strike / forward, vol: q.Vol, share: 1, weight: 1}
		next.price = next.black(t, q.Vol)
		s := &smiles[len(smiles)-1]
		s.quotes = append(s.quotes, next)
	}
	if len(smiles) > maxMaturities {
		return nil, fmt.Errorf("calib: the surface has %d maturities, the limit is %d", len(smiles), maxMaturities)
	}
	return smiles, nil
}

func checkRange[T int | float64](name string, x, lo, hi T) error {
	if x >= lo && x <= hi {
		return nil
	}
	return fmt.Errorf("%s is %v, must be in [%v, %v]", name, x, lo, hi)
}

func checkContext(ctx context.Context) error {
	if ctx == nil {
		return errors.New("calib: the context is nil; use context.Background() if there is none")
	}
	return nil
}

func countQuotes(smiles []smile) (n int) {
	for _, s := range smiles {
		n += len(s.quotes)
	}
	return n
}
