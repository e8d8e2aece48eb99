package chain

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/pathwise/pathwise/internal/lazy"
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
	colUpdated    meaning = "updated"
	colDelta      meaning = "delta"
	colSpotBid    meaning = spotSide + colBid
	colSpotAsk    meaning = spotSide + colAsk

	// Prefixes of vol, price, bid and ask where a call and a put share a row.
	callSide meaning = "call_"
	putSide  meaning = "put_"
	// The prefix of the underlying's own bid and ask.
	spotSide meaning = "spot_"
)

// unsided returns the meaning without the prefix of a call or a put.
func (m meaning) unsided() meaning {
	return meaning(strings.TrimPrefix(strings.TrimPrefix(string(m), string(callSide)), string(putSide)))
}

// isQuote reports whether the meaning is a price or a volatility of an option.
func (m meaning) isQuote() bool {
	m = m.unsided()
	return m == colVol || m == colPrice || m == colBid || m == colAsk
}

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
const lastTrades = "close closeprice closingprice clspric last lastprice lastsale ltp lasttradedprice lasttradeprice pxlast latest 最新价 收盘价"

// volumeNames are the names of volatilities that also stand for the traded volume.
const volumeNames = "vol callvol putvol cvol pvol"

// forwardMoneyness are the names of strike / forward.
const forwardMoneyness = "forwardmoneyness fwdmoneyness strikeforward strikefwd kf"

// The names of a currency pair's two rates. The foreign one acts as a dividend yield.
const (
	domesticRates = "domesticrate domrate ratedom rdom rd"
	foreignRates  = "foreignrate forrate ratefor rfor"
)

// synonyms lists the names of each meaning as table.Key spells them, the one to
// prefer first. After a colon comes the unit that a name implies.
var synonyms = map[meaning]string{
	colDate:   "quotedate valuationdate asofdate asof pricingdate effectivedate referencedate valuedate businessdate snapshotdate traddt tradedate tradingdate datadate date pricedate quotedatetime quotereadtime timestamp datetime snapshottime snapshot creationtimestamp quoteunixtime 日期 交易日期",
	colExpiry: "expirydate expirationdate expiredate maturitydate expdate expirdate exdate expiry expirygroup expiries expiration expirations expirydatetime expirationdatetime expirydt xprydt expires expire exp expirationtimestamp expireunix 到期日",
	colMaturity: "years:years yearstomaturity:years yearstoexpiry:years yearstoexpiration:years yearfraction:years yearfrac:years yte:years timeyears:years timeinyears:years " +
		"days:days dte:days dtm:days daystomaturity:days daystoexpiry:days daystoexpiration:days daystoexp:days calendardays:days timedays:days " +
		"weeks:weeks months:months timetomaturity timetoexpiry timetoexpiration ttm tte tau maturity maturities t tenor term",
	colStrike:     "strike strikeprice strikes exerciseprice strikepr strkpric implstrike k 行权价 执行价",
	colType:       "optiontype opttype callput putcall cpflag callputflag putcallflag callorput optiontyp optntp contracttype cp pc right type kind side iscall",
	colVol:        "impliedvol impliedvolatility implvol implvolatility impvol impliedvols iv ivol ivm midiv ivmid midvol volmid markiv marketiv marketvol blackvol bsvol volatility sigma vol vols ivs 隐含波动率",
	colPrice:      "optionprice mid midprice midpoint marketprice price prices mark markprice premium settlement settlementprice settle settleprice settlepr sttlmpric 结算价 " + lastTrades,
	colBid:        "bid bidprice bestbid bestbidprice bidpx pxbid bideod bid1545 bp 买价 买一价",
	colAsk:        "ask askprice bestask offer offerprice bestoffer bestaskprice askpx pxask askeod ask1545 ap 卖价 卖一价",
	colSpot:       "spot spotprice underlyingprice underlyingassetprice underlyingassetvalue priceofunderlying underlyinglast underlyinglastprice underlyingmid underlyingmark currentprice regularmarketprice underlyingclose underlyingvalue underlyingspot underlyingspotprice spotrate stockprice stkpx indexprice indexlevel undrlygpric activeunderlyingprice estimateddeliveryprice s0 s",
	colRate:       "rate zerorate riskfreerate interestrate riskfree rfrate irate rates zerorates " + domesticRates + " rfr rf r",
	colDividend:   "dividendyield divyield dividendrate dividend dividends div divrate idiv repodividend " + foreignRates + " q",
	colForward:    "forward forwardprice forwards forwardprices forwardrate impliedforward implfwd impfwd ifwd fwd fwdprice futuresprice futureprice futures future f",
	colDiscount:   "discountfactor discountfactors discfactor discfactors discount df",
	colUnderlying: "underlying underlyingsymbol underlyingname underlyingticker underlyingassetticker pair currencypair ticker tckrsymb actsymbol symbol basecurrency coin secid currency",
	colMoneyness:  "moneyness spotmoneyness relativestrike strikepercent strikepct " + forwardMoneyness,
	colSymbol:     "contractsymbol optionsymbol instrumentname contractname contract instrument",
	colRoot:       "root optionroot rootsymbol amsettlement",
	colExercise:   "exercisestyle exercisetype optionstyle exercise style",
	colTraded:     "lasttradedate lasttrade lasttradetime lastdate lastdaytraded lasttraded tradetime tradetimeinlong",
	colUpdated:    "quotetime quotetimeinlong biddate updated lastupdated updatedat regularmarkettime",
	colDelta:      "delta deltas",
	colSpotBid:    "spotbid underlyingbid underlyingbidprice underlyingbideod underlyingbid1545",
	colSpotAsk:    "spotask underlyingask underlyingaskprice underlyingaskeod underlyingask1545",
}

// unitNames lists the endings that state a unit, as table.Key spells them.
var unitNames = map[unit]string{
	percent: "percent percentage pct", decimal: "decimal fraction",
	years: "years year yrs yr y", months: "months", weeks: "weeks", days: "days day d",
	dayFirst: "dmy ddmmyyyy ddmmyy", monthFirst: "mdy mmddyyyy mmddyy", "": "yyyymmdd utc",
	currency: "usd eur gbp chf jpy inr",
}

// takes reports whether a unit makes sense for the meaning.
func (m meaning) takes(u unit) bool {
	switch {
	case m == colDate || m == colUpdated || m.unsided() == colTraded:
		return u == "" || u == dayFirst || u == monthFirst
	case m == colExpiry || m == colMaturity:
		return u != percent && u != decimal && u != currency
	case m == colRate || m == colDividend || m == colMoneyness || m == colDelta || strings.HasSuffix(string(m), string(colVol)):
		return u == percent || u == decimal
	}
	return u == currency
}

// column is a header cell that was recognised.
type column struct {
	meaning   meaning
	unit      unit
	rank      int // of two columns with one meaning, the lower is used
	index     int
	name      string
	ofForward bool // a moneyness is strike / forward
	stated    bool // not in the file's table, but made from a statement beside it
}

// namedRank is the rank of a column that Options.Columns names.
const namedRank = -1

// plainPrice is the rank of a bare "Call" or "Put": after the names of prices, and before those of last trades.
var plainPrice = len(strings.Fields(synonyms[colPrice])) - len(strings.Fields(lastTrades)) - 1

// vocabulary holds the names that are recognised without an ending for the unit.
var vocabulary = sync.OnceValue(func() map[string]column {
	v, sided := map[string]column{}, map[string]column{}
	for m, names := range synonyms {
		for rank, entry := range strings.Fields(names) {
			name, u, _ := strings.Cut(entry, ":")
			v[name] = column{meaning: m, unit: unit(u), rank: rank, ofForward: isAmong(forwardMoneyness, name)}
			if !m.isQuote() && m != colTraded && m != colStrike || name == "k" || name == "bp" || name == "ap" {
				continue
			}
			for word, side := range map[string]meaning{"call": callSide, "calls": callSide, "c": callSide, "ce": callSide, "put": putSide, "puts": putSide, "p": putSide, "pe": putSide} {
				if m == colStrike {
					side = "" // each side is then a table of its own
				}
				sided[word+name] = column{meaning: side + m, rank: rank}
				sided[name+word] = sided[word+name]
				if m == colPrice && len(word) > len("pe") {
					sided[word] = column{meaning: side + m, rank: plainPrice}
				}
			}
		}
	}
	maps.Copy(sided, v) // a plain name goes before one that only happens to spell it
	return sided
})

func recognise(name string) (column, bool) {
	key := table.Key(name)
	if c, ok := vocabulary()[key]; ok {
		return c, true
	}
	// The longest known start wins, so "expiry_days" is not "exp" with a strange unit.
	for n := min(len(key)-1, 24); n > 0; n-- {
		c, ok := vocabulary()[key[:n]]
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

// unitEndings is unitNames the other way round.
var unitEndings = func() map[string]unit {
	endings := map[string]unit{}
	for u, names := range unitNames {
		for name := range strings.FieldsSeq(names) {
			endings[name], endings["in"+name] = u, u
		}
	}
	return endings
}()

func unitNamed(ending string) (unit, bool) {
	u, ok := unitEndings[ending]
	return u, ok
}

// namer recognises header cells, with those that the user named before all others.
type namer struct {
	named []column
	seen  map[string]column // the cells that were looked up, which a file repeats
}

func newNamer(named map[string]string) (namer, error) {
	n := namer{seen: map[string]column{}}
	for _, key := range slices.Sorted(maps.Keys(named)) {
		c, ok := recognise(key)
		if !ok {
			return n, fmt.Errorf("--columns: meaning is %.40q, must be one of %v, or vol, price, bid or ask after call_ or put_", key, slices.Sorted(maps.Keys(synonyms)))
		}
		c.name, c.rank = strings.TrimSpace(named[key]), namedRank
		if slices.ContainsFunc(n.named, func(o column) bool { return o.meaning == c.meaning || sameName(o.name, c.name) }) {
			return n, fmt.Errorf("--columns: %s=%.40q repeats a meaning or a name, must give each once", c.meaning, c.name)
		}
		n.named = append(n.named, c)
	}
	return n, nil
}

func sameName(a, b string) bool {
	return a == b || table.Key(a) != "" && table.Key(a) == table.Key(b)
}

func (n namer) lookup(name string) (column, bool) {
	const mostSeen = 10_000
	found, ok := n.seen[name]
	if ok {
		return found, found.meaning != ""
	}
	found, _ = recognise(name)
	for _, c := range n.named {
		if sameName(c.name, name) {
			if c.unit == "" && c.meaning.takes(found.unit) {
				c.unit = found.unit
			}
			c.ofForward = c.ofForward || found.ofForward && c.meaning == colMoneyness
			found = c
			break
		}
	}
	if len(n.seen) < mostSeen {
		n.seen[name] = found
	}
	return found, found.meaning != ""
}

// nameMarks are what pandas and R append to a repeated name, and the object before the name of a flattened field.
var nameMarks = lazy.Regexp(`(\.\d+|\.{3}\d+|[._][xy])$|^(?i:details|contract|option|greeks|(last_?|latest_?)?quote)\.`)

// bare returns a name without such marks, unless it is known with them.
func (n namer) bare(name string) string {
	if _, ok := n.lookup(name); ok || !strings.ContainsAny(name, "._") {
		return name
	}
	return nameMarks().ReplaceAllString(name, "")
}

// meaningOf returns "" for a name that is not known.
func (n namer) meaningOf(name string) meaning {
	c, _ := n.lookup(n.bare(name))
	return c.meaning
}

func (n namer) known(name string) bool { return n.meaningOf(name) != "" }

func (n namer) count(row table.Row) int { return countFunc(row.Cells, n.known) }

func (n namer) hasAny(row table.Row, meanings ...meaning) bool {
	return slices.ContainsFunc(row.Cells, func(cell string) bool { return slices.Contains(meanings, n.meaningOf(cell)) })
}

// quoted shows a row in an error message.
func quoted(row table.Row) string { return fmt.Sprintf("%.100q", strings.Join(row.Cells, ",")) }
