package chain

// These functions tell calls from puts where no column says which is which.

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// repeatMark is what pandas and R append to a repeated column name.
var repeatMark = regexp.MustCompile(`(\.\d|\.{3}\d+|[._][xy])$`)

// paired recognises the header's cells. Where the names of quotes repeat, it
// gives the first of each to one side and the second to the other.
func (n namer) paired(t *table.Table) []column {
	var cols []column
	var twins [][2]int // indices into cols
	first := map[column]int{}
	for i, name := range t.Header.Cells {
		c, ok := n.lookup(name)
		if !ok {
			c, ok = n.lookup(repeatMark.ReplaceAllString(name, ""))
		}
		if !ok {
			continue
		}
		if slices.Contains([]meaning{colVol, colPrice, colBid, colAsk}, c.meaning) {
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
		return cols
	}
	left, ok := market.Call, false
	for _, twin := range twins {
		if !ok && cols[twin[0]].meaning != colVol {
			left, ok = pricedLeft(t, cols, cols[twin[0]], cols[twin[1]])
		}
	}
	if !ok {
		left, ok = labelledLeft(t)
	}
	if !ok {
		return cols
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
	return cols
}

// labelledLeft returns the type that comes first in the header, or the row above it, if that names both.
func labelledLeft(t *table.Table) (market.OptionType, bool) {
	for _, row := range append([]table.Row{t.Header}, t.Titles[max(len(t.Titles)-1, 0):]...) {
		var types []market.OptionType
		for _, cell := range row.Cells {
			if typ, ok := typeNamed(cell); ok {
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
		a, err2 := t.Number(row.Cell(left.index))
		b, err3 := t.Number(row.Cell(right.index))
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

func sameCells(t *table.Table, i, j int) bool {
	return !slices.ContainsFunc(t.Rows, func(row table.Row) bool { return row.Cell(i) != row.Cell(j) }) && len(t.Rows) > 1
}

var word = regexp.MustCompile(`[a-z]+`)

func words(text string) []string { return word.FindAllString(strings.ToLower(text), -1) }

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
	if typ, ok := typeNamed(s.name); ok {
		s.only = &typ
		return
	}
	quoted := colAsk
	if !s.has(colAsk) {
		quoted = colPrice
	}
	if !s.has(quoted) || s.has(colVol) && !s.named(quoted) {
		return
	}
	prices := s.amounts(quoted)
	var order []int
	for i, price := range prices {
		if price > 0 {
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
	const overwhelming = 10
	for typ, move := range map[market.OptionType]int{market.Call: -1, market.Put: 1} {
		if moves[move] > few+overwhelming*moves[-move] {
			s.only = &typ
			s.warn("no column tells calls from puts: by how their prices move with the strike, all are read as %ss", typ)
		}
	}
}
