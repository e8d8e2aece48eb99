package chain

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

// A meaning is what a column holds, spelled as in Options.Columns.
type meaning string

const (
	colDate       meaning = "date"
	colExpiry     meaning = "expiry"
	colMaturity   meaning = "maturity"
	colStrike     meaning = "strike"
	colType       meaning = "type"
	colVol        meaning = "vol"
	colPrice      meaning = "price"
	colBid        meaning = "bid"
	colAsk        meaning = "ask"
	colSpot       meaning = "spot"
	colRate       meaning = "rate"
	colDividend   meaning = "dividend"
	colForward    meaning = "forward"
	colDiscount   meaning = "discount"
	colUnderlying meaning = "underlying"
	colMoneyness  meaning = "moneyness"
	colSymbol     meaning = "contract"
	colRoot       meaning = "root"
	colExercise   meaning = "exercise"
	colTraded     meaning = "last_trade"

	// Prefixes of vol, price, bid and ask where a call and a put share a row.
	callSide meaning = "call_"
	putSide  meaning = "put_"
)

// A unit is what a column's name says of how to read it.
type unit string

const (
	percent    unit = "percent"
	decimal    unit = "decimal"
	years      unit = "years"
	months     unit = "months"
	weeks      unit = "weeks"
	days       unit = "days"
	dayFirst   unit = "dmy"
	monthFirst unit = "mdy"
	currency   unit = "currency"
)

// lastTrades are the names of prices that may be older than the file.
const lastTrades = "close closeprice last lastprice lastsale ltp lasttradedprice lasttradeprice pxlast"

// synonyms lists the names of each meaning as table.Key spells them, the one to
// prefer first. After a colon comes the unit that a name implies.
var synonyms = map[meaning]string{
	colDate:   "quotedate valuationdate asofdate asof pricingdate tradedate tradingdate datadate date quotedatetime quotereadtime timestamp datetime snapshottime creationtimestamp quoteunixtime",
	colExpiry: "expirydate expirationdate expiredate maturitydate expdate exdate expiry expiration expirydatetime expirationdatetime expirydt xprydt expires expire exp expirationtimestamp expireunix",
	colMaturity: "years:years yearstomaturity:years yearstoexpiry:years yearstoexpiration:years yearfraction:years yearfrac:years yte:years timeyears:years timeinyears:years " +
		"days:days dte:days dtm:days daystomaturity:days daystoexpiry:days daystoexpiration:days daystoexp:days calendardays:days timedays:days " +
		"weeks:weeks months:months timetomaturity timetoexpiry timetoexpiration ttm tte tau maturity maturities t tenor term",
	colStrike:     "strike strikeprice strikes exerciseprice strikepr strkpric k",
	colType:       "optiontype opttype callput putcall cpflag callputflag putcallflag callorput optiontyp optntp contracttype cp pc right type kind",
	colVol:        "impliedvol impliedvolatility implvol implvolatility impvol impliedvols iv ivol midiv ivmid midvol markiv marketiv marketvol blackvol bsvol volatility sigma vol",
	colPrice:      "optionprice mid midprice marketprice price prices mark markprice premium settlement settlementprice settle settleprice settlepr sttlmpric " + lastTrades,
	colBid:        "bid bidprice bestbid bestbidprice bidpx pxbid bideod bid1545",
	colAsk:        "ask askprice bestask offer offerprice bestoffer bestaskprice askpx pxask askeod ask1545",
	colSpot:       "spot spotprice underlyingprice underlyinglast underlyingclose underlyingvalue underlyingspot stockprice indexprice indexlevel undrlygpric activeunderlyingprice estimateddeliveryprice s0 s",
	colRate:       "rate zerorate riskfreerate interestrate riskfree rates rfr rf r",
	colDividend:   "dividendyield divyield dividendrate dividend dividends div repodividend foreignrate q",
	colForward:    "forward forwardprice fwd fwdprice futuresprice futureprice futures future f",
	colDiscount:   "discountfactor discount df",
	colUnderlying: "underlying underlyingsymbol underlyingname ticker tckrsymb actsymbol symbol basecurrency coin secid currency",
	colMoneyness:  "moneyness spotmoneyness relativestrike strikepercent strikepct",
	colSymbol:     "contractsymbol optionsymbol instrumentname contractname contract instrument",
	colRoot:       "root optionroot rootsymbol amsettlement",
	colExercise:   "exercisestyle exercisetype optionstyle exercise style",
	colTraded:     "lasttradedate lasttrade lasttradetime lastdate",
}

// unitNames lists the endings that state a unit, as table.Key spells them.
var unitNames = map[unit]string{
	percent: "percent percentage pct", decimal: "decimal fraction",
	years: "years year yrs yr y", months: "months", weeks: "weeks", days: "days day d",
	dayFirst: "dmy ddmmyyyy ddmmyy", monthFirst: "mdy mmddyyyy mmddyy", "": "yyyymmdd",
	currency: "usd eur gbp chf jpy inr",
}

// takes reports whether a unit makes sense for the meaning.
func (m meaning) takes(u unit) bool {
	switch {
	case m == colDate || m == colTraded:
		return u == "" || u == dayFirst || u == monthFirst
	case m == colExpiry || m == colMaturity:
		return u != percent && u != decimal && u != currency
	case m == colRate || m == colDividend || m == colMoneyness || strings.HasSuffix(string(m), string(colVol)):
		return u == percent || u == decimal
	}
	return u == currency
}

// column is a header cell that was recognised.
type column struct {
	meaning meaning
	unit    unit
	rank    int // of two columns with one meaning, the lower is used
	index   int
	name    string
}

// namedRank is the rank of a column that Options.Columns names.
const namedRank = -1

// vocabulary holds the names that are recognised without an ending for the unit.
var vocabulary = func() map[string]column {
	v := map[string]column{}
	for m, names := range synonyms {
		for rank, entry := range strings.Fields(names) {
			name, u, _ := strings.Cut(entry, ":")
			v[name] = column{meaning: m, unit: unit(u), rank: rank}
			if m != colVol && m != colPrice && m != colBid && m != colAsk {
				continue
			}
			for word, side := range map[string]meaning{"call": callSide, "calls": callSide, "c": callSide, "put": putSide, "puts": putSide, "p": putSide} {
				v[word+name] = column{meaning: side + m, rank: rank}
				v[name+word] = v[word+name]
				if m == colPrice && len(word) > 1 {
					v[word] = column{meaning: side + m, rank: rank}
				}
			}
		}
	}
	return v
}()

func recognise(name string) (column, bool) {
	key := table.Key(name)
	if c, ok := vocabulary[key]; ok {
		return c, true
	}
	// The longest known start wins, so "expiry_days" is not "exp" with a strange unit.
	for n := min(len(key)-1, 24); n > 0; n-- {
		c, ok := vocabulary[key[:n]]
		if !ok || c.unit != "" {
			continue
		}
		if u, ok := unitNamed(key[n:]); ok && c.meaning.takes(u) {
			c.unit = u
			return c, true
		}
	}
	return column{}, false
}

func unitNamed(ending string) (unit, bool) {
	for u, names := range unitNames {
		for name := range strings.FieldsSeq(names) {
			if ending == name || ending == "in"+name {
				return u, true
			}
		}
	}
	return "", false
}

// namer recognises header cells, with those that the user named before all others.
type namer []column

func newNamer(named map[string]string) (namer, error) {
	var n namer
	for _, key := range slices.Sorted(maps.Keys(named)) {
		c, ok := recognise(key)
		if !ok {
			return nil, fmt.Errorf("--columns: meaning is %.40q, must be one of %v, or vol, price, bid or ask after call_ or put_", key, slices.Sorted(maps.Keys(synonyms)))
		}
		c.name, c.rank = strings.TrimSpace(named[key]), namedRank
		if slices.ContainsFunc(n, func(o column) bool { return o.meaning == c.meaning || sameName(o.name, c.name) }) {
			return nil, fmt.Errorf("--columns: %s=%.40q repeats a meaning or a name, must give each once", c.meaning, c.name)
		}
		n = append(n, c)
	}
	return n, nil
}

func sameName(a, b string) bool {
	return a == b || table.Key(a) != "" && table.Key(a) == table.Key(b)
}

func (n namer) lookup(name string) (column, bool) {
	own, ok := recognise(name)
	for _, c := range n {
		if sameName(c.name, name) {
			if c.unit == "" && c.meaning.takes(own.unit) {
				c.unit = own.unit
			}
			return c, true
		}
	}
	return own, ok
}

func (n namer) known(name string) bool {
	_, ok := n.lookup(name)
	return ok
}

// columns picks a column for each meaning that the table has values for.
func (n namer) columns(t *table.Table) (map[meaning]column, error) {
	header := t.Header
	for _, c := range n {
		if !slices.ContainsFunc(header.Cells, func(name string) bool { return sameName(name, c.name) }) {
			return nil, fmt.Errorf("--columns: %s is %.40q, must be a name in the header on line %d: %s", c.meaning, c.name, header.Line, quoted(header))
		}
	}
	found := map[meaning]column{}
	for _, c := range n.paired(t) {
		i, name := c.index, c.name
		first := slices.IndexFunc(t.Rows, func(row table.Row) bool { return !table.Missing(row.Cell(i)) })
		if first < 0 {
			continue
		}
		if _, ok := parseContract(t.Rows[first].Cell(i)); ok {
			continue // "Calls" or "Symbol" may head contract symbols, which are found by their form
		}
		// A currency is the underlying only if it is a coin.
		if c.rank != namedRank && table.Key(name) == string(currency) {
			if c.rank = 0; !slices.Contains(coins, strings.ToUpper(t.Rows[first].Cell(i))) {
				continue
			}
		}
		// "Underlying" may head a name or a price.
		if c.rank != namedRank && table.Key(name) == string(colUnderlying) && slices.ContainsFunc(t.Rows, func(row table.Row) bool { return table.IsNumber(row.Cell(i)) }) {
			c.meaning, c.rank = colSpot, len(vocabulary)
		}
		switch other, taken := found[c.meaning]; {
		case taken && other.rank == c.rank && other.unit == c.unit && sameCells(t, other.index, i):
		case taken && other.rank == c.rank && other.unit == c.unit:
			return nil, fmt.Errorf("line %d: two columns are named %.40q, must be one (name those of calls and puts apart: call_bid, put_bid, ...)", header.Line, name)
		case !taken || c.rank < other.rank || c.rank == other.rank && other.unit == "":
			found[c.meaning] = c
		}
	}
	return found, nil
}

// quoted shows a row in an error message.
func quoted(row table.Row) string { return fmt.Sprintf("%.100q", strings.Join(row.Cells, ",")) }
