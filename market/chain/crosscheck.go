package chain

// These checks compare what a file says twice, and warn where the two differ.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/market"
)

// conflicts counts the rows in which a column and the option's symbol disagree.
type conflicts struct{ count, first int }

func (c *conflicts) add(i int) {
	if c.count++; c.count == 1 {
		c.first = i
	}
}

func (s *sheet) warnOfConflicts(found conflicts, c column, symbol any, outcome string) {
	if found.count > 0 {
		row := s.Rows[found.first]
		s.warn("line %d: %s is %.40q but the option's symbol says %v; in the %d rows that disagree, %s", row.Line, c.label(), row.Cell(c.index), symbol, found.count, outcome)
	}
}

// expiriesBySymbols reads a column of expiries beside the symbols, and returns the order of day and month
// that these show. Symbols win a conflict, because spreadsheets swap the days and months of dates.
func (s *sheet) expiriesBySymbols(c column) (expiries []time.Time, order unit) {
	const slack = 3 * oneDay // old symbols have the Saturday, and a stamp may be in another zone
	var found conflicts
	parse := memo(readingsOf)
	for i, row := range s.Rows {
		r, expiry := parse(row.Cell(c.index)), s.contracts[i].expiry
		switch byDay, byMonth := r.dayFirst.Sub(expiry).Abs() <= slack, r.monthFirst.Sub(expiry).Abs() <= slack; {
		case byDay:
			if expiry = r.dayFirst; !byMonth {
				order = dayFirst
			}
		case byMonth:
			expiry, order = r.monthFirst, monthFirst
		case r != readings{}:
			found.add(i)
		}
		expiries = append(expiries, expiry)
	}
	s.warnOfConflicts(found, c, dayText(s.contracts[found.first].expiry), "the symbols are trusted (a spreadsheet may have swapped day and month)")
	return expiries, order
}

// checkSymbols compares types and strikes with the symbols. The columns win, because symbols get cut short or keep a strike from before a split.
func (s *sheet) checkSymbols(strikes []float64) {
	if s.contracts == nil || s.err != nil {
		return
	}
	var ofStrike, ofType conflicts
	for i, c := range s.contracts {
		if math.Abs(strikes[i]/c.strike-1) > 1e-4 {
			ofStrike.add(i)
		}
		if typ, ok := s.optionType("", i); ok && typ != c.typ {
			ofType.add(i)
		}
	}
	if c, ok := s.cols[colStrike]; ok {
		s.warnOfConflicts(ofStrike, c, s.contracts[ofStrike.first].strike, "the column is trusted")
	}
	s.warnOfConflicts(ofType, s.cols[colType], s.contracts[ofType.first].typ, "the column is trusted")
}

// checkSwappedDates warns of what a spreadsheet leaves when it opens dates in the other order: it swaps
// day and month where it can, and keeps as text those dates whose day is above 12.
func (s *sheet) checkSwappedDates(c column) {
	var swappable, text string
	parse := memo(readingsOf)
	for _, row := range s.Rows {
		cell := row.Cell(c.index)
		r := parse(cell)
		switch day := r.dayFirst.Day(); {
		case r == readings{}:
		case r.order() != "":
			text = cell
		case !r.dayFirst.Equal(r.monthFirst) || day > 12:
			return
		case day != int(r.dayFirst.Month()):
			swappable = cell
		}
	}
	if swappable != "" && text != "" {
		s.warn("%s mixes dates such as %.40q and %.40q: a spreadsheet may have swapped day and month in those of the first kind, so check them", c.label(), swappable, text)
	}
}

// checkDays compares a column of days or years to expiry with the file's dates.
func (s *sheet) checkDays(terms []term) {
	c, ok := s.cols[colMaturity]
	if !ok || c.unit == "" || s.opts.Date != "" || s.err != nil {
		return
	}
	parse := memo(sureDate)
	for i, t := range terms {
		x, err := s.Number(s.Rows[i].Cell(c.index))
		if err != nil || t.date == "" || t.expiry == "" {
			continue
		}
		// Years of business days and stamps in other zones differ a little.
		span := parse(t.expiry).Sub(parse(t.date)).Hours() / 24
		if math.Abs(365*c.unit.inYears(x)-span) > longWeekend+0.05*span && span > 0 {
			s.warn("line %d: %s is %v, but %s is %v calendar days after %s; a maturity of %.4g years is used (--columns expiry=NAME or %s=NAME picks the column)",
				s.Rows[i].Line, c.label(), x, t.expiry, span, t.date, t.maturity, c.unit)
			return
		}
	}
}

func (e Expiry) name() string {
	if e.Date != "" {
		return e.Date
	}
	return fmt.Sprintf("maturity %.4g", e.Maturity)
}

// checkForwards warns of a step between neighbouring forwards that no usual dividend or cost of borrowing explains.
func checkForwards(expiries []Expiry, warnings *notes) {
	const usualStep, usualYield = 0.015, 0.15
	for i := 1; i < len(expiries); i++ {
		a, b := expiries[i-1], expiries[i]
		if step := math.Log(b.Forward * b.Discount / (a.Forward * a.Discount)); math.Abs(step) > usualStep+usualYield*(b.Maturity-a.Maturity) {
			warnings.add("the forward moves from %.6g at %s to %.6g at %s, more than rates and usual dividends explain: check these quotes, or pass --futures if each expiry has its own future",
				a.Forward, a.name(), b.Forward, b.name())
			return
		}
	}
}

// checkParity warns where the forwards that a file's columns give differ from those of its prices.
func checkParity(parities []parity, m market.Market, warnings *notes) {
	const usualGap, usualYield = 0.003, 0.005 // early exercise bends parity the more, the longer the option
	for _, p := range parities {
		stated, implied := m.Forward(p.maturity), p.forward(m.Discount(p.maturity))
		slack := slices.MinFunc(p.pairs, func(a, b pair) int { return cmp.Compare(a.slack, b.slack) }).slack
		if len(p.pairs) >= few && math.Abs(implied-stated) > slack+stated*(usualGap+usualYield*p.maturity) {
			warnings.add("at maturity %.4g the file's forward or dividend gives a forward of %.6g, which is used, but put-call parity gives %.6g: check it, or remove it from the file", p.maturity, stated, implied)
			return
		}
	}
}

// checkOwnVols warns where the prices near the money imply quite other volatilities than the file states
// beside them, as they do when a maturity, the spot or the unit of the prices is not what it seems.
func checkOwnVols(candidates []candidate, m market.Market, warnings *notes) {
	const usualRatio, lowest = 1.2, 0.02 // some vendors write a tiny volatility for none
	var compared int
	var off []candidate
	for _, c := range candidates {
		if !c.kept() || c.ownVol < lowest || math.Abs(math.Log(c.Strike/m.Forward(c.Maturity))) > 2*c.Vol*math.Sqrt(c.Maturity) {
			continue
		}
		agrees := func(vol float64) bool { return vol < usualRatio*c.Vol && c.Vol < usualRatio*vol }
		if compared++; !agrees(c.ownVol) && !agrees(c.ownVol/100) {
			off = append(off, c)
		}
	}
	if len(off) >= few && 2*len(off) > compared {
		c := off[len(off)/2]
		warnings.add("line %d: the price implies a volatility of %.4f, but the file states %.4g, and %d of %d quotes near the money differ likewise: check the maturities and the spot, or pass --columns vol=NAME to use the file's volatilities",
			c.line, c.Vol, c.ownVol, len(off), compared)
	}
}

// spike is a quote whose volatility is far from those of its neighbours.
type spike struct{ quote, left, right candidate }

// findSpikes looks at the kept quotes of one expiry near the money, where a smile is smooth.
func findSpikes(expiry []candidate, e Expiry) (spikes []spike) {
	deviation := e.ATMVol * math.Sqrt(e.Maturity)
	var left, c candidate
	for _, right := range expiry {
		if !right.kept() || right.Strike == c.Strike {
			continue
		}
		if left.Strike > 0 && math.Abs(math.Log(c.Strike/e.Forward)) < 2*deviation && math.Log(right.Strike/left.Strike) < 1.5*deviation && c.liesOff(left, right, 0.2, e) {
			spikes = append(spikes, spike{c, left, right})
		}
		left, c = c, right
	}
	return spikes
}

func warnOfSpikes(spikes []spike, warnings *notes) {
	if spikes != nil {
		s := spikes[0]
		warnings.add("line %d: the volatility at strike %.6g is %.4f, but %.4f and %.4f at its neighbours: check it (quotes like it, which are all kept: %d)",
			s.quote.line, s.quote.Strike, s.quote.Vol, s.left.Vol, s.right.Vol, len(spikes))
	}
}

// keepOneUnderlying drops the strikes of an expiry whose calls and puts agree on quite another forward than the rest.
func keepOneUnderlying(records []record, opts Options, dropped map[string]int, warnings *notes) []record {
	const far, highRate = 0.2, 0.15
	spot, _ := spotField.common(records) // newMarket reports a fault of it
	kept := records[:0]
	for _, expiry := range runs(records, func(r record) float64 { return r.maturity }) {
		low, high, forward := math.Inf(1), 0.0, unknown
		for _, p := range newParities(expiry) {
			isNear := func(q pair, forward float64) bool {
				return math.Abs(q.strike+q.difference-forward) < far*forward+highRate*p.maturity*math.Abs(q.strike-forward)
			}
			own := p
			if own.pairs = slices.DeleteFunc(slices.Clone(p.pairs), func(q pair) bool { return known(spot) && !isNear(q, spot) }); len(own.pairs) < few {
				continue
			}
			forward = own.forward(1)
			// Only a stretch of strikes to one side is another underlying's. Odd prices among the rest are merely bad.
			stretches := runs(p.pairs, func(q pair) bool { return isNear(q, forward) })
			for i, other := range stretches {
				if len(stretches) == 2 && len(other) >= few && !isNear(other[0], forward) {
					if low, high = 0, other[len(other)-1].strike; i == 1 {
						low, high = other[0].strike, math.Inf(1)
					}
				}
			}
		}
		for _, r := range expiry {
			switch {
			case !(r.strike >= low && r.strike <= high):
				kept = append(kept, r)
			case outside(r.strike/forward, opts.MinMoneyness, opts.MaxMoneyness):
				dropped[dropFiltered]++
			default:
				if dropped[dropOtherUnderlying]++; dropped[dropOtherUnderlying] == 1 {
					warnings.add("line %d: the calls and puts around strike %.6g do not fit the forward %.6g, so they are left out as another underlying's (--spot says which is meant)", r.line, r.strike, forward)
				}
			}
		}
	}
	return kept
}
