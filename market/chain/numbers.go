package chain

import (
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

const (
	// Unmarked volatilities are decimals if none passes maxDecimalVol and the
	// median is at most minPercentVol, and percentages the other way round.
	minPercentVol = 3
	maxDecimalVol = 5
	// minPeggedVol is how low the volatilities of a currency go, in percent. They are quoted by delta.
	minPeggedVol = 1.5
	// maxDecimalRate bounds an unmarked rate or yield: 0.5 is more often 0.5% than 50%.
	maxDecimalRate = 0.25
)

// numbers reads a column, with unknown for a missing value or column.
func (s *sheet) numbers(m meaning) []float64 {
	xs := slices.Repeat([]float64{unknown}, len(s.Rows))
	c, ok := s.cols[m]
	if !ok {
		return xs
	}
	parse := s.Number
	if c.unit == percent {
		parse = s.Percent
	}
	for i, row := range s.Rows {
		cell := row.Cell(c.index)
		if table.Missing(cell) {
			continue
		}
		if m == colStrike {
			cell, _ = cutType(cell)
		} else if m.isQuote() {
			cell = unmarked(cell)
		}
		x, err := parse(cell)
		if err != nil {
			s.failRow(i, "%s is %w", c.label(), err)
			break
		}
		if strings.HasSuffix(cell, "%") && !m.takes(percent) {
			s.failCell(c, i, "must be an amount, not a percentage")
		}
		xs[i] = x
	}
	return xs
}

// unmarked returns a price without the letter that says it is a settlement, a bid or an ask: "499.51s".
func unmarked(cell string) string {
	if n := len(cell) - 1; n > 0 && strings.ContainsAny(cell[n:], "sAB") && isDigit(cell[n-1]) {
		return cell[:n]
	}
	return cell
}

// amounts reads a column of prices. A negative one is refused, because a sign
// that is out of place suggests that the column is something else.
func (s *sheet) amounts(m meaning) []float64 {
	xs := s.numbers(m)
	if i := slices.IndexFunc(xs, func(x float64) bool { return x < 0 }); i >= 0 {
		s.failCell(s.cols[m], i, "must not be negative (leave the cell empty for no value)")
	}
	return xs
}

func (s *sheet) positives(m meaning) []float64 {
	xs := s.numbers(m)
	if i := slices.IndexFunc(xs, func(x float64) bool { return x <= 0 }); i >= 0 {
		s.failCell(s.cols[m], i, "must be positive")
	}
	return xs
}

// fractions reads a column of volatilities, rates or yields as decimals. Where
// neither the header nor a cell states the unit, the sizes must settle it.
func (s *sheet) fractions(m meaning) []float64 {
	isVol := m != colRate && m != colDividend
	read := s.numbers
	if isVol {
		read = s.amounts
	}
	xs := read(m)
	c, ok := s.cols[m]
	if !ok || c.unit != "" || s.err != nil {
		return xs
	}
	if isVol {
		s.forgetWildVols(c, xs)
	}
	var sizes []float64
	largest, whole := -1, true
	for i, x := range xs {
		if x == 0 || !known(x) || strings.HasSuffix(s.Rows[i].Cell(c.index), "%") {
			continue
		}
		sizes, whole = append(sizes, math.Abs(x)), whole && x == math.Trunc(x)
		if largest < 0 || math.Abs(x) > math.Abs(xs[largest]) {
			largest = i
		}
	}
	if len(sizes) == 0 {
		return xs
	}
	isInterest := m == colRate || m == colDividend && isAmong(foreignRates+" rf", c.name)
	low, mid, high := slices.Min(sizes), median(sizes), slices.Max(sizes)
	switch {
	case whole && !s.named(m) && isAmong(volumeNames, c.name):
		s.failCell(c, largest, "which may be a volume: if it is a volatility, pass --columns %s_percent=%s", m, c.label())
	case isVol && mid <= minPercentVol && high <= maxDecimalVol && (!s.has(colDelta) || mid < minPeggedVol), !isVol && high <= maxDecimalRate && !s.barePercent:
		// decimals
	case isVol && low > minPercentVol && mid > maxDecimalVol && mid < 100*maxDecimalVol, isInterest && low > maxDecimalRate && high > 1, isInterest && m == colDividend && s.cols[colRate].unit == percent && high > maxDecimalRate:
		c.unit, s.barePercent = percent, true
		s.cols[m] = c
		return s.numbers(m)
	default:
		s.failCell(c, largest, "which may be a percentage or a decimal: correct it, or pass --columns %s_percent=%s or %[1]s_decimal=%[2]s", m, c.label())
	}
	return xs
}

// forgetWildVols makes unknown the few volatilities of several hundred percent that vendors compute far from the money.
// Among decimals, they cannot be told from percentages that were typed by mistake.
func (s *sheet) forgetWildVols(c column, vols []float64) {
	const mostly = 10
	isWild := func(x float64) bool { return x > maxDecimalVol }
	wild, tame := countFunc(vols, isWild), countFunc(vols, func(x float64) bool { return x > 0 && x < minPeggedVol })
	if wild == 0 || tame < mostly*wild || s.has(colDelta) {
		return
	}
	row := s.Rows[slices.IndexFunc(vols, isWild)]
	s.warn("line %d: %s is %.40q among decimals, so it is left out (values above %d: %d; --columns %s_decimal=%[2]s keeps them)",
		row.Line, c.label(), row.Cell(c.index), maxDecimalVol, wild, c.meaning)
	for i, x := range vols {
		if isWild(x) {
			vols[i] = unknown
		}
	}
}

// median returns the middle value, or the lower of the middle two. It sorts xs.
func median(xs []float64) float64 {
	slices.Sort(xs)
	return xs[(len(xs)-1)/2]
}
