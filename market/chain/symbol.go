package chain

import (
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// contract is what an option's symbol says.
type contract struct {
	root   string
	expiry time.Time
	strike float64
	typ    market.OptionType
	coin   bool // spelled as the exchanges for coins do
}

// coinExpiry is the time of day, in UTC, at which options on coins expire.
const coinExpiry = 8 * time.Hour

var (
	// SPXW260313C06590000, with the strike in thousandths; .SPXW260313C6590 with it plain.
	occSymbol = lazy.Regexp(`^(?:O:|[.^-])?([A-Z][A-Z0-9./]{0,6}?) *(\d\d)(\d\d)(\d\d)([CP])(\d[\d.]*)(?:\.U)?$`)
	// BTC-3JAN26-88000-C or BTC-USD-260103-88000-C.
	coinSymbol = lazy.Regexp(`^([A-Z]+(?:[_-]USD[CT]?)?)-(?:(\d\d?[A-Z]{3}\d\d)|(\d\d)(\d\d)(\d\d))-(\d[\dD.]*)-([CP])(?:-USD[CT])?$`)
	// 11 Jan 1075.00 (SPXW1128A1075-E): year, day, and a month from A to L for calls and M to X for puts.
	cboeSymbol = lazy.Regexp(`^(?:.*\()?([A-Z]+\d??)(\d\d)(\d\d)([A-X])(\d[\d.]*)(-\w+)?\)?$`)
	// SPX US 6/20/25 C4600 Index from Bloomberg, or SPXW_062025C4600 from TD Ameritrade. Both have the month first.
	monthFirstSymbol = lazy.Regexp(`^([A-Z0-9/]+)(?: [A-Z]{2})?[ _](\d\d?)/?(\d\d?)/?(\d\d|20\d\d) ?([CP])(\d[\d.]*)(?: INDEX| EQUITY)?$`)
)

func parseContract(cell string) (contract, bool) {
	if len(cell) < 9 || len(cell) > 64 || !strings.ContainsFunc(cell, unicode.IsLetter) {
		return contract{}, false
	}
	cell = strings.ToUpper(cell)
	var c contract
	var strike, typ string
	if m := occSymbol().FindStringSubmatch(cell); m != nil {
		c.root, c.expiry, typ, strike = m[1], table.Civil(m[2], m[3], m[4]), m[5], m[6]
		if len(strike) == 8 && !strings.Contains(strike, ".") {
			strike += "e-3"
		}
	} else if m := coinSymbol().FindStringSubmatch(cell); m != nil {
		c.root, c.expiry, strike, typ, c.coin = m[1], table.Civil(m[3], m[4], m[5]), strings.Replace(m[6], "D", ".", 1), m[7], true
		if m[2] != "" {
			c.expiry, _ = time.Parse("2Jan06", m[2]) // zero if it is no date
		}
	} else if m := cboeSymbol().FindStringSubmatch(cell); m != nil {
		letter := int(m[4][0] - 'A')
		c.root, c.expiry, strike, typ = m[1], table.Civil(m[2], strconv.Itoa(letter%12+1), m[3]), m[5], []string{"C", "P"}[letter/12]
		if m[6] != "-E" { // the letter of an exchange other than the CBOE
			c.root += m[6]
		}
	} else if m := monthFirstSymbol().FindStringSubmatch(cell); m != nil {
		c.root, c.expiry, typ, strike = m[1], table.Civil(m[4], m[2], m[3]), m[5], m[6]
	}
	c.typ, _ = optionType(typ)
	c.strike, _ = strconv.ParseFloat(strike, 64) // zero if it is no number
	return c, c.strike > 0 && !c.expiry.IsZero()
}

func isContract(cell string) bool {
	_, ok := parseContract(cell)
	return ok
}

// symbolColumn finds the first column of contract symbols, whatever its name.
func (s *sheet) symbolColumn() (column, bool) {
	// Futures may be listed before the options, so the middle and the last row count too.
	for i, name := range s.Header.Cells {
		if isContract(s.firstValue(i)) || len(s.Rows) > 0 && (isContract(s.Rows[len(s.Rows)/2].Cell(i)) || isContract(s.Rows[len(s.Rows)-1].Cell(i))) {
			return column{meaning: colSymbol, index: i, name: name}, true
		}
	}
	return column{}, false
}

// dropOtherSymbols takes out the rows that have another kind of symbol and no strike, such as those of futures.
func (s *sheet) dropOtherSymbols(symbols column) {
	strike, ok := s.cols[colStrike]
	if !ok {
		return
	}
	before := len(s.Rows)
	s.Rows = slices.DeleteFunc(s.Rows, func(row table.Row) bool {
		return row.Err == nil && table.Missing(row.Cell(strike.index)) && !table.Missing(row.Cell(symbols.index)) && !hasContract(row)
	})
	if len(s.Rows) < before {
		s.dropped[dropNoOption] += before - len(s.Rows)
	}
}

// readContracts reads the symbols. It does without them if one is faulty and other columns say the same.
func (s *sheet) readContracts(c column) {
	contracts := make([]contract, len(s.Rows))
	for i, row := range s.Rows {
		var ok bool
		if contracts[i], ok = parseContract(row.Cell(c.index)); ok {
			continue
		}
		// Where a call and a put share a row, one of them may not be listed.
		for _, cell := range row.Cells {
			if !ok && table.Missing(row.Cell(c.index)) {
				contracts[i], ok = parseContract(cell)
			}
		}
		if ok {
			continue
		}
		if !s.has(colStrike) || !s.has(colExpiry) && !s.has(colMaturity) {
			s.failCell(c, i, "must be an option symbol like those above")
		}
		return
	}
	s.contracts = contracts
}

// cutType splits a strike such as 72.50C into its number and its type.
func cutType(cell string) (strike, typ string) {
	if n := len(cell) - 1; n > 0 && strings.ContainsAny(cell[n:], "CPcp") && table.IsNumber(cell[:n]) {
		return strings.TrimSpace(cell[:n]), cell[n:]
	}
	return cell, ""
}
