package table

import (
	"fmt"
	"strconv"
	"strings"
)

// Missing reports whether a cell is empty or holds a usual mark for no value.
func Missing(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "none", "<empty>", `\n`,
		"#n/a", "#n/a n/a", "#nv", "#value!", "#num!", "#div/0!", "#ref!":
		return true
	}
	return false
}

// IsNumber reports whether a cell is a number with either decimal mark.
func IsNumber(cell string) bool {
	if isPlain(cell) {
		return true
	}
	n := splitNumber(cell)
	_, point := n.value('.', 0)
	_, comma := n.value(',', 0)
	return point || comma
}

// isPlain reports whether a cell is digits with at most one point among them, as nearly all numbers are.
func isPlain(cell string) bool {
	const longest = 30
	whole, fraction, _ := strings.Cut(cell, ".")
	return whole != "" && len(cell) <= longest && isDigits(whole) && isDigits(fraction)
}

// Number returns the finite number in a cell. It takes a decimal point or
// comma, thousands separators, an exponent, a currency sign, and a percent sign
// ("5%" is 0.05). Whether 1,234 is about one or about a thousand is settled by
// the other numbers in the table's known columns, and is otherwise an error.
//
// The error is the value and the rule, to follow a name: `"abc", must be a number`.
func (t *Table) Number(cell string) (float64, error) { return t.number(cell, 0) }

// Percent is [Table.Number] for a column of percentages: "5" and "5%" are both 0.05.
func (t *Table) Percent(cell string) (float64, error) { return t.number(cell, -2) }

func (t *Table) number(cell string, power int) (float64, error) {
	if power == 0 && t.decimal == '.' && isPlain(cell) {
		return strconv.ParseFloat(cell, 64)
	}
	n := splitNumber(cell)
	if n.percent {
		power = -2
	}
	x, point := n.value('.', power)
	if point && t.decimal == '.' {
		return x, nil
	}
	y, comma := n.value(',', power)
	switch {
	case !point && !comma:
		return 0, fmt.Errorf("%.40q, must be a number", cell)
	case !comma || point && x == y:
		return x, nil
	case !point || t.decimal == ',':
		return y, nil
	}
	return 0, fmt.Errorf("%.40q, which may be %v or %v: use one decimal mark throughout, and no thousands separators", cell, min(x, y), max(x, y))
}

// findDecimalMark looks for numbers that can be read in only one way.
func (t *Table) findDecimalMark(delimiter rune, known func(string) bool) byte {
	var points, commas, anyComma bool
	for i, name := range t.Header.Cells {
		if !known(name) {
			continue
		}
		for _, row := range t.Rows {
			cell := row.Cell(i)
			hasComma := strings.Contains(cell, ",")
			if row.Err != nil || !hasComma && (points || !strings.Contains(cell, ".")) {
				continue
			}
			n := splitNumber(cell)
			_, point := n.value('.', 0)
			_, comma := n.value(',', 0)
			points, commas = points || point && !comma, commas || comma && !point
			anyComma = anyComma || hasComma && comma
		}
	}
	switch {
	case commas && !points:
		return ','
	case !commas && (points || !anyComma && delimiter != ';'):
		return '.'
	}
	return 0
}

// numeral is a cell taken apart, before its decimal mark is known.
type numeral struct {
	negative, percent bool
	digits            string // with its marks and separators; "" for no number
	exponent          int
}

func splitNumber(cell string) (n numeral) {
	const decoration = " $€£¥₹"
	s := strings.TrimPrefix(cell, "'") // how a spreadsheet marks a number as text
	s, n.percent = strings.CutSuffix(s, "%")
	s = strings.Trim(strings.ReplaceAll(s, "−", "-"), decoration)
	if s, n.negative = strings.CutPrefix(s, "-"); !n.negative {
		s = strings.TrimPrefix(s, "+")
	}
	if i := strings.IndexAny(s, "eE"); i >= 0 {
		exponent, err := strconv.ParseInt(s[i+1:], 10, 16)
		if err != nil {
			return numeral{}
		}
		s, n.exponent = s[:i], int(exponent)
	}
	n.digits = strings.ReplaceAll(strings.TrimLeft(s, decoration), "’", "'")
	return n
}

// value returns the number times 10^power if it is well formed with the given
// decimal mark. Scaling the text makes 3.57% the same float64 as 0.0357.
func (n numeral) value(mark byte, power int) (float64, bool) {
	whole, fraction, _ := strings.Cut(n.digits, string(mark))
	whole, ok := ungroup(whole)
	if !ok || !isDigits(fraction) || whole == "" && fraction == "" {
		return 0, false
	}
	x, err := strconv.ParseFloat(whole+"."+fraction+"e"+strconv.Itoa(n.exponent+power), 64)
	if n.negative {
		x = 0 - x // not -0
	}
	return x, err == nil
}

// ungroup removes thousands separators where they are in their right places:
// 1,234,567 or, in India, 12,34,567.
func ungroup(s string) (string, bool) {
	i := strings.IndexAny(s, ",.' ")
	if i < 0 {
		return s, isDigits(s)
	}
	groups := strings.Split(s, s[i:i+1])
	last := len(groups) - 1
	if i == 0 || i > 3 || s[0] == '0' || len(groups[last]) != 3 {
		return "", false
	}
	for _, group := range groups[1:last] {
		if len(group) != 3 && (len(group) != 2 || s[i] != ',') {
			return "", false
		}
	}
	s = strings.Join(groups, "")
	return s, isDigits(s)
}

func isDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
