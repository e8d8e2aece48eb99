package service

import (
	"cmp"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
)

// QuotesResponse is the days of a file of quotes.
type QuotesResponse []chain.Day

// DayJSON sums up how one day was read.
type DayJSON struct {
	Layout   string         `json:"layout"`
	Date     string         `json:"date"`
	Spot     float64        `json:"spot"`
	Kept     int            `json:"kept"`
	Dropped  map[string]int `json:"dropped"`
	Expiries []chain.Expiry `json:"expiries"`
	Warnings []string       `json:"warnings,omitempty"`

	Dividends []market.Dividend `json:"dividends,omitempty"`
}

// JSON returns an object for each day.
func (days QuotesResponse) JSON() (objects []DayJSON) {
	for _, day := range days {
		s := day.Surface
		objects = append(objects, DayJSON{day.Layout, s.Date, s.Market.Spot, len(s.Quotes), day.Dropped, day.Expiries, day.Warnings, s.Market.Dividends})
	}
	return objects
}

// QuoteJSON is a quote that was kept.
type QuoteJSON struct {
	Date   string `json:"date,omitempty"`
	Expiry string `json:"expiry,omitempty"`
	market.Quote
	Forward  float64  `json:"forward"`
	Price    float64  `json:"price"`              // discounted, at the quote's volatility
	Warnings []string `json:"warnings,omitempty"` // on the first quote of a day
}

// List returns an object for each quote.
func (days QuotesResponse) List() (objects []QuoteJSON) {
	for _, day := range days {
		warnings := day.Warnings
		for _, q := range day.Surface.Quotes {
			e := expiryAt(day.Expiries, q.Maturity)
			price := e.Discount * market.Black(q.Type, e.Forward, q.Strike, q.Maturity, q.Vol)
			objects = append(objects, QuoteJSON{day.Surface.Date, e.Date, q, e.Forward, price, warnings})
			warnings = nil
		}
	}
	return objects
}

// expiryAt returns the expiry of a quote's maturity, among those of its day.
func expiryAt(expiries []chain.Expiry, maturity float64) chain.Expiry {
	i, _ := slices.BinarySearchFunc(expiries, maturity, func(e chain.Expiry, t float64) int { return cmp.Compare(e.Maturity, t) })
	return expiries[i]
}
