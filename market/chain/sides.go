package chain

// These functions tell calls from puts where no column says which is which.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// paired recognises the header's cells. Where the names of quotes repeat, it
// gives the first of each to one side and the second to the other.
func (n namer) paired(b *block) (cols []column, twoSides bool) {
	t := b.Table
	var twins [][2]int // indices into cols
	first := map[column]int{}
	for i, name := range t.Header.Cells {
		c, ok := n.lookup(n.bare(name))
		if !ok {
			continue
		}
		if slices.Contains([]meaning{colVol, colPrice, colBid, colAsk, colTraded}, c.meaning) {
			if j, seen := first[c]; seen {
				twins = append(twins, [2]int{j, len(cols)})
				delete(first, c)
			} else {
				first[c] = len(cols)
			}
		}
		c.index, c.name = i, name
		cols = append(cols, c)
	}
	if twins == nil {
		return cols, false
	}
	left, ok := market.Call, false
	for _, twin := range twins {
		if !ok && cols[twin[0]].meaning != colVol && cols[twin[0]].meaning != colTraded {
			left, ok = pricedLeft(t, cols, cols[twin[0]], cols[twin[1]])
		}
	}
	if !ok {
		left, ok = labelledLeft(b)
	}
	if !ok {
		return cols, false
	}
	prefixes := [2]meaning{callSide, putSide}
	if left == market.Put {
		prefixes = [2]meaning{putSide, callSide}
	}
	for _, twin := range twins {
		for side, j := range twin {
			cols[j].meaning = prefixes[side] + cols[j].meaning
		}
	}
	return cols, true
}

// labelledLeft returns the type that comes first in the header, the row above it or the first row below, if that names both.
func labelledLeft(b *block) (market.OptionType, bool) {
	for _, row := range append([]table.Row{b.Header, b.above}, b.Rows[:min(1, len(b.Rows))]...) {
		var types []market.OptionType
		for _, cell := range row.Cells {
			if typ, ok := typeNamed(cell); ok && (len(cell) > 1 || row.Line <= b.Header.Line) { // an exchange has a letter too
				types = append(types, typ)
			}
		}
		if types = slices.Compact(types); len(types) == 2 {
			return types[0], true
		}
	}
	return market.Call, false
}

// pricedLeft returns the type of the left column: a call less a put falls with the strike.
func pricedLeft(t *table.Table, cols []column, left, right column) (market.OptionType, bool) {
	i := slices.IndexFunc(cols, func(c column) bool { return c.meaning == colStrike })
	if i < 0 {
		return market.Call, false
	}
	var strikes, differences []float64
	for _, row := range t.Rows {
		strike, err1 := t.Number(row.Cell(cols[i].index))
		a, err2 := t.Number(unmarked(row.Cell(left.index)))
		b, err3 := t.Number(unmarked(row.Cell(right.index)))
		if cmp.Or(err1, err2, err3) == nil {
			strikes, differences = append(strikes, strike), append(differences, a-b)
		}
	}
	if len(strikes) < few {
		return market.Call, false
	}
	const strong = 0.7
	correlation := stat.Correlation(strikes, differences, nil)
	if correlation > strong {
		return market.Put, true
	}
	return market.Call, correlation < -strong
}

// sameCells reports whether column i says all that column j does.
func sameCells(t *table.Table, i, j int) bool {
	return !slices.ContainsFunc(t.Rows, func(row table.Row) bool { return row.Cell(i) != row.Cell(j) && row.Cell(j) != "" }) && len(t.Rows) > 1
}

var word = lazy.Regexp(`[a-z]+|\p{Han}+`)

func words(text string) []string { return word().FindAllString(strings.ToLower(text), -1) }

// typeNamed returns the type that a name such as "SPY calls" speaks of, if it is only one.
func typeNamed(name string) (market.OptionType, bool) {
	var types []market.OptionType
	all := words(name)
	for _, w := range all {
		if typ, ok := optionType(w); ok && (len(w) > 2 || len(all) == 1) {
			types = append(types, typ)
		}
	}
	if types = slices.Compact(types); len(types) != 1 {
		return market.Call, false
	}
	return types[0], true
}

// findOnlyType takes the options' type from the strikes' suffixes, from the
// sheet's name, or from the way in which prices move with the strike.
func (s *sheet) findOnlyType(terms []term, strikes []float64) {
	if s.typed() || s.err != nil {
		return
	}
	if c, ok := s.cols[colStrike]; ok {
		if _, typ := cutType(s.Rows[0].Cell(c.index)); typ != "" {
			c.meaning = colType
			s.cols[colType] = c
			return
		}
	}
	if typ, ok := typeNamed(s.sheetName); ok {
		s.only = &typ
		return
	}
	if !s.has(s.pricesColumn()) || s.has(colVol) && !s.named(s.pricesColumn()) && !s.beside {
		return
	}
	if typ, ok := s.typeByPrices(terms, strikes, func(int) bool { return true }); ok {
		s.only = &typ
		s.warn("no column tells calls from puts: by how their prices move with the strike, those under the header on line %d are read as %ss", s.Header.Line, typ)
	}
}

func (s *sheet) pricesColumn() meaning {
	if s.has(colAsk) {
		return colAsk
	}
	return colPrice
}

// typeByPrices returns the type of some of the rows: a call's price falls with the strike, and a put's rises.
func (s *sheet) typeByPrices(terms []term, strikes []float64, among func(i int) bool) (market.OptionType, bool) {
	prices := s.amounts(s.pricesColumn())
	var order []int
	for i, price := range prices {
		if price > 0 && among(i) {
			order = append(order, i)
		}
	}
	byTerm := func(i, j int) int {
		return cmp.Or(cmp.Compare(terms[i].date, terms[j].date), cmp.Compare(terms[i].maturity, terms[j].maturity))
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Or(byTerm(i, j), cmp.Compare(strikes[i], strikes[j])) })
	moves := map[int]int{}
	for k := 1; k < len(order); k++ {
		if i, j := order[k-1], order[k]; byTerm(i, j) == 0 {
			moves[cmp.Compare(prices[j], prices[i])]++
		}
	}
	const overwhelming = 5
	for typ, move := range map[market.OptionType]int{market.Call: -1, market.Put: 1} {
		if moves[move] > few+overwhelming*moves[-move] {
			return typ, true
		}
	}
	return market.Call, false
}

// findTypeCodes reads a type column of numbers or truth values. Files use 0/1, 1/0, 1/2 and 1/-1, so the prices must tell.
func (s *sheet) findTypeCodes(terms []term, strikes []float64) {
	c, ok := s.cols[colType]
	if !ok || s.err != nil {
		return
	}
	var codes []string
	for _, row := range s.Rows {
		cell := row.Cell(c.index)
		if table.Missing(cell) || slices.Contains(codes, cell) {
			continue
		}
		if _, err := strconv.ParseBool(cell); len(codes) == 2 || isType(cell) || err != nil && !table.IsNumber(cell) {
			return
		}
		codes = append(codes, cell)
	}
	s.codes = map[string]market.OptionType{}
	var read []string
	for _, code := range codes {
		typ, ok := s.typeByPrices(terms, strikes, func(i int) bool { return s.Rows[i].Cell(c.index) == code })
		if isCall, err := strconv.ParseBool(code); !ok && err == nil && table.Key(c.name) == "iscall" {
			typ, ok = map[bool]market.OptionType{true: market.Call, false: market.Put}[isCall], true
		}
		if !ok || slices.Contains(slices.Collect(maps.Values(s.codes)), typ) {
			first := slices.IndexFunc(s.Rows, func(row table.Row) bool { return row.Cell(c.index) == code })
			s.failCell(c, first, "and the prices do not show whether that is a call or a put: write call and put in its place")
			return
		}
		s.codes[code], read = typ, append(read, fmt.Sprintf("%s is a %s", code, typ))
	}
	s.warn("%s holds codes: by how the prices move with the strike, %s", c.label(), strings.Join(read, " and "))
}
