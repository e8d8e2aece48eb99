package calib

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib/internal/objective"
)

// An option at the money is worth about its volatility times a constant, so these
// shares of the volatility are also shares of its price.
const (
	largeATMError    = 0.05 // root mean square over the expiries
	largeExpiryError = 0.1  // at the maturity of one trade
)

// maturitySlack is the share by which a trade may lie outside the quoted
// maturities without a warning, which allows for rounding and day counts.
const maturitySlack = 0.01

// expiry is how a model does at the forward of one maturity.
type expiry struct {
	Maturity float64 `json:"maturity"`
	Vol      float64 `json:"atm_vol"`   // the market's
	Error    float64 `json:"atm_error"` // the model's volatility less the market's
}

// expiriesOf returns the expiries of the points in rising order. It leaves out
// those whose quotes are all far from the money, unless there are no others.
func expiriesOf(points []Point) []expiry {
	// The nearest quotes below the forward and from it upwards.
	type bracket struct{ below, above *Point }
	brackets := map[float64]bracket{}
	for i := range points {
		p := &points[i]
		b := brackets[p.Quote.Maturity]
		switch strike := p.Quote.Strike; {
		case strike < p.Forward && (b.below == nil || strike > b.below.Quote.Strike):
			b.below = p
		case !(strike < p.Forward) && (b.above == nil || strike < b.above.Quote.Strike):
			b.above = p
		}
		brackets[p.Quote.Maturity] = b
	}
	var near, all []expiry
	for _, maturity := range slices.Sorted(maps.Keys(brackets)) {
		b := brackets[maturity]
		below, above, x := cmp.Or(b.below, b.above), cmp.Or(b.above, b.below), 0.0
		if below == nil { // a maturity of NaN is never found again
			continue
		}
		if below != above {
			x = (below.Forward - below.Quote.Strike) / (above.Quote.Strike - below.Quote.Strike)
		}
		vol := between(below.Quote.Vol, above.Quote.Vol, x)
		e := expiry{maturity, vol, between(below.ModelVol, above.ModelVol, x) - vol}
		all = append(all, e)
		if below.nearMoney() || above.nearMoney() {
			near = append(near, e)
		}
	}
	if len(near) == 0 {
		return all
	}
	return near
}

// nearMoney says whether the strike is within one standard deviation of the forward.
func (p Point) nearMoney() bool {
	return math.Abs(math.Log(p.Quote.Strike/p.Forward)) <= p.Quote.Vol*math.Sqrt(p.Quote.Maturity)
}

func between(a, b, x float64) float64 { return a + x*(b-a) }

func atmError(expiries []expiry) (rms float64) {
	for _, e := range expiries {
		rms = math.Hypot(rms, e.Error)
	}
	return rms / math.Sqrt(float64(max(len(expiries), 1)))
}

// atmWarnings warns of a large error at the money. Expiries of a few days count
// as little as in [Liquid], and [Fit.WarningsAt] speaks up for a trade among them.
func atmWarnings(expiries []expiry) []string {
	var squares, total, most float64
	var worst expiry
	for _, e := range expiries {
		share := objective.ExpiryShare(e.Maturity)
		square := share * (e.Error / e.Vol) * (e.Error / e.Vol)
		squares, total = squares+square, total+share
		if square > most {
			most, worst = square, e
		}
	}
	rms := math.Sqrt(squares / total)
	if !(rms > largeATMError) {
		return nil
	}
	return []string{fmt.Sprintf("the error at the money is large: the model misses the prices there by about %.0f%% (root mean square), and %s",
		100*rms, worst.describe())}
}

func (e expiry) describe() string {
	return fmt.Sprintf("at %s it has a volatility of %.1f%% where the quotes have %.1f%%", years(e.Maturity), 100*(e.Vol+e.Error), 100*e.Vol)
}

func years(maturity float64) string {
	if number := fmt.Sprintf("%.3g", maturity); number != "1" {
		return number + " years"
	}
	return "1 year"
}

// WarningsAt returns the doubts about pricing a trade of some maturity, in years,
// on the fit: that it lies outside the maturities of the quotes, or that the model
// misses the quotes at the money there by over 10%. They add to the fit's own Warnings.
// A fit that was saved as version 1 does not know its maturities, and returns none.
func (f Fit) WarningsAt(maturity float64) []string {
	if len(f.expiries) == 0 {
		return nil
	}
	first, last := f.expiries[0], f.expiries[len(f.expiries)-1]
	switch {
	case maturity > last.Maturity*(1+maturitySlack):
		return []string{fmt.Sprintf("the maturity, %s, is beyond the fitted quotes, which end at %s: the model is extrapolated", years(maturity), years(last.Maturity))}
	case maturity < first.Maturity*(1-maturitySlack):
		return []string{fmt.Sprintf("the maturity, %s, is before the fitted quotes, which begin at %s: the model is extrapolated", years(maturity), years(first.Maturity))}
	}
	nearest := slices.MinFunc(f.expiries, func(a, b expiry) int {
		return cmp.Compare(math.Abs(math.Log(a.Maturity/maturity)), math.Abs(math.Log(b.Maturity/maturity)))
	})
	if math.Abs(nearest.Error) > largeExpiryError*nearest.Vol {
		return []string{"the model misses the quotes at the money near this maturity: " + nearest.describe()}
	}
	return nil
}

func checkExpiries(expiries []expiry) error {
	before := 0.0
	for i, e := range expiries {
		if !(e.Maturity > before) {
			return fmt.Errorf("expiry %d: maturity is %v, must be above %v", i+1, e.Maturity, before)
		}
		if !(e.Vol > 0) {
			return fmt.Errorf("expiry %d: atm_vol is %v, must be positive", i+1, e.Vol)
		}
		before = e.Maturity
	}
	return nil
}
