package chain

// A sheet is taken apart here, and only here: into blocks of quotes, and the
// statements that its titles, captions and footers make. Sections that repeat
// a header are one block, and tables that stand side by side are one each.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

const (
	maxBlocks = 500
	// maxStatements bounds the titles and captions of a sheet, counted once for each of its tables.
	maxStatements = 100_000
)

var (
	errTooManyBlocks   = fmt.Errorf("more than the limit of %d tables in a sheet: split the file", maxBlocks)
	errTooManyCaptions = fmt.Errorf("more than the limit of %d titles, captions and other rows without a number: split the file", maxStatements)
)

// block is one table of a sheet: a header, and rows that all hold quotes.
type block struct {
	*table.Table
	sheetName string
	title     string    // the sheet's first row, which may name the underlying
	above     table.Row // the row over the header, which may say on which side the calls are
	// statements are in order of line. Each holds for the rows below it, until another takes its place.
	statements []statement
	whole      table.Row // the header across all tables that stand side by side
	beside     bool      // other tables stand beside it, as puts do beside calls
	matrix     *matrix   // nil for a list of options
}

// section is a header, and the rows down to the next header.
type section struct {
	above, header table.Row
	rows          []table.Row
}

// survey is the work on one sheet.
type survey struct {
	*reader
	grid      table.Grid
	sheetName string
	stated    []statement // for the whole sheet
	passed    int         // rows of quotes so far, which tells one group of captions from the next
	cells     int         // in all blocks
}

// findBlocks returns the sheet's lists of options or, if it has none, its matrices.
func (v *survey) findBlocks() ([]*block, error) {
	if countFunc(v.grid.Rows, func(row table.Row) bool { return !hasNumber(row) }) > maxStatements {
		return nil, errTooManyCaptions
	}
	if !v.names.ofMatrix() {
		if blocks, err := v.lists(); blocks != nil || err != nil {
			return blocks, err
		}
	}
	v.stated, v.passed = nil, 0
	return v.matrices()
}

// likeliestBlock returns what is most like a list in a sheet that has none, so that an error can say what it lacks.
func (v *survey) likeliestBlock() (*block, bool) {
	at, ok := table.BestHeader(v.grid.Rows, v.names.known)
	if !ok {
		return nil, false
	}
	return &block{Table: v.grid.Table(v.grid.Rows[at], slices.Clone(v.grid.Rows[at+1:]), v.names.known), sheetName: v.sheetName}, true
}

// sections splits the sheet at each row that is a header. headerAt is given the
// header above, if there is one, and returns the next and its number of rows, or 0.
func (v *survey) sections(headerAt func(rows []table.Row, above *table.Row) (table.Row, int)) (titles []table.Row, sections []section) {
	rows, start := v.grid.Rows, 0
	var last *table.Row
	end := func(i int) {
		if sections == nil {
			titles = rows[:i]
		} else {
			sections[len(sections)-1].rows = rows[start:i]
		}
	}
	for i := 0; i < len(rows) && (sections != nil || i <= table.MaxTitleRows); i++ {
		header, n := headerAt(rows[i:], last)
		if n == 0 {
			continue
		}
		end(i)
		s := section{header: header}
		last = &s.header
		if i+n > 1 {
			s.above = rows[i+n-2]
		}
		sections, start, i = append(sections, s), i+n, i+n-1
	}
	end(len(rows))
	return titles, sections
}

func (v *survey) lists() ([]*block, error) {
	titles, sections := v.sections(v.names.listHeader)
	v.note(titles)
	var blocks []*block
	var panels []panel
	found := map[string]int{}
	for _, s := range sections {
		if s.above.Line >= s.header.Line { // it is the header's upper row, and so no title
			v.stated = append(v.stated, typesIn(s.above, v.passed)...)
		}
		body, after := v.splitBody(s)
		s.header = v.fitHeader(s.header, body)
		var own []int // the block of each of the section's panels
		for i, p := range v.names.panels(s) {
			key := fmt.Sprint(i, "\n", strings.ToLower(strings.Join(p.header.Cells, "\n")))
			if _, ok := found[key]; !ok {
				found[key], panels = len(blocks), append(panels, p)
				blocks = append(blocks, &block{Table: &table.Table{Header: p.header}, sheetName: v.sheetName, above: s.above, whole: s.header, beside: p.columns != nil})
			}
			own = append(own, found[key])
			panels[found[key]] = p
			panels[found[key]].header.Line = blocks[found[key]].Header.Line
		}
		if len(blocks) > maxBlocks {
			return nil, errTooManyBlocks
		}
		shape := v.names.shapeOf(s.header, body)
		for _, row := range body {
			if v.isCaption(row, shape) {
				v.note([]table.Row{row})
				continue
			}
			v.passed++
			for _, i := range own {
				v.deal(row.Under(s.header), panels[i], blocks[i])
			}
			if err := table.CheckSize(0, v.cells); err != nil {
				return nil, err
			}
		}
		if v.note(after); len(v.stated)*len(blocks) > maxStatements {
			return nil, errTooManyCaptions
		}
	}
	for i, b := range blocks {
		if b.Table = v.grid.Table(b.Header, b.Rows, v.names.known); len(titles) > 0 {
			b.title = strings.Join(titles[0].Cells, " ")
		}
		b.statements = append(b.statements, panels[i].share(v.stated)...)
		slices.SortStableFunc(b.statements, func(a, b statement) int { return cmp.Compare(a.line, b.line) })
	}
	filled := slices.DeleteFunc(slices.Clone(blocks), func(b *block) bool { return len(b.Rows) == 0 })
	if len(filled) == 0 {
		return blocks, nil
	}
	return filled, nil
}

// deal gives a block its part of a row. Beside another table's quotes, that part may be empty or a caption.
func (v *survey) deal(row table.Row, p panel, b *block) {
	part, filled := p.cut(row)
	switch v.cells += len(part.Cells); {
	case !filled:
	case p.columns != nil && !hasNumber(part) && v.isCaption(part, shape{header: p.header}):
		b.statements = append(b.statements, v.names.statementsIn([]table.Row{part}, v.passed)...)
	default:
		b.Rows = append(b.Rows, part)
	}
}

// note records what the rows state.
func (v *survey) note(rows []table.Row) {
	if len(v.stated) <= maxStatements {
		v.stated = append(v.stated, v.names.statementsIn(rows[:min(len(rows), table.MaxTitleRows)], v.passed)...)
	}
}

// splitBody separates a section's quotes from what follows them: totals and notes,
// the next section's titles, or a table of something else, such as the underlying's quote.
func (v *survey) splitBody(s section) (body, after []table.Row) {
	end := len(s.rows)
	for i, row := range s.rows {
		if i > 0 && !hasNumber(row) && v.names.count(row) >= 2 && !slices.ContainsFunc(row.Cells, isData) && !row.IsComment(s.header) {
			end = i
			break
		}
	}
	if other := s.rows[end:]; countFunc(other, hasNumber) >= few {
		v.warn("lines %d to %d are left out: their header %s names no strike or no quote", other[0].Line, other[len(other)-1].Line, quoted(other[0]))
	}
	for end > 0 && (s.rows[end-1].IsComment(s.header) || v.names.isFooter(s.rows[end-1], s.header)) {
		end--
	}
	return s.rows[:end], s.rows[end:]
}

// matrices finds the tables that have one axis in the header and the other in a column.
func (v *survey) matrices() (blocks []*block, err error) {
	v.averageTwoWays()
	titles, sections := v.sections(v.names.matrixHeader)
	if len(sections) > maxBlocks {
		return nil, errTooManyBlocks
	}
	for _, s := range sections {
		v.note(titles)
		m := v.names.newMatrix(s, titles, v.sheetName)
		end := len(s.rows)
		for end > 0 && !m.isRow(s.rows[end-1]) {
			end--
		}
		var rows []table.Row
		for _, row := range s.rows[:end] {
			switch {
			case row.IsComment(s.header) || v.names.isCurve(row) || !hasNumber(row) && v.names.isUnitsRow(row):
			case row.Cell(m.down) == "": // such as the strikes that Bloomberg puts below each row
				v.warn("the rows of the matrix that have no label are left out")
				v.dropped[dropMissing] += len(m.across)
			default:
				rows = append(rows, row.Under(s.header))
			}
		}
		v.passed, titles = v.passed+len(rows), s.rows[end:]
		blocks = append(blocks, &block{Table: v.grid.Table(s.header, rows, func(string) bool { return true }), sheetName: v.sheetName, matrix: m})
	}
	if v.note(titles); len(v.stated)*len(blocks) > maxStatements {
		return nil, errTooManyCaptions
	}
	for _, b := range blocks {
		b.statements = v.stated
	}
	return blocks, nil
}
