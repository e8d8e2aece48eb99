package chain

// These functions read what a sheet states outside its tables: in titles,
// in the underlying's own quote, in the captions of sections and in footers.

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
)

// statement is one fact, such as "Spot: 5000".
type statement struct {
	meaning      meaning
	label, value string
	line, column int
	group        int // equal for statements with no quote between them
	rank         int // within a group, the lowest of a meaning holds
}

// anyDate is the meaning of a date without a label, which may be a quote date or an expiry.
const anyDate meaning = "any date"

// The ranks of statements, from the surest down.
const (
	labelled = iota
	implied  // "Last: 5000" for the spot, or a date with a time of day for the quote date
	guessed  // the spot from its place in the CBOE's title, or the quote date from the days to an expiry
)

const maxTitleBytes = 1000

// statementsIn reads consecutive rows.
func (n namer) statementsIn(rows []table.Row, group int) (all []statement) {
	isValues := false // of the row above, which has read them
	for i, row := range rows {
		var found []statement
		below := n.labelsAbove(rows[i:])
		if !isValues && len(strings.Join(row.Cells[:row.Width()], "")) <= maxTitleBytes {
			found = slices.Concat(below, n.labelsBeside(row), n.datesIn(row), typesIn(row, group))
		}
		isValues = below != nil
		for _, s := range found {
			s.line, s.group = row.Line, group
			all = append(all, s)
		}
	}
	return all
}

// labelsAbove reads a table of one row, such as "Bid,Ask,Last" over the underlying's prices.
func (n namer) labelsAbove(rows []table.Row) (found []statement) {
	if len(rows) < 2 || slices.ContainsFunc(rows[0].Cells, isValue) || !slices.ContainsFunc(rows[1].Cells, isValue) {
		return nil
	}
	if first, _ := firstFilled(rows[1]); n.known(first) && len(first) > 1 || strings.HasSuffix(first, ":") {
		return nil // that row has labels of its own
	}
	for i, label := range rows[0].Cells {
		if len(rows) > 2 && isValue(rows[1].Cell(i)) && isValue(rows[2].Cell(i)) && !n.isLabel(rows[2].Cell(i-1)) {
			return nil // a longer table, such as a history of prices
		}
		// Among the figures of a share, a dividend is an amount.
		if s, ok := n.state(label, rows[1].Cell(i), i); ok && (s.meaning != colDividend || !n.hasAny(rows[0], colPrice) && table.Key(label) != "div") {
			found = append(found, s)
		}
	}
	return found
}

func (n namer) isLabel(cell string) bool { return n.known(cell) || strings.HasSuffix(cell, ":") }

var (
	labelAndNumber = lazy.Regexp(`^(\pL[^\d:=]*?) +([-+$€£]?[\d.][\d.,']* ?%?)$`)
	leadingNumber  = lazy.Regexp(`^([-+$€£]?[\d.][\d.,']* ?%?) +[\pL(]`)
)

// labelsBeside reads "Spot: 5000", "Spot,5000" and "R 4.00; IFwd 5033.67".
func (n namer) labelsBeside(row table.Row) (found []statement) {
	for i, cell := range row.Cells {
		for part := range strings.FieldsFuncSeq(cell, func(r rune) bool { return r == ';' || r == '|' }) {
			part = strings.TrimSpace(part)
			label, value, _ := strings.Cut(strings.Replace(part, "=", ":", 1), ":")
			if m := labelAndNumber().FindStringSubmatch(part); m != nil {
				label, value = m[1], m[2]
				// Bloomberg gives the rate and the yield of an expiry in percent.
				if key := table.Key(label); (key == "r" || key == "idiv") && daysToExpiry().MatchString(cell) {
					value = strings.TrimSuffix(value, "%") + "%"
				}
			}
			if value = strings.TrimSpace(value); value == "" && part == cell {
				value, _ = firstFilled(table.Row{Cells: row.Cells[i+1 : min(i+3, len(row.Cells))]})
			}
			if s, ok := n.state(label, value, i); ok {
				found = append(found, s)
			}
		}
	}
	if strings.HasSuffix(row.Cell(0), ")") && table.IsNumber(row.Cell(1)) && table.IsNumber(row.Cell(2)) {
		// The CBOE's "SPX (S&P 500 INDEX),1290.59,+7.24".
		found = append(found, statement{meaning: colSpot, label: string(colSpot), value: row.Cell(1), rank: guessed})
	}
	return found
}

// state returns the statement that a label and a value make, if they make one.
func (n namer) state(label, value string, column int) (statement, bool) {
	if table.Missing(value) {
		return statement{}, false
	}
	s := statement{meaning: n.meaningOf(label), label: strings.Trim(label, "#: "), value: value, column: column}
	if m := leadingNumber().FindStringSubmatch(value); m != nil && !isValue(value) {
		s.value = m[1]
	}
	isNumber := table.IsNumber(s.value)
	switch s.meaning {
	case colDate, colUpdated:
		s.meaning, s.label = colDate, string(colDate)
		return s, isDate(value)
	case colExpiry, colMaturity:
		if isDate(value) {
			s.meaning, s.label = colExpiry, string(colExpiry)
			return s, true
		}
		s.meaning = colMaturity
		return s, isNumber || isTenor(value)
	case colUnderlying:
		if !isNumber {
			return s, !n.known(value) && !isValue(value)
		}
		s.meaning, s.rank = colSpot, implied
		return s, table.Key(label) == string(colUnderlying)
	case colPrice, colTraded:
		s.meaning, s.rank = colSpot, implied
	case colBid, colAsk:
		s.meaning = spotSide + s.meaning
	case colSpot, colSpotBid, colSpotAsk, colRate, colDividend, colForward, colDiscount:
	default:
		return s, false
	}
	return s, isNumber
}

const monthName = `(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*`

var (
	dateInText = lazy.Regexp(`(?i)\b(?:\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d{6}|` +
		`\d\d?(?:st|nd|rd|th)?[- ]?` + monthName + `,?[- ]?'?(?:\d{4}|\d\d)|` + monthName + `\.?[- ]?\d\d?(?:st|nd|rd|th)?,?[- ]'?(?:\d{4}|\d\d))`)
	timeFollows  = lazy.Regexp(`(?i)^(?:t|[ ,@]+|,? +at +)\d\d?:\d\d`)
	daysToExpiry = lazy.Regexp(`(?i)\((\d{1,4})(?:\)| ?d(?:te|ays?)?\b)|\b(\d{1,4}) (?:dte|days? to (?:exp|mat))`)
	expiryWord   = lazy.Regexp(`(?i)\bexp(?:ir[a-z]*)?\b|\bmatur|到期`)
	dateWord     = lazy.Regexp(`(?i)(?:\bas ?(?:of|at)|^\W*reference(?: date)?|\bdownloaded(?: on)?)\W*$`)
	otherDate    = lazy.Regexp(`(?i)(?:date|dividend|earnings)\W*$`)
)

// datesIn finds the dates anywhere in a row, and tells their meaning from the words before and after them.
func (n namer) datesIn(row table.Row) (found []statement) {
	const comma = ", " // an unquoted one may have split a date
	text := strings.Join(row.Cells[:row.Width()], comma)
	column, cellStart, labelStart := 0, 0, 0
	for _, span := range dateInText().FindAllStringIndex(text, -1) {
		value, rest := text[span[0]:span[1]], text[span[1]:]
		if rest != "" && (isDigit(rest[0]) || rest[0] == ':') || !isDate(value) {
			continue
		}
		for cellStart+len(row.Cells[column]) <= span[0] {
			column, cellStart = column+1, cellStart+len(row.Cells[column])+len(comma)
		}
		// The label is what precedes the date in its cell, or else the cell before.
		label := text[max(cellStart, labelStart):span[0]]
		if span[0] == cellStart && labelStart < cellStart-len(comma) {
			label = row.Cell(column - 1)
		}
		labelStart = span[1]
		s := statement{meaning: anyDate, value: value, column: column}
		count := daysToExpiry().FindStringSubmatch(row.Cells[column])
		switch m := n.meaningOf(label); {
		case m == colDate || m == colUpdated || dateWord().MatchString(label):
			s.meaning, count = colDate, nil
		case m == colExpiry || expiryWord().MatchString(label) || count != nil:
			s.meaning = colExpiry
		case otherDate().MatchString(label):
			continue
		case timeFollows().MatchString(rest):
			s.meaning, s.rank = colDate, implied
		case expiryWord().MatchString(rest[:min(len(rest), len(" expiration"))]) && !strings.HasPrefix(rest, ","):
			s.meaning = colExpiry
		}
		s.label = string(s.meaning)
		found = append(found, s)
		if expiry := sureDate(value); count != nil && !expiry.IsZero() {
			days, _ := strconv.Atoi(cmp.Or(count[1], count[2])) // at most four digits
			found = append(found, statement{meaning: colDate, label: string(colDate), value: expiry.AddDate(0, 0, -days).Format(time.DateOnly), column: column, rank: guessed})
		}
	}
	for i, cell := range row.Cells {
		// "Jun-25 (98d)" has no date, but counts the days.
		if count := daysToExpiry().FindStringSubmatch(cell); count != nil && !dateInText().MatchString(text) && !strings.HasSuffix(count[0], ")") {
			found = append(found, statement{meaning: colMaturity, label: string(days), value: cmp.Or(count[1], count[2]), column: i})
		}
	}
	return found
}

// typesIn finds captions such as "Calls" or "SPX put options". A mere letter or "PE" counts only alone in its row.
func typesIn(row table.Row, group int) (found []statement) {
	const mostWords = 8
	for i, cell := range row.Cells {
		typ, ok := typeNamed(cell)
		if !ok || len(words(cell)) > mostWords || len(cell) <= len("PE") && countFunc(row.Cells, isFilled) > 1 {
			continue
		}
		// "Put volume: 1200" is a figure.
		if _, value, _ := strings.Cut(cell, ":"); !table.IsNumber(strings.TrimSpace(value)) && !table.IsNumber(row.Cell(i+1)) {
			found = append(found, statement{meaning: colType, label: string(colType), value: typ.String(), line: row.Line, column: i, group: group})
		}
	}
	return found
}

// marketData returns what a sheet without quotes states for the rest of its workbook, unless it contradicts itself.
func (v *survey) marketData() []statement {
	if len(v.grid.Rows) > table.MaxTitleRows {
		return nil
	}
	ofUnderlying := slices.ContainsFunc(words(v.sheetName), func(w string) bool { return w == "spot" || w == "underlying" })
	all := slices.DeleteFunc(v.names.statementsIn(v.grid.Rows, -1), func(s statement) bool {
		return !slices.Contains([]meaning{colSpot, colDate, colRate, colDividend}, s.meaning) || s.rank > implied || s.rank == implied && !ofUnderlying
	})
	var data []statement
	for _, s := range all {
		differs := func(o statement) bool {
			return o.meaning == s.meaning && o.rank == s.rank && o.value != s.value && (s.meaning != colDate || !sureDate(o.value).Equal(sureDate(s.value)))
		}
		if !slices.ContainsFunc(data, func(o statement) bool { return o.meaning == s.meaning && o.rank == s.rank }) && len(all) <= table.MaxTitleRows && !slices.ContainsFunc(all, differs) {
			s.line = 0
			data = append(data, s)
		}
	}
	return data
}
