package service

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/vegas"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Total is the sum over some rows of a book.
type Total struct {
	Name   string // of the underlying; empty for the whole book
	Trades int    // that it holds
	Failed []int  // the lines that it lacks, because they were not priced

	Value  pricer.Estimate
	Greeks *pricer.Greeks // nil unless asked for
	Ladder Ladder
	Vegas  *Vegas // nil unless asked for
}

// BookTotal is that of a whole book, and of each underlying in the order of its first row.
type BookTotal struct {
	Total
	Underlyings []Total
	Mixed       bool     // whether there are several, so that the whole has only the Greeks by time and by the rate
	Warnings    []string // about the totals
	Doubts      []string // about the book's file and the fits
}

// totals adds up a book's rows as they come.
type totals struct {
	shifts []pricer.Shift
	whole  rowSum
	all    []*underlyingSum
	byKey  map[underlyingKey]*underlyingSum
	names  map[string]int // how many underlyings have each description
}

// underlyingKey has the cell of the column underlying, or else the market and the model.
type underlyingKey struct{ name, market string }

type rowSum struct {
	trades    int
	failed    []int
	portfolio pricer.Portfolio
	ladder    ladderSum
	vegas     vegas.Portfolio
}

type underlyingSum struct {
	rowSum
	name    string
	spots   [2]float64                   // the lowest and the highest of its rows
	byModel map[string]*pricer.Portfolio // since two models' parameters of one name are not one thing
}

func newTotals(shifts []pricer.Shift) *totals {
	return &totals{shifts: shifts, byKey: map[underlyingKey]*underlyingSum{}, names: map[string]int{}}
}

// add also gives the row the name of its underlying.
func (t *totals) add(row *BookRow) {
	t.whole.add(row)
	if row.UnderlyingName == "" && row.Product == nil {
		return // it is not known whose row it is
	}
	u := t.underlyingOf(row)
	row.UnderlyingName = u.name
	if u.add(row); row.Err != nil {
		return
	}
	if u.trades == 1 {
		u.spots = [2]float64{row.Market.Spot, row.Market.Spot}
	}
	u.spots = [2]float64{min(u.spots[0], row.Market.Spot), max(u.spots[1], row.Market.Spot)}
	if name := row.ModelName(); row.Result.Greeks != nil {
		u.byModel[name] = cmp.Or(u.byModel[name], &pricer.Portfolio{})
		u.byModel[name].Add(row.Units(), row.Result)
	}
}

func (t *totals) underlyingOf(row *BookRow) *underlyingSum {
	key := underlyingKey{name: row.UnderlyingName}
	if key.name == "" && row.Model != nil {
		key.market = fmt.Sprint(row.Market, row.Today, row.ModelName(), sim.ParamsOf(row.Model))
	}
	if t.byKey[key] == nil {
		name := key.name
		if name == "" {
			name = row.description()
			if t.names[name]++; t.names[name] > 1 {
				name = fmt.Sprintf("%s (line %d)", name, row.Line)
			}
		}
		t.byKey[key] = &underlyingSum{name: name, byModel: map[string]*pricer.Portfolio{}}
		t.all = append(t.all, t.byKey[key])
	}
	return t.byKey[key]
}

func (u Underlying) description() string {
	if u.Model != nil {
		return fmt.Sprintf("%s at %.10g", u.ModelName(), u.Market.Spot)
	}
	var names []string
	for _, a := range u.Basket.Assets {
		names = append(names, a.Name)
	}
	return words.Join(names)
}

func (s *rowSum) add(row *BookRow) {
	if row.Err != nil {
		s.failed = append(s.failed, row.Line)
		return
	}
	result := row.Result
	if g := result.Greeks; g != nil && row.Model != nil { // an index of one asset is no other underlying than that asset
		result.Greeks = new(*g)
		result.Greeks.Assets, result.Greeks.Correlation, result.Greeks.Methods.Correlation = nil, nil, nil
	}
	s.trades++
	s.portfolio.Add(row.Units(), result)
	s.ladder.add(row.Units(), row.repriced)
	if row.Vegas != nil {
		s.vegas.Add(row.Units(), row.Vegas.Batches, row.Result)
	}
}

func (s *rowSum) total(name string, shifts []pricer.Shift) Total {
	total := Total{Name: name, Trades: s.trades, Failed: s.failed, Value: s.portfolio.Value(), Greeks: s.portfolio.Greeks(), Ladder: s.ladder.ladder(shifts)}
	if sum := s.vegas.Batches(); sum != nil {
		total.Vegas = &Vegas{Batches: sum}
	}
	return total
}

func (u *underlyingSum) total(shifts []pricer.Shift) Total {
	total := u.rowSum.total(u.name, shifts)
	if g := total.Greeks; len(u.byModel) > 1 {
		clear(g.Parameters)
		clear(g.Methods.Parameters)
		for _, model := range slices.Sorted(maps.Keys(u.byModel)) {
			own := u.byModel[model].Greeks()
			for name, e := range own.Parameters {
				g.Parameters[model+"."+name], g.Methods.Parameters[model+"."+name] = e, own.Methods.Parameters[name]
			}
		}
	}
	return total
}

func (t *totals) total() *BookTotal {
	book := &BookTotal{Total: t.whole.total("", t.shifts)}
	if len(book.Failed) > 0 {
		book.Warnings = []string{"the total is incomplete: " + book.Lacks()}
	}
	var priced []Total
	for _, u := range t.all {
		total := u.total(t.shifts)
		if book.Underlyings = append(book.Underlyings, total); u.trades > 0 {
			priced = append(priced, total)
		}
		if u.spots[0] != u.spots[1] && total.Greeks != nil && total.Greeks.Methods.Delta != "" {
			book.Warnings = append(book.Warnings, fmt.Sprintf("underlying %.40q: its deltas are added up, but its rows have spots from %v to %v", u.name, u.spots[0], u.spots[1]))
		}
	}
	if g := book.Greeks; len(priced) == 1 {
		book.Greeks = priced[0].Greeks
	} else if book.Mixed = true; g != nil {
		book.Greeks = &pricer.Greeks{Theta: g.Theta, Rate: g.Rate, RateNodes: g.RateNodes, Methods: pricer.GreekMethods{Theta: g.Methods.Theta, Rate: g.Methods.Rate}}
	}
	return book
}

// Lacks names the rows that were not priced, or is empty.
func (t Total) Lacks() string {
	const mostShown = 10
	var lines []string
	for _, line := range t.Failed[:min(len(t.Failed), mostShown)] {
		lines = append(lines, fmt.Sprint(line))
	}
	switch n := len(t.Failed); {
	case n == 0:
		return ""
	case n == 1:
		return "it lacks line " + lines[0]
	case n > mostShown:
		lines = append(lines, fmt.Sprintf("and %s more", words.Grouped(int64(n-mostShown))))
	}
	return "it lacks lines " + words.Join(lines)
}

// TotalJSON is a total as it is printed.
type TotalJSON struct {
	Underlying  string  `json:"underlying,omitempty"`
	Value       float64 `json:"value"`
	StdErr      float64 `json:"stderr"`
	Trades      int     `json:"trades"`
	Failed      int     `json:"failed"`
	FailedLines []int   `json:"failed_lines,omitempty"`

	RiskJSON
	Underlyings []TotalJSON `json:"underlyings,omitempty"`
	Warnings    []string    `json:"warnings,omitempty"`
}

// JSON returns the last line of a book.
func (b *BookTotal) JSON() map[string]TotalJSON {
	object := b.json()
	for _, u := range b.Underlyings {
		object.Underlyings = append(object.Underlyings, u.json())
	}
	object.Warnings = b.Warnings
	return map[string]TotalJSON{"total": object}
}

func (t Total) json() TotalJSON {
	object := TotalJSON{Underlying: t.Name, Value: t.Value.Value, StdErr: t.Value.StdErr, Trades: t.Trades, Failed: len(t.Failed), FailedLines: t.Failed}
	if object.Ladder, object.VegasJSON = t.Ladder.json(new(1.0)), t.Vegas.JSON(); t.Greeks != nil {
		object.addGreeks(t.Greeks)
	}
	return object
}
