package chain

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
)

const styleEuropean, styleAmerican = "european", "american"

var (
	// europeans are the indices and coins whose listed options are European.
	europeans = strings.Fields("spx xsp ndx xnd rut mrut vix djx xeo mxea mxef nifty banknifty finnifty midcpnifty sensex " +
		"dax odax cac sx stoxx eurostoxx oesx ftse ukx smi aex nikkei nky hsi kospi btc eth")
	coins = strings.Fields("BTC ETH")
	// An index's weekly or evening series (SPXW), one exchange's quotes (SPY-8), an
	// adjusted series (AAPL1), a futures month (CLZ25) and a coin's pair (BTC-USD).
	otherSeries  = lazy.Regexp(`^(?:(SPX|NDX|RUT|VIX|XSP|DJX)(?:W|PM|P|Q)|([A-Z]{1,3})[FGHJKMNQUVXZ]\d\d|([A-Z]{2,})\d|([A-Z]+)-USD)$`)
	exchangeMark = lazy.Regexp(`^[\^$._]|^I:|-[A-Z0-9]$|\.X$|(?: [A-Z]{2})? (?:INDEX|EQUITY|COMDTY|CURNCY)$`)
)

// underlyingOf returns the underlying of a root in upper case.
func underlyingOf(root string) string {
	root = exchangeMark().ReplaceAllString(root, "")
	if m := otherSeries().FindStringSubmatch(root); m != nil {
		return cmp.Or(m[1:]...)
	}
	return root
}

func listed(names []string) string { return fmt.Sprintf("%.200q", strings.Join(names, ", ")) }

// pickUnderlying keeps the rows of one underlying, and returns the root of each.
func (s *sheet) pickUnderlying() (roots []string) {
	cell := func(m meaning, i int) string {
		if c, ok := s.cols[m]; ok && !table.Missing(s.Rows[i].Cell(c.index)) {
			return strings.ToUpper(s.Rows[i].Cell(c.index))
		}
		return ""
	}
	family, wanted := memo(underlyingOf), strings.ToUpper(strings.TrimSpace(s.opts.Underlying))
	seen := map[string]bool{}
	for _, name := range s.underlyings {
		seen[name] = true
	}
	ofContracts := s.namesContracts()
	for i, row := range s.Rows {
		name, root := cell(colUnderlying, i), cell(colRoot, i)
		if ofContracts {
			name = ""
		}
		switch {
		case s.contracts != nil && !s.named(colUnderlying):
			name, root = s.contracts[i].root, s.contracts[i].root
		case root == "1": // settled in the morning, as an index's standard series is
			root = name
		case root == "0":
			root = name + "-W"
		case name == "":
			name = root
		}
		if root = cmp.Or(root, name); name != "" {
			seen[family(name)] = true
		}
		if wanted != "" && name != "" && !slices.Contains([]string{name, root, family(name), cell(colUnderlying, i)}, wanted) {
			continue
		}
		if s.Rows[len(roots)] = row; s.contracts != nil {
			s.contracts[len(roots)] = s.contracts[i]
		}
		roots = append(roots, root)
	}
	if s.Rows = s.Rows[:len(roots)]; s.contracts != nil {
		s.contracts = s.contracts[:len(roots)]
	}
	switch s.underlyings = slices.Sorted(maps.Keys(seen)); {
	case wanted == "" && len(seen) > 1:
		s.fail(fmt.Errorf("holds %d underlyings, %s: pick one with --underlying", len(seen), listed(s.underlyings)))
	case wanted != "" && len(seen) == 0:
		s.warn("--underlying has no effect: no column names the underlying (--columns underlying=NAME names one)")
	}
	return roots
}

// namesContracts reports whether the column for the underlying holds the options' own symbols, in a
// form that is not read: they are long, have digits, and none stands beside two strikes.
func (s *sheet) namesContracts() bool {
	c, ok := s.cols[colUnderlying]
	if !ok || c.stated || s.named(colUnderlying) {
		return false
	}
	strike, hasStrike := s.cols[colStrike]
	strikes := map[string]string{}
	for _, row := range s.Rows {
		name := row.Cell(c.index)
		if table.Missing(name) {
			continue
		}
		other, seen := strikes[name]
		if short := underlyingOf(strings.ToUpper(name)); !seen && (len(short) < 8 || !strings.ContainsAny(short, "0123456789")) || seen && hasStrike && other != row.Cell(strike.index) {
			return false
		}
		strikes[name] = row.Cell(strike.index)
	}
	return true
}

// dropOtherInstruments takes out the rows of futures and shares, which have neither a strike nor a type, and counts those of the wanted underlying.
func (s *sheet) dropOtherInstruments() {
	strike, hasStrike := s.cols[colStrike]
	typ, hasType := s.cols[colType]
	if !hasStrike || !hasType || !slices.ContainsFunc(s.Rows, func(row table.Row) bool { return isType(row.Cell(typ.index)) }) {
		return
	}
	name, named := s.cols[colUnderlying]
	s.Rows = slices.DeleteFunc(s.Rows, func(row table.Row) bool {
		if row.Err != nil || isType(row.Cell(typ.index)) {
			return false
		}
		if x, err := s.Number(row.Cell(strike.index)); x > 0 || err != nil && !table.Missing(row.Cell(strike.index)) {
			return false
		}
		if !named || s.opts.Underlying == "" || strings.EqualFold(row.Cell(name.index), s.opts.Underlying) {
			s.dropped[dropNoOption]++
		}
		return true
	})
}

// keepOneRoot keeps one root of each expiry, since two that settle at different
// hours have different prices. It is the one with the shortest name, the
// standard series, unless that has few of the sound quotes.
func keepOneRoot(records []record, dropped map[string]int) []record {
	kept := records[:0]
	for _, same := range runs(records, func(r record) float64 { return r.maturity }) {
		sound, most := map[string]int{}, 0
		for _, r := range same {
			if _, drop := r.mid(); drop == "" || r.vol > 0 {
				sound[r.root]++
				most = max(most, sound[r.root])
			}
		}
		maps.DeleteFunc(sound, func(root string, n int) bool { return 4*n < most || root == "" })
		best := ""
		if len(sound) > 0 {
			best = slices.MinFunc(slices.Collect(maps.Keys(sound)), func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
		}
		for _, r := range same {
			if r.root == best || r.root == "" || best == "" {
				kept = append(kept, r)
			} else {
				dropped[dropOtherRoot]++
			}
		}
	}
	return kept
}

// findExercise takes the style of exercise from its column, or from what the underlying is.
func (s *sheet) findExercise(root string) {
	if s.opts.Exercise != "" {
		return
	}
	isEuropean := func(name string) bool {
		return slices.Contains(europeans, strings.ToLower(underlyingOf(strings.ToUpper(name))))
	}
	style := ""
	if c, ok := s.cols[colExercise]; ok {
		style = table.Key(s.Rows[0].Cell(c.index))
	}
	switch {
	case style == "a" || style == styleAmerican:
		s.opts.Exercise = styleAmerican
	case style == "e" || style == styleEuropean, s.contracts != nil && s.contracts[0].coin, slices.ContainsFunc(words(root), isEuropean),
		root == "" && slices.ContainsFunc(words(s.fileName+" "+s.sheetName+" "+s.title), isEuropean):
		s.opts.Exercise = styleEuropean
	case s.contracts != nil: // listed in the United States, and on no index
		s.opts.Exercise = styleAmerican
	}
}

// findFutures reads the underlying's price as the forward where the underlying is a future, which differs by expiry.
func (s *sheet) findFutures() {
	c, ok := s.cols[colSpot]
	onCoin := s.contracts != nil && s.contracts[0].coin
	if !ok || c.stated || !strings.HasPrefix(table.Key(c.name), string(colUnderlying)) || !s.opts.Futures && !onCoin || s.named(colSpot) {
		return
	}
	if delete(s.cols, colSpot); !s.has(colForward) {
		s.cols[colForward] = c
	}
	for i, name := range s.Header.Cells {
		if other, _ := s.names.lookup(name); other.meaning == colSpot && i != c.index {
			other.index, other.name = i, name
			s.cols[colSpot] = other
			break
		}
	}
}

// coinValues returns what a coin is worth in each row, if prices are in coins.
// Such a price is the undiscounted one over the forward, so that of a call is at most 1.
func (s *sheet) coinValues(root string) ([]float64, bool) {
	onCoin := s.contracts != nil && s.contracts[0].coin || slices.Contains(coins, underlyingOf(root))
	quoted := colBid
	if !s.has(colBid) {
		quoted = colPrice
	}
	if !onCoin || strings.Contains(root, "USDC") || strings.Contains(root, "USDT") || !s.has(quoted) {
		return nil, false
	}
	prices := slices.DeleteFunc(s.amounts(quoted), func(x float64) bool { return !(x > 0) })
	if len(prices) == 0 || median(prices) > 1 || s.contracts != nil && s.contracts[0].strike < 100 && !slices.Contains(coins, root) {
		return nil, false
	}
	if !s.has(colForward) {
		s.fail(s.lacks("forward", "prices in coin need the future's price, so name it with --columns forward=NAME"))
	}
	return s.positives(colForward), true
}
