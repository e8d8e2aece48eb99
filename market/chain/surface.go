package chain

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/market"
)

// record is one option as a file states it, in years and decimals. A number
// that the file does not give is unknown.
type record struct {
	line                          int
	date, expiry, root            string
	typ                           market.OptionType
	hasType                       bool
	traded                        string  // the day of the last trade, or empty
	isLast, twoSided              bool    // the price is a last trade; the table has bids and asks
	old, stale                    bool    // see markStale
	quoting                       meaning // colBid or colAsk where the file gives these in tables of their own
	unconverted                   string  // why an American price is left out, if it is
	maturity, strike              float64
	delta                         float64 // of a call, in place of a strike
	byForward                     bool    // the strike is still strike / forward
	vol, price, bid, ask          float64
	ownVol                        float64 // the file's volatility beside a price, in either unit, or 0
	spot, rate, dividend, forward float64
}

func compareRecords(a, b record) int {
	return cmp.Or(cmp.Compare(a.date, b.date), cmp.Compare(a.maturity, b.maturity), cmp.Compare(a.strike, b.strike),
		cmp.Compare(a.typ, b.typ), cmp.Compare(a.line, b.line))
}

var unknown = math.NaN()

func known(x float64) bool { return !math.IsNaN(x) }

// The reasons for leaving a quote out, as listed in docs/quotes.md.
const (
	dropMissing         = "missing value"
	dropExpired         = "expired"
	dropZero            = "zero"
	dropCrossed         = "crossed"
	dropBelowIntrinsic  = "below intrinsic"
	dropNoTimeValue     = "no time value"
	dropAboveBound      = "above upper bound"
	dropInTheMoney      = "in the money"
	dropStale           = "stale"
	dropOtherRoot       = "other root"
	dropOtherUnderlying = "other underlying"
	dropNoOption        = "not an option"
	dropDuplicate       = "duplicate"
	dropArbitrage       = "arbitrage"
	dropFiltered        = "filtered"
)

// candidate is a record as a quote, with the reason to drop it if there is one.
type candidate struct {
	market.Quote
	line   int
	old    bool
	price  float64 // discounted; 0 unless a sound price was given
	ownVol float64 // as in the record
	drop   string
}

func (c candidate) kept() bool { return c.drop == "" }

func (c candidate) intrinsic(forward float64) float64 {
	return max(c.Type.Sign()*(forward-c.Strike), 0)
}

func outOfTheMoney(forward, strike float64) market.OptionType {
	if strike < forward {
		return market.Put
	}
	return market.Call
}

// newDay makes a surface of the records of one date, ordered by compareRecords.
func (r *reader) newDay(records []record) (Day, error) {
	opts := r.opts
	day := Day{Surface: market.Surface{Date: records[0].date}, Dropped: map[string]int{}}
	records = slices.DeleteFunc(records, func(r record) bool {
		switch {
		case !known(r.maturity) || !known(r.strike) && !known(r.delta):
			day.Dropped[dropMissing]++
		case r.maturity <= 0:
			day.Dropped[dropExpired]++
		default:
			return false
		}
		return true
	})
	if len(records) == 0 {
		return Day{}, noQuotes(day.Dropped)
	}
	var warnings notes
	markStale(records, &warnings)
	records = keepOneRoot(records, day.Dropped)
	records = keepOneUnderlying(records, opts, day.Dropped, &warnings)
	m, err := r.europeanMarket(records, &warnings)
	if err != nil {
		return Day{}, err
	}
	placeStrikes(records, m)
	candidates := make([]candidate, len(records))
	for i, r := range records {
		candidates[i] = newCandidate(r, m)
	}
	if err := cmp.Or(checkStrikes(candidates, m), checkPriceScale(candidates, m), dropRepeats(candidates, &warnings)); err != nil {
		return Day{}, err
	}

	var spikes []spike
	for _, same := range runs(candidates, func(c candidate) float64 { return c.Maturity }) {
		t := same[0].Maturity
		e := Expiry{Date: records[0].expiry, Maturity: t, Forward: m.Forward(t), Discount: m.Discount(t)}
		records = records[len(same):]
		dropOldMisfits(same, e)
		dropInTheMoneySide(same, e)
		dropArbitrages(same, market.Call)
		dropArbitrages(same, market.Put)
		e.ATMVol = atmVol(same, e.Forward)
		for i := range same {
			c := &same[i]
			if c.kept() && (outside(c.Strike/e.Forward, opts.MinMoneyness, opts.MaxMoneyness) || outside(t, opts.MinMaturity, opts.MaxMaturity)) {
				c.drop = dropFiltered
			}
			if !c.kept() {
				day.Dropped[c.drop]++
				continue
			}
			day.Surface.Quotes = append(day.Surface.Quotes, c.Quote)
			e.Quotes++
		}
		if e.Quotes > 0 {
			day.Expiries, spikes = append(day.Expiries, e), append(spikes, findSpikes(same, e)...)
		}
	}
	if len(day.Surface.Quotes) == 0 {
		return Day{}, noQuotes(day.Dropped)
	}
	checkOwnVols(candidates, m, &warnings)
	if warnOfSpikes(spikes, &warnings); !opts.Futures {
		checkForwards(day.Expiries, &warnings)
	}
	day.Surface.Market, day.Surface.Quoted, day.Warnings = m, quotation(candidates), warnings
	return day, day.Surface.Validate()
}

// quotation says whether any volatility was implied from a price.
func quotation(candidates []candidate) market.Quotation {
	if slices.ContainsFunc(candidates, func(c candidate) bool { return c.price > 0 }) {
		return market.AsPrices
	}
	return market.AsVolatilities
}

func outside(x, lo, hi float64) bool { return x < lo || hi > 0 && x > hi }

// atmVol interpolates the kept volatilities of one expiry at the forward.
func atmVol(same []candidate, forward float64) float64 {
	var below candidate
	for _, c := range same {
		switch {
		case !c.kept():
		case c.Strike < forward:
			below = c
		case below.Vol == 0:
			return c.Vol
		default:
			return below.Vol + (c.Vol-below.Vol)*(forward-below.Strike)/(c.Strike-below.Strike)
		}
	}
	return below.Vol
}

// mid returns the price that a record states, or else the reason why it has none.
func (r record) mid() (price float64, drop string) {
	switch {
	case r.stale:
		return 0, dropStale
	case !r.hasType || known(r.bid) != known(r.ask) || !known(r.bid) && !known(r.price):
		return 0, dropMissing
	case r.bid == 0 || r.ask == 0 || !known(r.bid) && r.price == 0:
		return 0, dropZero
	case r.bid > r.ask:
		return 0, dropCrossed
	case known(r.bid):
		return r.bid/2 + r.ask/2, ""
	}
	return r.price, ""
}

func newCandidate(r record, m market.Market) candidate {
	c := candidate{Quote: market.Quote{Type: r.typ, Maturity: r.maturity, Strike: r.strike}, line: r.line, old: r.old, ownVol: r.ownVol}
	forward := m.Forward(r.maturity)
	switch {
	case r.vol == 0:
		c.drop = dropZero
	case known(r.vol):
		if c.Vol = r.vol; !r.hasType {
			c.Type = outOfTheMoney(forward, r.strike)
		}
	default:
		if c.price, c.drop = r.mid(); !c.kept() {
			break
		}
		if c.drop = r.unconverted; !c.kept() {
			break
		}
		if known(r.bid) {
			c.Bid, c.Ask = r.bid, r.ask
		}
		var err error
		switch c.Vol, err = market.ImpliedVol(r.typ, forward, r.strike, r.maturity, c.price/m.Discount(r.maturity)); {
		case errors.Is(err, market.ErrBelowIntrinsic):
			c.drop = dropBelowIntrinsic
		case err != nil:
			c.drop = dropAboveBound
		case c.Vol == 0:
			c.drop = dropNoTimeValue
		}
	}
	return c
}

// dropInTheMoneySide keeps, of the prices of one expiry, those out of the
// money: they are all time value, where the others are mostly forward. Only on
// a side of the forward that has hardly any, as in a file of calls, do the
// others stand in, and then not for a price of zero, which says that there is
// no time value to measure.
func dropInTheMoneySide(expiry []candidate, e Expiry) {
	sound := map[market.OptionType]int{}
	for _, c := range expiry {
		if c.kept() && c.Type == outOfTheMoney(e.Forward, c.Strike) {
			sound[c.Type]++
		}
	}
	for _, same := range runs(expiry, func(c candidate) float64 { return c.Strike }) {
		wanted := outOfTheMoney(e.Forward, same[0].Strike)
		covered := sound[wanted] >= few || slices.ContainsFunc(same, func(c candidate) bool { return c.Type == wanted && (c.kept() || c.drop == dropZero) })
		for i, c := range same {
			switch {
			case c.Type == wanted || c.price == 0 || !c.kept():
			case covered:
				same[i].drop = dropInTheMoney
			case c.Bid > 0 && c.Bid <= e.Discount*c.intrinsic(e.Forward):
				same[i].drop = dropNoTimeValue
			}
		}
	}
}

func noQuotes(dropped map[string]int) error {
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(dropped)) {
		counts = append(counts, fmt.Sprintf("%s: %d", reason, dropped[reason]))
	}
	return fmt.Errorf("no usable quote, all were dropped (%s)", strings.Join(counts, ", "))
}

// runs splits xs into its stretches of equal key.
func runs[T any, K comparable](xs []T, key func(T) K) (parts [][]T) {
	start := 0
	for i := range xs {
		if i+1 == len(xs) || key(xs[i+1]) != key(xs[start]) {
			parts, start = append(parts, xs[start:i+1]), i+1
		}
	}
	return parts
}
