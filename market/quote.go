package market

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Quote is the market's price of one European option.
type Quote struct {
	Type     OptionType `json:"type"`
	Maturity float64    `json:"maturity"`
	Strike   float64    `json:"strike"`
	// Vol is the Black implied volatility, which is what a model is fitted to.
	Vol float64 `json:"vol"`
	// Bid and Ask are prices as quoted, so discounted. They are 0 when unknown.
	Bid float64 `json:"bid,omitempty"`
	Ask float64 `json:"ask,omitempty"`
}

func (q Quote) check() error {
	err := cmp.Or(
		q.Type.Validate(),
		checkPositive("maturity", q.Maturity),
		checkPositive("strike", q.Strike),
		checkPositive("vol", q.Vol),
		checkNonNegative("bid", q.Bid),
		checkNonNegative("ask", q.Ask),
	)
	if err == nil && q.Ask > 0 && q.Bid > q.Ask {
		return fmt.Errorf("bid is %v, must not exceed the ask %v", q.Bid, q.Ask)
	}
	return err
}

// Quotation is the form in which a source gave its quotes.
type Quotation string

// The forms of quotes.
const (
	AsPrices       Quotation = "prices"       // a chain of bids and asks, or of last or settlement prices
	AsVolatilities Quotation = "volatilities" // a surface of implied volatilities
)

// Surface is the quotes on one underlying at one time.
type Surface struct {
	Date   string  `json:"date,omitempty"` // YYYY-MM-DD, or empty when unknown
	Market Market  `json:"market"`
	Quotes []Quote `json:"quotes"`
	// Quoted decides the default weights of a fit. If it is empty, the surface
	// counts as prices when some quote has an ask, and else as volatilities.
	Quoted Quotation `json:"quoted,omitempty"`
}

// Validate reports the first fault in the date, the market or the quotes. A
// surface needs at least one quote, and each quote a positive maturity, strike,
// volatility and forward.
func (s Surface) Validate() error {
	if _, err := time.Parse(time.DateOnly, s.Date); s.Date != "" && err != nil {
		return fmt.Errorf("surface: date is %.40q, must be YYYY-MM-DD or empty", s.Date)
	}
	if s.Quoted != "" && s.Quoted != AsPrices && s.Quoted != AsVolatilities {
		return fmt.Errorf("surface: quoted is %.40q, must be %s, %s or empty", s.Quoted, AsPrices, AsVolatilities)
	}
	if err := s.Market.Validate(); err != nil {
		return err
	}
	if len(s.Quotes) == 0 {
		return errors.New("surface: no quotes, must have at least one")
	}
	for i, q := range s.Quotes {
		err := cmp.Or(
			q.check(),
			checkPositive("forward", s.Market.Forward(q.Maturity)),
			checkPositive("discount factor", s.Market.Discount(q.Maturity)),
		)
		if err != nil {
			return fmt.Errorf("surface: quote %d: %w", i+1, err)
		}
	}
	return nil
}
