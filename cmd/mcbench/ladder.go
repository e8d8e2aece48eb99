package main

import (
	"fmt"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
	"github.com/pathwise/pathwise/pricer"
)

func spotShift(r pricer.Shift) string { return fmt.Sprintf("%+.6g%%", 100*r.Spot) }
func volShift(r pricer.Shift) string  { return fmt.Sprintf("%+.6g", r.Vol) }

// ladderTable has a row for each rung. What it shows is a price, or a value.
func ladderTable(l service.Ladder, what string) report.Table {
	t := report.Table{Header: []string{"SPOT", "VOL", what, "STDERR", "CHANGE", "STDERR"}}
	for _, r := range l {
		t.Rows = append(t.Rows, append([]string{spotShift(r.Shift), volShift(r.Shift)}, estimateCells(r.Price, r.Change)...))
	}
	return t
}

// changeTable has a row for each shift of the spot, and a column for each of the volatility.
func changeTable(l service.Ladder) report.Table {
	t, largest := report.Table{Title: "Change in value", Header: []string{"SPOT"}}, 0.0
	for j, line := range l.ByVol() {
		t.Header = append(t.Header, "VOL "+volShift(line[0].Shift))
		for i, r := range line {
			if j == 0 {
				t.Rows = append(t.Rows, []string{spotShift(r.Shift)})
			}
			t.Rows[i], largest = append(t.Rows[i], formatBriefly(r.Change)), max(largest, r.Change.StdErr)
		}
	}
	if largest > 0 {
		t.Note = fmt.Sprintf("The standard errors are at most %s.", formatStdErr(largest))
	}
	return t
}

// mostLadderLines is how many shifts of the volatility a chart can tell apart.
const mostLadderLines = 9

// ladderPanel draws a line for each shift of the volatility, or one line against it if the spot has one shift.
func ladderPanel(l service.Ladder, title, what string) report.Panel {
	p, lines := report.Panel{Title: title, X: "shift of the spot, %", Y: what}, l.ByVol()
	x := func(r service.Rung) float64 { return 100 * r.Spot }
	name := func(r service.Rung) string { return "vol " + volShift(r.Shift) }
	if len(lines[0]) == 1 && len(lines) > 1 {
		p.X, lines = "shift of the volatility, points", []service.Ladder{l}
		x = func(r service.Rung) float64 { return 100 * r.Vol }
		name = func(r service.Rung) string { return "spot " + spotShift(r.Shift) }
	}
	shown := min(len(lines), mostLadderLines)
	for k := range shown {
		line := lines[k*(len(lines)-1)/max(shown-1, 1)]
		s := report.Series{Name: name(line[0])}
		for _, r := range line {
			s.X, s.Y, s.Error = append(s.X, x(r)), append(s.Y, r.Price.Value), append(s.Error, 2*r.Price.StdErr)
		}
		if len(line) == 1 {
			s.Style = report.Dots
		}
		p.Series = append(p.Series, s)
	}
	return p
}

const ladderNote = "All points of a ladder have the same random numbers. A bar reaches two standard errors either side."

// addRung fills the last row of a sheet.
func addRung(s *sheet.Sheet, r service.Rung, what string) {
	s.SetNumber("spot", r.Spot)
	s.SetNumber("vol", r.Vol)
	s.SetNumber(what, r.Price.Value)
	s.SetNumber("stderr", r.Price.StdErr)
	setEstimate(s, "change", r.Change)
}
