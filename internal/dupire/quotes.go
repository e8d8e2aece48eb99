package dupire

import (
	"errors"
	"math"
	"sort"

	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/internal/quoteorder"
	"github.com/pathwise/pathwise/market"
)

// Quote is an implied volatility at X. Both are the pure ones of package escrow.
type Quote struct {
	X, Vol   float64
	Bid, Ask float64 // as volatilities, and both zero if there is no spread
	slope    float64 // of the spot's volatility by Vol; zero means 1
	index    int     // among the quotes of the surface that it comes from
}

// Expiry is the quotes of one maturity, at least one, by rising X.
type Expiry struct {
	Maturity float64
	Quotes   []Quote
}

// ExpiriesOf sorts the quotes of a valid and attainable surface, so that their order does not change a fit.
func ExpiriesOf(surface market.Surface) (expiries []Expiry) {
	for _, i := range quoteorder.Of(surface.Quotes) {
		q := surface.Quotes[i]
		if len(expiries) == 0 || q.Maturity != expiries[len(expiries)-1].Maturity {
			expiries = append(expiries, Expiry{Maturity: q.Maturity})
		}
		e, own := &expiries[len(expiries)-1], quoteOf(q, surface.Market)
		own.index = i
		e.Quotes = append(e.Quotes, own)
	}
	return expiries
}

func quoteOf(q market.Quote, m market.Market) Quote {
	forward, discount := escrow.At(m, q.Maturity), m.Discount(q.Maturity)
	own := Quote{X: math.Log(forward.Pure(q.Strike))}
	own.Vol, _ = forward.PureVol(q.Strike, q.Vol)
	own.slope = forward.Slope(q.Strike, q.Vol, own.Vol)
	if q.Ask == 0 {
		return own
	}
	// A price that has no volatility lies beyond one end of their range.
	vol := func(price float64) float64 {
		v, err := market.ImpliedVol(q.Type, forward.Risky(), q.Strike-forward.Escrow, q.Maturity, price/discount)
		if errors.Is(err, market.ErrAboveBound) {
			return max(2*own.Vol, MaxVol)
		}
		return v
	}
	own.Bid, own.Ask = vol(q.Bid), vol(q.Ask)
	return own
}

// The least errors in volatility that a quote is taken to have. They keep a fit from chasing rounding.
const (
	noiseWithSpread    = 5e-4
	noiseWithoutSpread = 10e-4
)

func (q Quote) hasSpread() bool { return q.Ask > q.Bid }

// tolerance returns the unit of the quote's residual.
func (q Quote) tolerance() float64 {
	if !q.hasSpread() {
		return noiseWithoutSpread
	}
	return math.Hypot((q.Ask-q.Bid)/2, noiseWithSpread)
}

// band returns the volatilities that agree with the quote.
func (q Quote) band() (lo, hi float64) {
	if !q.hasSpread() {
		return q.Vol - noiseWithoutSpread, q.Vol + noiseWithoutSpread
	}
	return q.Bid, q.Ask
}

// around returns the quotes on either side of x, and the second's share in a linear interpolation that is flat beyond the ends.
func (e Expiry) around(x float64) (below, above Quote, share float64) {
	i := sort.Search(len(e.Quotes), func(i int) bool { return e.Quotes[i].X >= x })
	below, above = e.Quotes[max(i-1, 0)], e.Quotes[min(i, len(e.Quotes)-1)]
	if below.X < above.X {
		share = (x - below.X) / (above.X - below.X)
	}
	return below, above, share
}

// volAt returns the implied volatility at x, within the range of a local one.
func (e Expiry) volAt(x float64) float64 {
	below, above, share := e.around(x)
	return min(max(below.Vol+share*(above.Vol-below.Vol), MinVol), MaxVol)
}

// Crossing is a calendar arbitrage: at the same X, the asks of one expiry have less total variance than the bids of the one before.
type Crossing struct {
	Earlier, Later float64 // the maturities
	Quotes         int     // how many of the later expiry's show it
}

// Crossings returns the neighbouring expiries that cross.
func Crossings(expiries []Expiry) (crossings []Crossing) {
	for j := 1; j < len(expiries); j++ {
		earlier, later := expiries[j-1], expiries[j]
		c := Crossing{Earlier: earlier.Maturity, Later: later.Maturity}
		for _, q := range later.Quotes {
			if q.X < earlier.Quotes[0].X || q.X > earlier.Quotes[len(earlier.Quotes)-1].X {
				continue
			}
			// The lower neighbour stands for the smile between them, whose shape is not known.
			below, above, _ := earlier.around(q.X)
			left, _ := below.band()
			right, _ := above.band()
			if _, ask := q.band(); ask*math.Sqrt(c.Later) < min(left, right)*math.Sqrt(c.Earlier) {
				c.Quotes++
			}
		}
		if c.Quotes > 0 {
			crossings = append(crossings, c)
		}
	}
	return crossings
}

// The most that one fit takes, which bounds its time and memory.
const (
	maxExpiries = 100
	maxQuotes   = 8000
	maxUnknowns = 1200
)

// thin returns the expiries and quotes that a fit takes: all, or an even sample with the outermost ones.
func thin(all []Expiry) []Expiry {
	expiries := evenSample(all, maxExpiries)
	most := sort.Search(maxQuotes, func(most int) bool {
		total := 0
		for _, e := range expiries {
			total += min(len(e.Quotes), most+1)
		}
		return total > maxQuotes
	})
	for j, e := range expiries {
		expiries[j].Quotes = evenSample(e.Quotes, most)
	}
	return expiries
}

func evenSample[T any](all []T, most int) []T {
	sample := make([]T, min(len(all), most))
	for i := range sample {
		sample[i] = all[i*(len(all)-1)/max(len(sample)-1, 1)]
	}
	return sample
}
