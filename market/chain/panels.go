package chain

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/table"
)

// panel is one of the tables that stand side by side in a section, or the whole of a section that has only one.
type panel struct {
	header   table.Row
	from, to int   // its own columns
	columns  []int // its own and those that all panels share, or nil for the whole section
	own      int   // how many of these are its own
}

// panels splits a section where its strike column repeats, or where the row over its header starts another expiry.
func (n namer) panels(s section) []panel {
	names := s.header.Cells
	starts := n.repeatedStrikes(names)
	if starts == nil {
		starts = n.expiriesAbove(s)
	}
	whole := []panel{{header: s.header, to: math.MaxInt}}
	if len(starts) < 2 || len(starts) > maxBlocks {
		return whole
	}
	// A column such as the date serves all panels if it appears once.
	times := map[meaning]int{}
	for _, name := range names {
		times[n.meaningOf(name)]++
	}
	isShared := func(i int) bool {
		m := n.meaningOf(names[i])
		return m != "" && times[m] == 1 && !m.isQuote() && m != colType
	}
	var shared []int
	for i := range names {
		if isShared(i) {
			shared = append(shared, i)
		}
	}
	starts[0] = 0
	panels := make([]panel, len(starts))
	for k, from := range starts {
		p := panel{header: table.Row{Line: s.header.Line}, from: from, to: len(names)}
		if k+1 < len(starts) {
			p.to = starts[k+1]
		}
		for i := p.from; i < p.to; i++ {
			if !isShared(i) {
				p.columns = append(p.columns, i)
			}
		}
		p.own, p.columns = len(p.columns), append(p.columns, shared...)
		for _, i := range p.columns {
			p.header.Cells = append(p.header.Cells, n.bare(names[i]))
		}
		if !n.headsOptions(p.header, nil) {
			return whole
		}
		panels[k] = p
	}
	return panels
}

// repeatedStrikes returns the first column of each table, if there are several columns of strikes.
func (n namer) repeatedStrikes(names []string) (starts []int) {
	var first column
	for i, name := range names {
		if c, _ := n.lookup(n.bare(name)); c.meaning == colStrike && (starts == nil || c == first) {
			first, starts = c, append(starts, i)
		}
	}
	if len(starts) < 2 {
		return nil
	}
	// The names that stand before the first strike stand before the others too.
	alike := func(a, b string) bool {
		ma, mb := n.meaningOf(a), n.meaningOf(b)
		return table.Key(n.bare(a)) == table.Key(n.bare(b)) || ma != "" && ma.unsided() == mb.unsided()
	}
	lead := 0
	for lead < starts[0] && lead+1 < starts[1]-starts[0] && alike(names[starts[0]-lead-1], names[starts[1]-lead-1]) {
		lead++
	}
	for i := range starts {
		starts[i] -= lead
	}
	if !slices.IsSorted(starts) {
		return nil
	}
	return starts
}

// expiriesAbove returns the columns over which the row above the header names a date, if the names of quotes repeat.
func (n namer) expiriesAbove(s section) (starts []int) {
	for _, st := range n.statementsIn([]table.Row{s.above}, 0) {
		if (st.meaning == colExpiry || st.meaning == anyDate) && st.column < len(s.header.Cells) {
			starts = append(starts, st.column)
		}
	}
	slices.Sort(starts)
	starts = slices.CompactFunc(starts, func(i, j int) bool { return s.above.Cell(i) == s.above.Cell(j) })
	if len(starts) < 2 || table.Key(n.bare(s.header.Cell(starts[0]))) != table.Key(n.bare(s.header.Cell(starts[1]))) {
		return nil
	}
	return starts
}

// cut returns the panel's cells of a row, and whether any of its own is filled.
func (p panel) cut(row table.Row) (part table.Row, filled bool) {
	if p.columns == nil {
		return row, true
	}
	part = table.Row{Line: row.Line, Err: row.Err, Cells: make([]string, len(p.columns))}
	for k, i := range p.columns {
		part.Cells[k] = row.Cell(i)
	}
	return part, slices.ContainsFunc(part.Cells[:p.own], isFilled)
}

// share returns the statements that hold for the panel: those over its own
// columns, and those that stand alone in their line and say more than a type.
func (p panel) share(all []statement) (own []statement) {
	for _, line := range runs(all, func(s statement) int { return s.line }) {
		within := func(s statement) bool { return s.column >= p.from && s.column < p.to }
		inLine, inPanel, values := map[meaning]int{}, map[meaning]int{}, map[meaning]string{}
		for _, s := range line {
			if values[s.meaning] != s.value {
				inLine[s.meaning]++
			}
			if values[s.meaning] = s.value; within(s) {
				inPanel[s.meaning]++
			}
		}
		for _, s := range line {
			switch {
			case s.meaning == colType && (!within(s) || inPanel[colType] > 1 && inLine[colType] > 1):
			case s.line > p.header.Line && s.column >= p.to: // a caption may span the tables to its right, but not those to its left
			case within(s), inPanel[s.meaning] == 0 && inLine[s.meaning] == 1:
				own = append(own, s)
			}
		}
	}
	return own
}
