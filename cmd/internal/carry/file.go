package carry

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market/calendar"
)

// The names of a file's columns, as [table.Key] gives them. Of several that a file has, the first here counts.
var (
	exDateNames = strings.Fields("exdate exdividenddate exeffdate exdivdate exdividend exdiv exday effectivedate date datetime time years tenor")
	amountNames = strings.Fields("cashamount dividendamount amount dividends dividend cashdividend dividendpershare dividendspershare " +
		"amountpershare grossamount grossdividend dps div cash value adjdividend")
	shareNames   = strings.Fields("share proportional proportion")
	paymentNames = strings.Fields("paymentdate paydate payabledate payment payable pay paid")
	symbolNames  = strings.Fields("symbol ticker underlying")
	typeNames    = strings.Fields("type dividendtype")
)

// columnName returns a header's cell as a key, without a currency or a percent sign.
func columnName(cell string) (name string, percent bool) {
	name, percent = strings.CutSuffix(table.Key(cell), "percent")
	for _, currency := range strings.Fields("usd eur gbp chf jpy cad aud") {
		name = strings.TrimSuffix(name, currency)
	}
	return name, percent
}

func isColumn(cell string) bool {
	name, _ := columnName(cell)
	return slices.Contains(slices.Concat(exDateNames, amountNames, shareNames, paymentNames, symbolNames, typeNames), name)
}

func (d *Dividends) addFile(path string) error {
	if path == request.StandardInput {
		return errors.New("must be a list or a file, not standard input")
	}
	f, err := table.Open(path)
	if err == nil {
		defer func() { _ = f.Close() }() // nothing was written
		err = d.addTable(f, path)
	}
	if err != nil {
		return request.Failed("dividends", fmt.Errorf("%s: %w", path, words.WithoutPath(err)))
	}
	return nil
}

// AddFrom is [Dividends.Add] for a text that may name one of the files.
func (d *Dividends) AddFrom(files request.Files, text string) error {
	if !files.Has(text) {
		return d.Add(text)
	}
	if err := d.addTable(files.Reader(text), text); err != nil {
		return request.Failed("dividends", fmt.Errorf("%s: %w", text, err))
	}
	return nil
}

// sheet is a table of dividends. A column that it lacks is -1.
type sheet struct {
	*table.Table
	exDate, amount, share, payment, symbol, kind int
	// Whether some date of the table can be read only with its day first, or only with its month first.
	dayFirst, monthFirst bool
}

func (d *Dividends) addTable(r io.Reader, name string) error {
	s, warnings, err := readSheet(r)
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		d.warnings = append(d.warnings, name+": "+warning)
	}
	rows := s.Rows
	for len(rows) > 0 && s.isFooter(rows[len(rows)-1]) {
		rows = rows[:len(rows)-1]
	}
	if len(rows) == 0 {
		return errors.New("has a header and no dividends")
	}
	s.findDateOrder()
	for _, row := range rows {
		if first, own := rows[0].Cell(s.symbol), row.Cell(s.symbol); own != "" && !strings.EqualFold(own, first) {
			return fmt.Errorf("line %d: is of %.40q and the first row of %.40q, must be of one stock", row.Line, own, first)
		}
		next := dividend{dated: dated{name: fmt.Sprintf("%s: line %d", name, row.Line)}}
		if err = row.Err; err == nil {
			next.time, err = s.time(row, s.exDate)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", row.Line, err)
		}
		next.flaw = s.readPayment(row, &next)
		d.items = append(d.items, next)
	}
	return nil
}

func readSheet(r io.Reader) (*sheet, []string, error) {
	const wanted = "such as Date and Dividends, or Ex-Date, Amount and Payment Date"
	t, warnings, err := table.Read(r, isColumn)
	if errors.Is(err, table.ErrNoHeader) {
		err = errors.New("no header row, must name its columns, " + wanted)
	}
	if err != nil {
		return nil, nil, err
	}
	find := func(names []string) int {
		for _, name := range names {
			named := func(cell string) bool { own, _ := columnName(cell); return own == name }
			if i := slices.IndexFunc(t.Header.Cells, named); i >= 0 {
				if slices.Contains(t.Header.Cells[i+1:], t.Header.Cells[i]) {
					err = fmt.Errorf("line %d: two columns are named %.40q", t.Header.Line, t.Header.Cells[i])
				}
				return i
			}
		}
		return -1
	}
	s := &sheet{
		Table: t, exDate: find(exDateNames), amount: find(amountNames), share: find(shareNames),
		payment: find(paymentNames), symbol: find(symbolNames), kind: find(typeNames),
	}
	if s.exDate < 0 || s.amount < 0 && s.share < 0 {
		err = fmt.Errorf("line %d: the header must name an ex-date and an amount, %s", t.Header.Line, wanted)
	}
	return s, warnings, err
}

// isFooter reports whether a row is a total or a note.
func (s *sheet) isFooter(row table.Row) bool {
	_, err := s.time(row, s.exDate)
	_, isDate := table.ReadDate(row.Cell(s.exDate))
	first := table.Key(row.Cell(0))
	startsWithWord := first != "" && (first[0] < '0' || first[0] > '9')
	return err != nil && !isDate && startsWithWord && (strings.HasPrefix(first, "total") || !table.IsNumber(row.Cell(s.amount)) && row.Cell(s.share) == "")
}

// findDateOrder looks at every column of dates, also those that are not used.
func (s *sheet) findDateOrder() {
	for _, row := range s.Rows {
		for _, cell := range row.Cells {
			if strings.ContainsAny(cell, "/-") {
				date, _ := table.ReadDate(cell)
				s.dayFirst = s.dayFirst || date.MonthFirst.IsZero() && !date.DayFirst.IsZero()
				s.monthFirst = s.monthFirst || date.DayFirst.IsZero() && !date.MonthFirst.IsZero()
			}
		}
	}
}

// time reads a date in any spelling, years or a tenor.
func (s *sheet) time(row table.Row, column int) (calendar.Time, error) {
	cell := row.Cell(column)
	what := fmt.Sprintf("%.40s is %.40q,", table.Tidy(s.Header.Cell(column)), cell)
	date, isDate := table.ReadDate(cell)
	if !isDate {
		if years, err := s.Number(cell); err == nil {
			return calendar.InYears(years), nil
		}
		return parseTime(what, cell)
	}
	day := date.DayFirst
	switch {
	case date.DayFirst.Equal(date.MonthFirst):
	case s.dayFirst == s.monthFirst:
		return calendar.Time{}, errors.New(what + " and the file does not show whether the day or the month comes first; write dates as YYYY-MM-DD")
	case s.monthFirst:
		day = date.MonthFirst
	}
	return parseTime(what, calendar.DateOf(day).String())
}

// readPayment reads how much a row pays, and when.
func (s *sheet) readPayment(row table.Row, d *dividend) error {
	if kind := table.Key(row.Cell(s.kind)); strings.Contains(kind, "stock") || strings.Contains(kind, "split") {
		return fmt.Errorf("the type is %.40q, but an option is adjusted for that; remove the row", row.Cell(s.kind))
	}
	columns := slices.DeleteFunc([]int{s.amount, s.share}, func(column int) bool { return table.Missing(row.Cell(column)) })
	if len(columns) == 0 {
		return errors.New("has no amount; give your estimate, or remove the row")
	}
	for _, column := range columns {
		header, cell, read := s.Header.Cell(column), row.Cell(column), s.Number
		_, percent := columnName(header)
		if percent {
			read = s.Percent
		}
		amount, err := read(strings.TrimSpace(strings.TrimSuffix(cell, "Dividend"))) // as Yahoo's page of history has it
		if err != nil {
			return fmt.Errorf("%.40s is %w", table.Tidy(header), err)
		}
		if err := d.setAmount(amount, percent || column == s.share || strings.Contains(cell, "%")); err != nil {
			return err
		}
	}
	if table.Missing(row.Cell(s.payment)) {
		return nil
	}
	payment, err := s.time(row, s.payment)
	if err == nil {
		d.payment = &payment
	}
	return err
}
