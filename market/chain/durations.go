package chain

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/pathwise/pathwise/internal/table"
)

const (
	maxYears = 100
	// Numbers with no unit are years up to maxBareYears if some have a fraction.
	// Whole numbers may as well count days or months, and pass only up to
	// maxWholeYears and not under a name such as "expiry" or "tenor".
	maxBareYears  = 30
	maxWholeYears = 5
)

func (u unit) inYears(x float64) float64 {
	switch u {
	case days:
		return x / 365
	case weeks:
		return 7 * x / 365
	case months:
		return x / 12
	}
	return x
}

func isTenor(cell string) bool {
	_, u := cutTenor(cell)
	return u != ""
}

// cutTenor splits a tenor such as 3M or "2 weeks". It returns anything else as it is, with no unit.
func cutTenor(cell string) (string, unit) {
	if strings.EqualFold(cell, "on") || strings.EqualFold(cell, "o/n") { // overnight
		return "1", days
	}
	number := strings.TrimRightFunc(cell, unicode.IsLetter)
	if u, ok := tenorUnits[strings.ToLower(cell[len(number):])]; ok && table.IsNumber(number) {
		return strings.TrimSpace(number), u
	}
	return cell, ""
}

// onlyDays reports whether lengths of time are too long for years or weeks, and too irregular for months.
func onlyDays(xs []float64) bool {
	const longest, shortest = 160, 12
	if !slices.ContainsFunc(xs, func(x float64) bool { return x > longest }) {
		return false
	}
	return !slices.ContainsFunc(xs, func(x float64) bool { return x <= shortest }) ||
		slices.ContainsFunc(xs, func(x float64) bool { return x > 2*shortest && math.Mod(x, 6) != 0 && math.Mod(x, 13) != 0 })
}

// durations reads lengths of time as years: numbers in the column's unit, or tenors such as 3M.
func (s *sheet) durations(c column) []float64 {
	xs := slices.Repeat([]float64{unknown}, len(s.Rows))
	longest, whole := -1, true // among the numbers with no unit
	for i, row := range s.Rows {
		cell, u := strings.ToLower(row.Cell(c.index)), c.unit
		if table.Missing(cell) {
			continue
		}
		if number, tenor := cutTenor(cell); tenor != "" {
			cell, u = number, tenor
		}
		x, err := s.Number(cell)
		switch xs[i] = u.inYears(x); {
		case !table.IsNumber(cell) || strings.HasSuffix(cell, "%"):
			s.failCell(c, i, "must be a number, a tenor such as 3M, or in every row a date such as 2024-03-15")
		case err != nil:
			s.failRow(i, "%s is %w", c.label(), err)
		case u != "" && xs[i] > maxYears:
			s.failCell(c, i, "must be at most %d years", maxYears)
		case u == "":
			if whole = whole && x == math.Trunc(x); longest < 0 || x > xs[longest] {
				longest = i
			}
		}
	}
	limit := float64(maxBareYears)
	if whole {
		limit = maxWholeYears
		if key := table.Key(c.name); !s.named(colMaturity) && (c.meaning == colExpiry || key == "tenor" || key == "term") {
			limit = 0
		}
	}
	if longest >= 0 && onlyDays(xs) && !slices.ContainsFunc(s.Rows, func(row table.Row) bool { return isTenor(row.Cell(c.index)) }) {
		s.warn("%s has no unit and reaches %v, so it is read as calendar days (--columns days=%[1]s says so)", c.label(), xs[longest])
		c.unit = days
		return s.durations(c)
	}
	if longest >= 0 && xs[longest] > limit {
		s.failCell(c, longest, "which may be days or years: pass --columns days=%s or years=%[1]s", c.label())
	}
	return xs
}
