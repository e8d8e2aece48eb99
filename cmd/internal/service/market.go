package service

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/carry"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
)

// marketSpec is what a request or a book's row says of one asset's market. Nil is not given.
type marketSpec struct {
	spot           *float64
	rate, dividend *carry.Curve
	dividends      *carry.Dividends
}

var marketKeys = []string{"spot", "rate", "dividend", "dividends"}

func (s *marketSpec) declareMarket(ks *request.Keys) {
	ks.Number(&s.spot, "spot", "the underlying's price today")
	carry.CurveKey(ks, &s.rate, "rate", "the interest rate, continuously compounded: 0.05 is 5%; or zero rates, such as 6M:0.04/2:0.035")
	carry.CurveKey(ks, &s.dividend, "dividend", "the dividend yield, likewise")
	carry.DividendsKey(ks, &s.dividends, "dividends", "cash and proportional dividends by ex-date, such as 0.25:1.5/2026-09-14:0.9/1.5:2%")
}

// orMarket returns the spec with what it lacks taken from another.
func (s marketSpec) orMarket(defaults marketSpec) marketSpec {
	return marketSpec{
		spot: cmp.Or(s.spot, defaults.spot), rate: cmp.Or(s.rate, defaults.rate),
		dividend: cmp.Or(s.dividend, defaults.dividend), dividends: cmp.Or(s.dividends, defaults.dividends),
	}
}

// undated returns the part of the spec that can be checked before the valuation date and the spot are known.
func (s marketSpec) undated() marketSpec {
	flat := func(c *carry.Curve) *carry.Curve {
		if c.Rate() == nil {
			return nil
		}
		return c
	}
	return marketSpec{spot: s.spot, rate: flat(s.rate), dividend: flat(s.dividend)}
}

// market builds the market of a valuation date, which is zero if it is unknown.
// A fit, if there is one, gives what the spec does not.
func (s marketSpec) market(fit *calib.Fit, today calendar.Date) (_ market.Market, doubts []string, _ error) {
	if fit == nil {
		if s.spot == nil {
			return market.Market{}, nil, missing("spot")
		}
		return s.over(market.Market{}, today)
	}
	own, aged, err := s.aged(fit.Market, dateOf(fit), today)
	if err != nil {
		return own, nil, err
	}
	m, doubts, err := s.over(own, today)
	doubts = slices.DeleteFunc(slices.Clone(doubts), func(doubt string) bool { return slices.Contains(fit.Warnings, doubt) })
	if !slices.EqualFunc(m.Dividends, own.Dividends, sameDividend) {
		doubts = append(doubts, s.otherDividends(own))
	}
	return m, append(aged, doubts...), err
}

// aged returns a fit's market on the valuation date.
func (s marketSpec) aged(m market.Market, fitted, today calendar.Date) (_ market.Market, doubts []string, _ error) {
	switch {
	case fitted == 0 || today == fitted:
		return m, nil, nil
	case today < fitted && len(m.Dividends) > 0:
		return m, nil, request.Errorf("date", "--date is %v, must not be before the fit's %v: the fit lacks the dividends between them", today, fitted)
	case today < fitted:
		return m, []string{fmt.Sprintf("the valuation date is %v, before the fit's %v: its spot, curves and model are taken as today's", today, fitted)}, nil
	}
	later, err := carry.Later(m, today.YearsFrom(fitted))
	if err != nil {
		return m, nil, request.Errorf("date", "--date is %v, to which the fit of %v cannot be moved: %w", today, fitted, err)
	}
	kept := "its volatilities by time to expiry are kept"
	if s.spot == nil {
		if len(later.Dividends) < len(m.Dividends) {
			return m, nil, request.Errorf("spot", "--spot is required: a dividend has gone ex between the fit's %v and %v, so its spot no longer holds", fitted, today)
		}
		kept = "its spot and " + kept
	}
	return later, []string{fmt.Sprintf("the fit of %v is %s old: its curves and ex-dates have moved with the date, but %s",
		fitted, words.Counted(int(today-fitted), "day"), kept)}, nil
}

func sameDividend(a, b market.Dividend) bool {
	return max(math.Abs(a.Time-b.Time), math.Abs(a.Lag-b.Lag), math.Abs(a.Share-b.Share)) <= limit.SameTime && math.Abs(a.Cash-b.Cash) <= 1e-12*a.Cash
}

// otherDividends warns of a list that replaces that of a fit's market.
func (s marketSpec) otherDividends(fitted market.Market) string {
	doubt := "the dividends are not those of the fit, but they are part of its model: prices no longer match its quotes"
	if s.dividend == nil && (fitted.Dividend.Times() != nil || fitted.Dividend.Rate(1) != 0) {
		doubt += ", and the fit's dividend yield, which may stand for the same payments, still applies"
	}
	return doubt + "; calibrate again with this list"
}

// over returns m with what was given in place of its own values, validated.
func (s marketSpec) over(m market.Market, today calendar.Date) (_ market.Market, warnings []string, err error) {
	if s.spot != nil {
		m.Spot = *s.spot
	}
	if s.rate != nil {
		if m.Rate, err = s.rate.At(today); err != nil {
			return m, nil, wrongItem("rate", err)
		}
	}
	if s.dividend != nil {
		if m.Dividend, err = s.dividend.At(today); err != nil {
			return m, nil, wrongItem("dividend", err)
		}
	}
	if s.dividends != nil {
		if m.Dividends, warnings, err = s.dividends.At(today); err != nil {
			return m, nil, wrongItem("dividends", err)
		}
	}
	return m, warnings, blameKey(m.Validate(), marketKeys...)
}

// wrongItem lays an error about an item of a list, if there is one, on its key.
func wrongItem(key string, err error) error {
	if err == nil {
		return nil
	}
	return request.Errorf(key, "--%s: %w", key, askForDate(err))
}
