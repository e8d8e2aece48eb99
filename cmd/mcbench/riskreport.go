package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
)

// How much of a book its report shows.
const (
	reportedPositions   = 10 // of each ranking
	reportedUnderlyings = 50 // in the totals
	detailedUnderlyings = 12 // with their Greeks and ladders
	reportedWarnings    = 100
)

// riskReport keeps what the page needs of a book's rows as they pass.
type riskReport struct {
	rankings  []*ranking
	failures  [][]string
	warnings  []string
	untold    int // warnings
	simulated *pricer.Result
}

// ranking holds the positions that are largest by one measure.
type ranking struct {
	by      string
	largest []position
}

type position struct {
	label, underlying string
	quantity          float64
	pricer.Estimate
}

func (r *riskReport) add(row *service.BookRow) {
	label := cmp.Or(row.ID, "line "+strconv.Itoa(row.Line))
	if row.Err != nil {
		if len(r.failures) < reportedWarnings {
			r.failures = append(r.failures, []string{strings.TrimSpace(fmt.Sprintf("line %d %s", row.Line, shortened(row.ID))), row.Err.Error()})
		}
		return
	}
	for _, warning := range row.Result.Warnings {
		if len(r.warnings) < reportedWarnings {
			r.warnings = append(r.warnings, fmt.Sprintf("line %d: %s", row.Line, warning))
		} else {
			r.untold++
		}
	}
	if r.simulated == nil && row.Result.Method == pricer.Simulation {
		r.simulated = &row.Result
	}
	rank := func(by string, unit pricer.Estimate) {
		r.rank(by, position{label, row.UnderlyingName, row.Units(), row.Times(unit)})
	}
	rank("value", pricer.Estimate{Value: row.Result.Price, StdErr: row.Result.StdErr})
	for _, g := range listGreeks(row.Result.Greeks) {
		if slices.Contains([]string{"delta", "gamma", "theta", "d/d sigma", "d/d v0", "d/d shift"}, g.name) {
			rank(g.label(), g.Estimate)
		}
	}
	if row.Vegas != nil {
		rank("sum of vegas", row.Vegas.Total())
	}
	if row.Ladder != nil {
		worst := slices.MinFunc(row.Ladder, func(a, b service.Rung) int {
			return cmp.Compare(row.Units()*a.Change.Value, row.Units()*b.Change.Value)
		})
		if row.Units()*worst.Change.Value < 0 {
			rank("loss on the ladder", worst.Change)
		}
	}
}

func (r *riskReport) rank(by string, p position) {
	i := slices.IndexFunc(r.rankings, func(list *ranking) bool { return list.by == by })
	if i < 0 {
		i, r.rankings = len(r.rankings), append(r.rankings, &ranking{by: by})
	}
	list := r.rankings[i]
	list.largest = append(list.largest, p)
	slices.SortStableFunc(list.largest, func(a, b position) int { return largerFirst(a.Estimate, b.Estimate) })
	list.largest = list.largest[:min(len(list.largest), reportedPositions)]
}

func largerFirst(a, b pricer.Estimate) int { return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value)) }

// shortened keeps a user's text to what a table has room for.
func shortened(text string) string {
	if runes := []rune(text); len(runes) > widestID {
		text = string(runes[:widestID-1]) + "…"
	}
	return words.Printable(text)
}

// save writes the page, or only its charts if the file is a picture.
func (r *riskReport) save(path, source string, book *service.BookTotal) error {
	if source = filepath.Base(request.InputName(source)); !isPage(path) {
		return saveBookFigure(path, source, book.Total)
	}
	largest := slices.Clone(book.Underlyings)
	slices.SortStableFunc(largest, func(a, b service.Total) int { return largerFirst(a.Value, b.Value) })
	for i := range largest {
		largest[i].Name = shortened(largest[i].Name)
	}
	details := []service.Total{book.Total}
	if book.Mixed {
		details = append(details, largest[:min(len(largest), detailedUnderlyings)]...)
	}
	page := report.Risk{Source: source, Settings: r.settings(book), Warnings: slices.Concat(book.Warnings, book.Doubts, r.warnings)}
	if r.untold > 0 {
		page.Warnings = append(page.Warnings, fmt.Sprintf("and %s more", words.Counted(r.untold, "warning")))
	}
	page.Sections = []report.RiskSection{
		totalsSection(book.Total, largest), r.failuresSection(len(book.Failed)), greeksSection(details), r.positionsSection(book.Mixed),
		vegasSection(book.Vegas), laddersSection(details),
	}
	return page.Save(path)
}

func saveBookFigure(path, source string, whole service.Total) error {
	figure := report.Figure{Title: strings.TrimSuffix("Risk of "+source+", "+incomplete(whole), ", ")}
	if whole.Vegas != nil {
		figure.Panels = report.VegaPanels(whole.Vegas.Batches)
	}
	if whole.Ladder != nil {
		figure.Note, figure.Panels = ladderNote, append(figure.Panels, ladderPanel(whole.Ladder, "The value after a shift", "value"))
	}
	if figure.Panels == nil {
		return nil // no row was priced, which is the command's error
	}
	return figure.Save(path)
}

func isPage(path string) bool {
	return slices.Contains([]string{".html", ".htm"}, strings.ToLower(filepath.Ext(path)))
}

func (r *riskReport) settings(book *service.BookTotal) string {
	text := fmt.Sprintf("%s on %s.", words.Counted(book.Trades+len(book.Failed), "trade"), words.Counted(len(book.Underlyings), "underlying"))
	if s := r.simulated; s != nil {
		text += fmt.Sprintf(" Simulated trades have the seed %d, and the standard errors of the totals allow for their shared paths.", s.Seed)
	}
	return text
}

func totalsSection(whole service.Total, largest []service.Total) report.RiskSection {
	s, shown := report.RiskSection{Title: "Totals"}, largest[:min(len(largest), reportedUnderlyings)]
	if len(largest) > detailedUnderlyings {
		s.Note = fmt.Sprintf("This table has the %d largest of %s underlyings, and the sections below have the %d largest.", len(shown), words.Grouped(int64(len(largest))), detailedUnderlyings)
	}
	s.Parts = []report.RiskPart{{Tables: []report.Table{totalsTable(append([]service.Total{whole}, shown...))}}}
	return s
}

func (r *riskReport) failuresSection(failed int) report.RiskSection {
	s := report.RiskSection{Title: "Not priced", Note: "No total includes these rows."}
	if failed > len(r.failures) {
		s.Note += fmt.Sprintf(" They are the first of %s.", words.Grouped(int64(failed)))
	}
	if failed > 0 {
		s.Parts = []report.RiskPart{{Tables: []report.Table{{Rows: r.failures, Labels: 2}}}}
	}
	return s
}

func greeksSection(totals []service.Total) report.RiskSection {
	s := report.RiskSection{Title: "Greeks", Note: "Each is for a whole unit of its input, and theta is for a year. Deltas and sensitivities add up only within an underlying."}
	var tables []report.Table
	for _, total := range totals {
		if greeks := greeksTable(cmp.Or(total.Name, wholeBook), total); greeks.Rows != nil {
			tables = append(tables, greeks)
		}
	}
	if tables != nil {
		s.Parts = []report.RiskPart{{Tables: tables}}
	}
	return s
}

func (r *riskReport) positionsSection(mixed bool) report.RiskSection {
	s := report.RiskSection{Title: "Largest positions", Note: "Each figure is that of one unit times the quantity."}
	var tables []report.Table
	for _, list := range r.rankings {
		t := report.Table{Title: "By " + list.by, Header: []string{"TRADE", "UNDERLYING", "QUANTITY", "AMOUNT", "STDERR"}, Labels: 2}
		for _, p := range list.largest {
			t.Rows = append(t.Rows, []string{shortened(p.label), shortened(p.underlying), formatPrice(p.quantity, 0), formatBriefly(p.Estimate), formatStdErr(p.StdErr)})
		}
		if !mixed {
			t.Header, t.Labels = slices.Delete(t.Header, 1, 2), 1
			for i, row := range t.Rows {
				t.Rows[i] = slices.Delete(row, 1, 2)
			}
		}
		tables = append(tables, t)
	}
	if tables != nil {
		s.Parts = []report.RiskPart{{Tables: tables}}
	}
	return s
}

func vegasSection(v *service.Vegas) report.RiskSection {
	s := report.RiskSection{Title: "Vegas", Note: "The derivatives of the book's value by the volatility of each quote, as the model is fitted again."}
	if v != nil {
		s.Parts = []report.RiskPart{{Panels: report.VegaPanels(v.Batches), Tables: vegaTables(v.Batches)}}
	}
	return s
}

func laddersSection(totals []service.Total) report.RiskSection {
	s := report.RiskSection{Title: "Ladders", Note: "For the whole book, all underlyings make the same shift. " + ladderNote}
	for i, total := range totals {
		if total.Ladder != nil {
			s.Parts = append(s.Parts, report.RiskPart{
				Title: cmp.Or(total.Name, wholeBook), Folded: i > 0,
				Panels: []report.Panel{ladderPanel(total.Ladder, "", "value")}, Tables: []report.Table{changeTable(total.Ladder)},
			})
		}
	}
	return s
}
