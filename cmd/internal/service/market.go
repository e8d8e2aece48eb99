package service

import (
	"strconv"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market"
)

// marketSpec is what a request or a book's row says of the market. Nil is not given.
type marketSpec struct{ spot, rate, dividend *float64 }

var marketKeys = []string{"spot", "rate", "dividend"}

func (s *marketSpec) declareMarket(ks *request.Keys) {
	ks.Number(&s.spot, "spot", "the underlying's price today")
	ks.Number(&s.rate, "rate", "the interest rate, continuously compounded: 0.05 is 5%")
	ks.Number(&s.dividend, "dividend", "the dividend yield, likewise")
}

// over returns m with what was given in place of its own values, validated.
func (s marketSpec) over(m market.Market) (market.Market, error) {
	if s.spot != nil {
		m.Spot = *s.spot
	}
	if s.rate != nil {
		m.Rate = market.FlatCurve(*s.rate)
	}
	if s.dividend != nil {
		m.Dividend = market.FlatCurve(*s.dividend)
	}
	return m, blameKey(m.Validate(), marketKeys...)
}

// marketKey is equal for specs that say the same.
func (s marketSpec) marketKey() (key string) {
	for _, x := range []*float64{s.spot, s.rate, s.dividend} {
		if key += ";"; x != nil {
			key += strconv.FormatFloat(*x, 'x', -1, 64)
		}
	}
	return key
}
