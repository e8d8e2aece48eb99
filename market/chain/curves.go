package chain

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// field is a number that many records repeat. Rows are not all stamped at one
// instant, so they may differ by a share of the value or by an amount.
type field struct {
	name, flag    string
	get           func(record) float64
	share, amount float64
}

var (
	spotField     = field{"spot", "--spot", func(r record) float64 { return r.spot }, 0.02, 0}
	forwardField  = field{"forward", "--dividend", func(r record) float64 { return r.forward }, 0.02, 0}
	rateField     = field{"rate", "--rate", func(r record) float64 { return r.rate }, 0, 0.005}
	dividendField = field{"dividend", "--dividend", func(r record) float64 { return r.dividend }, 0, 0.005}
)

// common returns the median of the field over records that should agree on it.
func (f field) common(records []record) (float64, error) {
	var xs []float64
	for _, r := range records {
		if x := f.get(r); known(x) {
			xs = append(xs, x)
		}
	}
	if xs == nil {
		return unknown, nil
	}
	mid := median(xs)
	for _, r := range records {
		if x := f.get(r); math.Abs(x-mid) > f.share*mid+f.amount {
			return 0, fmt.Errorf("line %d: %s is %v, but %v in other rows that should agree: correct it or pass %s", r.line, f.name, x, mid, f.flag)
		}
	}
	return mid, nil
}

// nodes returns the field at each maturity that has it. The records are ordered by maturity.
func (f field) nodes(records []record) (times, values []float64, err error) {
	for _, same := range runs(records, func(r record) float64 { return r.maturity }) {
		x, err := f.common(same)
		if err != nil {
			return nil, nil, err
		}
		if known(x) {
			times, values = append(times, same[0].maturity), append(values, x)
		}
	}
	return times, values, nil
}

var (
	errNoRate       = errors.New("no rate in the file, and put-call parity does not settle one: pass --rate")
	errNoSpotOrRate = errors.New("no spot and no rate in the file: pass --spot and --rate")
)

// newMarket takes spot and curves from the options, or else from the records'
// own values, or else from put-call parity.
func newMarket(records []record, opts Options, warnings *notes) (market.Market, error) {
	spot, err1 := spotField.common(records)
	rateTimes, rates, err2 := rateField.nodes(records)
	yieldTimes, yields, err3 := dividendField.nodes(records)
	forwardTimes, forwards, err4 := forwardField.nodes(records)
	m, err := opts.market(records[0].date, spot)
	if err = cmp.Or(err, err1, err2, err3, err4); err != nil {
		return m, err
	}
	parities := newParities(records)
	noRate := !opts.hasRate() && rates == nil
	if noRate {
		rateTimes, rates = impliedRates(parities, m.Spot, opts, warnings)
		noRate = rates == nil
	}
	if rates != nil {
		if m.Rate, err = newCurve(rateTimes, rates); err != nil {
			return m, fmt.Errorf("the file's rates: %w", err)
		}
	}
	stated := forwards != nil || yields != nil
	if !opts.hasYield() && (forwards != nil || yields == nil) {
		for _, p := range parities { // for the expiries that have no forward yet
			i, found := slices.BinarySearch(forwardTimes, p.maturity)
			if f := p.forward(m.Discount(p.maturity)); f > 0 && !found {
				forwardTimes, forwards = slices.Insert(forwardTimes, i, p.maturity), slices.Insert(forwards, i, f)
			}
		}
	}
	if !known(m.Spot) && forwards != nil && (opts.Futures || forwardTimes[0] <= shortTerm) {
		if m.Spot = forwards[0]; !opts.Futures {
			// The forward is linear in the spot: this one's is what the dividends take from it.
			first := forwardTimes[0]
			paid := market.Market{Rate: m.Rate, Dividends: m.Dividends}
			m.Spot = (m.Spot - paid.Forward(first)) * math.Exp(-paid.Growth(first))
			warnings.add("no spot in the file, so the first forward, discounted, stands in for it (--spot gives it)")
		}
	}
	switch {
	case !known(m.Spot) && noRate:
		return m, errNoSpotOrRate
	case !known(m.Spot):
		return m, errors.New("no spot in the file: pass --spot")
	case noRate:
		return m, errNoRate
	}
	if m.Dividends != nil {
		if err := m.Validate(); err != nil {
			return m, err
		}
	}
	switch {
	case opts.hasYield():
	case forwards != nil:
		m.Dividend, err = carry(m, forwardTimes, forwards, opts, warnings)
	case opts.Futures:
		m.Dividend = m.Rate
	case yields != nil:
		if m.Dividend, err = newCurve(yieldTimes, yields); err != nil {
			err = fmt.Errorf("the file's dividend yields: %w", err)
		}
	case opts.Dividends != nil:
	case slices.ContainsFunc(records, func(r record) bool { return known(r.delta) }):
		warnings.add("the strikes of the deltas rest on forwards that assume a dividend or foreign rate of 0 (--dividend or --futures says otherwise)")
	case slices.ContainsFunc(records, func(r record) bool { return r.byForward }):
		warnings.add("strike / forward is turned into strikes with forwards that assume a dividend of 0 (--dividend or --futures says otherwise)")
	case slices.ContainsFunc(records, func(r record) bool { return !known(r.vol) }):
		warnings.add("no call and put share a strike, so forwards assume a dividend of 0 (--dividend or --futures says otherwise)")
	}
	if stated && err == nil {
		checkParity(parities, m, warnings)
	}
	return m, err
}

// shortTerm is the longest maturity, in years, whose forward is mostly the spot and says little of the carry.
const shortTerm = 0.25

// carry returns the dividend curve that gives the forwards, beside the market's discrete dividends.
func carry(m market.Market, times, forwards []float64, opts Options, warnings *notes) (market.Curve, error) {
	const usualYield, usualGap = 0.05, 0.03
	yields, err := impliedYields(m, times, forwards)
	if err != nil {
		return market.Curve{}, err
	}
	if t := times[0]; math.Abs(yields[0]*t) > usualGap+2*usualYield*t {
		warnings.add("the first forward is %.6g, far from the spot %.6g: check --spot", forwards[0], m.Spot)
	}
	// A small gap between spot and a short forward is a huge yearly rate, which must not run on.
	if t, q := times[len(times)-1], yields[len(times)-1]; t < shortTerm && math.Abs(q) > usualYield {
		integral := q * t
		if opts.Futures {
			integral += m.Rate.Integral(maxYears) - m.Rate.Integral(t)
		}
		times, yields = append(times, maxYears), append(yields, integral/maxYears)
	}
	return newCurve(times, yields)
}

// impliedYields solves F = S·exp((r - q)·t) - paid for q, where paid is what the discrete dividends take from
// the forward. That depends a little on q, and each round shrinks the error by its share of the two.
func impliedYields(m market.Market, times, forwards []float64) (yields []float64, err error) {
	const rounds = 200
	yields, m.Dividend = make([]float64, len(forwards)), market.Curve{}
	for range rounds {
		change := 0.0
		for i, t := range times {
			spot, paid := m.Spot, 0.0
			if m.Dividends != nil {
				spot *= math.Exp(m.Growth(t) - m.Rate.Integral(t) + m.Dividend.Integral(t))
				paid = m.Spot*math.Exp(m.Growth(t)) - m.Forward(t)
			}
			yield := m.Rate.Rate(t) - math.Log((forwards[i]+paid)/spot)/t
			if _, err := market.NewCurve(times[i:i+1], []float64{yield}); err != nil {
				return nil, fmt.Errorf("forward is %.8g at maturity %.4g, too far from the spot %v: check --spot", forwards[i], t, m.Spot)
			}
			change, yields[i] = max(change, math.Abs(yield-yields[i])*t), yield
		}
		if m.Dividends == nil || change < 1e-14 {
			break
		}
		if m.Dividend, err = newCurve(times, yields); err != nil {
			return nil, err
		}
	}
	return yields, nil
}

// newCurve returns a flat curve where that says the same.
func newCurve(times, rates []float64) (market.Curve, error) {
	if slices.Min(rates) == slices.Max(rates) && market.Flat(1, rates[0], 0).Validate() == nil {
		return market.FlatCurve(rates[0]), nil
	}
	return market.NewCurve(times, rates)
}
