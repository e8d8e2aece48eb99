package service

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/carry"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
)

// quoteSpec, with a marketSpec, supplies what a file of quotes lacks.
type quoteSpec struct {
	options chain.Options
	names   []string // of its keys, which mean nothing without a file
	files   *request.Files
}

func (q *quoteSpec) declare(ks *request.Keys) {
	o := &q.options
	q.files = &ks.Files
	lowerBound := func(p *float64, name, help string) {
		ks.Add(request.Key{Name: name, Kind: request.Number, Help: help, Parse: func(text string) (err error) {
			*p, err = request.ParseNumber(text)
			return err
		}})
	}
	q.names = ks.DeclaredBy(func() {
		ks.Text(&o.Date, request.Date, "date", "of the quotes, as YYYY-MM-DD; picks one day of several", nil)
		ks.Text(&o.Expiry, request.Date, "expiry", "of the quotes, if the file does not state it; picks one of several", nil)
		ks.Text(&o.Underlying, request.Name, "underlying", "picks one underlying of several, or one root such as SPXW", nil)
		ks.Bool(&o.Futures, "futures", "the quotes are of options on futures, which have no carry")
		ks.Bool(&o.Margined, "margined", "as --futures, with margined premiums: no discounting")
		request.ChoiceKey(ks, &o.Exercise, "exercise", []string{"european", "american"}, "of the quoted options, if the file and its prices do not show it; american prices are converted")
		lowerBound(&o.MinMoneyness, "min-moneyness", "drops quotes with a lower strike / forward")
		ks.Positive(&o.MaxMoneyness, "max-moneyness", "drops quotes with a higher strike / forward")
		declareSpan(ks, &o.MinMaturity, "min-maturity", true, "drops quotes with less time to expiry: years, or a tenor such as 1W")
		declareSpan(ks, &o.MaxMaturity, "max-maturity", false, "drops quotes with more time to expiry, likewise")
		request.PairsKey(ks, &o.Columns, "columns", request.Verbatim, nil, "names of the quotes' columns, such as strike=K,vol=IV")
	})
}

func (q *quoteSpec) with(m marketSpec) chain.Options {
	options := q.options
	options.Spot, options.Rate, options.Dividend = m.spot, m.rate.Rate(), m.dividend.Rate()
	options.RateCurve, options.DividendCurve = curveByDate("rate", m.rate), curveByDate("dividend", m.dividend)
	if m.dividends != nil {
		options.Dividends = func(date string) ([]market.Dividend, error) {
			dividends, _, err := m.dividends.At(dateOrZero(date))
			return dividends, wrongItem("dividends", err)
		}
	}
	return options
}

// curveByDate returns nil unless the key was given a list of zero rates.
func curveByDate(key string, c *carry.Curve) func(date string) (market.Curve, error) {
	if c == nil || c.Rate() != nil {
		return nil
	}
	return func(date string) (market.Curve, error) {
		curve, err := c.At(dateOrZero(date))
		return curve, wrongItem(key, err)
	}
}

// check finds the faults of the request, as opposed to those of the file.
func (q *quoteSpec) check(m marketSpec) error {
	return blameKey(q.with(m).Validate(), slices.Concat(q.names, marketKeys)...)
}

func (q *quoteSpec) read(path string, stdin io.Reader, m marketSpec) ([]chain.Day, error) {
	days, err := q.readDays(path, stdin, m)
	for i := 0; i < len(days) && m.dividends != nil; i++ {
		_, warnings, _ := m.dividends.At(dateOrZero(days[i].Surface.Date)) // the reader has seen its error
		days[i].Warnings = append(days[i].Warnings, warnings...)
		dropUnattainable(&days[i])
	}
	return days, err
}

// dropUnattainable counts among a day's dropped quotes those that a fit would leave out. If that is all of them, the fit says why.
func dropUnattainable(day *chain.Day) {
	kept := escrow.Attainable(day.Surface)
	dropped := len(day.Surface.Quotes) - len(kept.Quotes)
	if dropped == 0 || len(kept.Quotes) == 0 {
		return
	}
	counts, reasons := map[float64]int{}, map[string]int{"ruled out by the dividends": dropped}
	for _, q := range kept.Quotes {
		counts[q.Maturity]++
	}
	for i, e := range day.Expiries {
		day.Expiries[i].Quotes = counts[e.Maturity]
	}
	maps.Copy(reasons, day.Dropped)
	day.Surface, day.Dropped = kept, reasons
}

func (q *quoteSpec) readDays(path string, stdin io.Reader, m marketSpec) ([]chain.Day, error) {
	if q.files.Has(path) {
		stdin = q.files.Reader(path)
	} else if path != request.StandardInput {
		days, err := chain.ReadFile(path, q.with(m))
		return days, request.Failed("quotes", err)
	}
	days, err := chain.Read(stdin, q.with(m))
	if err != nil {
		return nil, request.Failed("quotes", fmt.Errorf("%s: %w", request.InputName(path), words.WithoutPath(err)))
	}
	return days, nil
}

// QuotesRequest asks how a file of quotes is read.
type QuotesRequest struct {
	Keys request.Keys
	Path string

	market marketSpec
	quotes quoteSpec
}

// NewQuotesRequest returns a request with its defaults.
func NewQuotesRequest() *QuotesRequest {
	r := &QuotesRequest{}
	r.market.declareMarket(&r.Keys)
	r.quotes.declare(&r.Keys)
	return r
}

// Quotes reads each day of the file.
func (s *Service) Quotes(r *QuotesRequest) (QuotesResponse, error) {
	if err := r.quotes.check(r.market); err != nil {
		return nil, err
	}
	days, err := r.quotes.read(r.Path, s.Stdin, r.market)
	for _, day := range days {
		s.Observer.Warn(day.Warnings...)
	}
	return days, err
}
