package chain

import (
	"errors"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

// strikes returns each row's strike in the unit of the spot.
func (s *sheet) strikes(spots []float64) []float64 {
	c, ok := s.cols[colStrike]
	switch {
	case s.has(colDelta):
		return s.numbers(colStrike) // all unknown
	case ok && !s.named(colStrike) && strings.HasSuffix(s.Rows[0].Cell(c.index), "%"):
		s.cols[colMoneyness] = c
		delete(s.cols, colStrike)
		return s.relativeStrikes(spots)
	case s.named(colMoneyness), !ok && s.contracts == nil:
		s.byForward = s.cols[colMoneyness].ofForward
		return s.relativeStrikes(spots)
	}
	strikes := s.positives(colStrike)
	scaled := ok && s.inThousandths(strikes, spots)
	for i := range strikes {
		switch {
		case s.contracts != nil && (!ok || !known(strikes[i])):
			strikes[i] = s.contracts[i].strike
		case scaled:
			strikes[i] /= 1000
		}
	}
	return strikes
}

// inThousandths recognises OptionMetrics' strike_price, which is the strike
// times 1000, by its name and by a size far above the spot or all prices.
func (s *sheet) inThousandths(strikes, spots []float64) bool {
	if table.Key(s.cols[colStrike].name) != "strikeprice" {
		return false
	}
	strike := median(slices.Clone(strikes))
	if spot := median(slices.Clone(spots)); known(spot) {
		return strike > 100*spot && strike < 10_000*spot
	}
	if s.contracts != nil {
		return strikes[0] > 999*s.contracts[0].strike
	}
	return table.Key(s.cols[colType].name) == "cpflag" && s.has(colAsk) &&
		!slices.ContainsFunc(s.amounts(colAsk), func(ask float64) bool { return ask > strike/100 })
}

// relativeStrikes reads moneyness, in decimals or in percent. Strike / forward stays a ratio until placeStrikes knows the forward.
func (s *sheet) relativeStrikes(spots []float64) []float64 {
	const percentAbove = 10
	xs, c := s.positives(colMoneyness), s.cols[colMoneyness]
	if c.unit == "" && slices.ContainsFunc(xs, func(x float64) bool { return x > percentAbove }) {
		c.unit = percent
		s.cols[colMoneyness] = c
		xs = s.positives(colMoneyness)
	}
	if c.ofForward {
		return xs
	}
	if !slices.ContainsFunc(spots, known) {
		s.fail(errors.New("no spot in the file to turn moneyness into strikes: pass --spot"))
	}
	if !s.named(colMoneyness) {
		s.warn("moneyness is read as strike / spot")
	}
	for i := range xs {
		xs[i] *= spots[i]
	}
	return xs
}
