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
	date                          string
	typ                           market.OptionType
	hasType                       bool
	maturity, strike              float64
	vol, price, bid, ask          float64
	spot, rate, dividend, forward float64
}

func compareRecords(a, b record) int {
	return cmp.Or(cmp.Compare(a.date, b.date), cmp.Compare(a.maturity, b.maturity), cmp.Compare(a.strike, b.strike),
		cmp.Compare(a.typ, b.typ), cmp.Compare(a.line, b.line))
}

var unknown = math.NaN()

func known(x float64) bool { return !math.IsNaN(x) }

// The reasons for leaving a quote out, as listed at Day.Dropped.
const (
	dropMissing        = "missing value"
	dropExpired        = "expired"
	dropZero           = "zero"
	dropCrossed        = "crossed"
	dropBelowIntrinsic = "below intrinsic"
	dropNoTimeValue    = "no time value"
	dropAboveBound     = "above upper bound"
	dropInTheMoney     = "in the money"
)

// candidate is a record as a quote, with the reason to drop it if there is one.
type candidate struct {
	market.Quote
	line  int
	price float64 // discounted; 0 unless a sound price was given
	drop  string
}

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
func newDay(records []record, opts Options) (Day, error) {
	day := Day{Surface: market.Surface{Date: records[0].date}, Dropped: map[string]int{}}
	records = slices.DeleteFunc(records, func(r record) bool {
		switch {
		case !known(r.maturity) || !known(r.strike):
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
	m, err := newMarket(records, opts)
	if err != nil {
		return Day{}, err
	}
	candidates := make([]candidate, len(records))
	for i, r := range records {
		candidates[i] = newCandidate(r, m)
	}
	if err := cmp.Or(checkStrikes(candidates, m), checkPriceScale(candidates, m), checkRepeats(candidates)); err != nil {
		return Day{}, err
	}
	if opts.Dividend == nil && !slices.ContainsFunc(records, func(r record) bool { return known(r.forward) || known(r.dividend) }) {
		if err := checkParity(candidates, m); err != nil {
			return Day{}, err
		}
	}

	day.Surface.Market = m
	for _, same := range runs(candidates, func(c candidate) [2]float64 { return [2]float64{c.Maturity, c.Strike} }) {
		dropInTheMoneySide(same, m.Forward(same[0].Maturity))
		for _, c := range same {
			if c.drop != "" {
				day.Dropped[c.drop]++
			} else {
				day.Surface.Quotes = append(day.Surface.Quotes, c.Quote)
			}
		}
	}
	if len(day.Surface.Quotes) == 0 {
		return Day{}, noQuotes(day.Dropped)
	}
	return day, day.Surface.Validate()
}

func newCandidate(r record, m market.Market) candidate {
	c := candidate{Quote: market.Quote{Type: r.typ, Maturity: r.maturity, Strike: r.strike}, line: r.line}
	forward := m.Forward(r.maturity)
	switch {
	case r.vol == 0:
		c.drop = dropZero
	case known(r.vol):
		if c.Vol = r.vol; !r.hasType {
			c.Type = outOfTheMoney(forward, r.strike)
		}
	case !r.hasType || known(r.bid) != known(r.ask) || !known(r.bid) && !known(r.price):
		c.drop = dropMissing
	case r.bid == 0 || r.ask == 0 || !known(r.bid) && r.price == 0:
		c.drop = dropZero
	case r.bid > r.ask:
		c.drop = dropCrossed
	default:
		if c.price = r.price; known(r.bid) {
			c.price, c.Bid, c.Ask = r.bid/2+r.ask/2, r.bid, r.ask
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

// dropInTheMoneySide keeps, of the prices at one maturity and strike, those out
// of the money: they are all time value, where the others are mostly forward.
// The other side stands in for a faulty quote, but not for one of zero, which
// says that there is no time value to measure.
func dropInTheMoneySide(same []candidate, forward float64) {
	wanted := outOfTheMoney(forward, same[0].Strike)
	if !slices.ContainsFunc(same, func(c candidate) bool { return c.Type == wanted && (c.drop == "" || c.drop == dropZero) }) {
		return
	}
	for i, c := range same {
		if c.Type != wanted && c.price > 0 && c.drop == "" {
			same[i].drop = dropInTheMoney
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
