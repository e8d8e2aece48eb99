package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

// What one panel has room for.
const mostLines, mostTicks = 8, 8

// sweepAxis is one of the things that a sweep can vary.
type sweepAxis struct {
	name   string
	label  func(trial) string  // empty where it was left to a default
	number func(trial) float64 // nil for a list of names
}

var sweepAxes = []sweepAxis{
	{"model", func(t trial) string { return t.result.Model }, nil},
	{"product", func(t trial) string { return t.result.Product }, nil},
	{"scheme", func(t trial) string { return string(t.result.Scheme) }, nil},
	{"device", func(t trial) string { return t.result.Device }, nil},
	{"threads", func(t trial) string { return words.Counted(t.result.Threads, "thread") }, func(t trial) float64 { return float64(t.result.Threads) }},
	{"steps", func(t trial) string { return countedIf(t.meter.Steps > 0, t.result.Steps, "step") }, func(t trial) float64 { return float64(t.result.Steps) }},
	{"paths", func(t trial) string { return countedIf(t.meter.Paths > 0, t.result.Paths, "path") }, func(t trial) float64 { return float64(t.result.Paths) }},
	{"precision", func(t trial) string { return t.result.Precision.String() }, nil},
}

func countedIf[N int | int64](given bool, n N, noun string) string {
	if !given {
		return ""
	}
	return words.Counted(n, noun)
}

// sweepFigure is what a panel shows of each result.
type sweepFigure struct {
	title, unit string
	value       func(benchJSON) float64
	text        func(float64) string
}

func labelOf(t trial, axes []sweepAxis) string {
	var parts []string
	for _, a := range axes {
		parts = append(parts, a.label(t))
	}
	return words.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }))
}

// groupsOf sorts trials by their places on some axes, in the order in which those first come.
func groupsOf(trials []trial, axes ...sweepAxis) (groups [][]trial) {
	if len(axes) == 0 {
		return [][]trial{trials}
	}
	var labels []string
	for _, t := range trials {
		i := slices.Index(labels, axes[0].label(t))
		if i < 0 {
			i, labels, groups = len(labels), append(labels, axes[0].label(t)), append(groups, nil)
		}
		groups[i] = append(groups[i], t)
	}
	var all [][]trial
	for _, group := range groups {
		all = append(all, groupsOf(group, axes[1:]...)...)
	}
	return all
}

// figure draws lines along the number that has the most values, or bars if none has three.
func (b *benchCommand) figure(trials []trial) report.Figure {
	figures := []sweepFigure{
		{"Path-steps a second", "millions", func(j benchJSON) float64 { return j.Throughput / 1e6 }, func(x float64) string { return words.Significant(x, 3) + " M" }},
		{fmt.Sprintf("Plain paths to a standard error of %v", b.stdErr), "seconds", func(j benchJSON) float64 { return j.ToError }, formatSeconds},
	}
	if b.tolerance != nil {
		figures = append(figures, sweepFigure{fmt.Sprintf("A price to a tolerance of %v", b.tolerance), "seconds", func(j benchJSON) float64 { return j.ToTolerance.Seconds }, formatSeconds})
	}
	var fixed, varying []sweepAxis
	along, most := -1, 2
	for _, a := range sweepAxes {
		n := len(groupsOf(trials, a))
		if n == 1 {
			fixed = append(fixed, a)
			continue
		}
		if varying = append(varying, a); a.number != nil && n > most {
			along, most = len(varying)-1, n
		}
	}
	f := report.Figure{Title: "Speed of simulation"}
	if common := labelOf(trials[0], fixed); common != "" {
		f.Note = "All cases: " + common + ". "
	}
	f.Note += "Each figure is the best of up to five runs. The time of plain paths is worked out from their standard error, and leaves out the bias."
	if along < 0 {
		f.Panels = barPanels(trials, varying, figures)
	} else {
		x := varying[along]
		f.Panels = linePanels(trials, x, slices.Delete(varying, along, along+1), figures)
	}
	return f
}

// barPanels colours the bars by the last axis that varies.
func barPanels(trials []trial, varying []sweepAxis, figures []sweepFigure) (panels []report.Panel) {
	last := varying[max(len(varying)-1, 0):]
	for _, figure := range figures {
		p, colours := report.Panel{Title: figure.title}, map[string]int{}
		for _, t := range slices.Concat(groupsOf(trials, varying...)...) {
			key, value := labelOf(t, last), figure.value(t.result)
			colours[key] = cmp.Or(colours[key], len(colours)+1)
			p.Bars = append(p.Bars, report.Bar{Name: cmp.Or(labelOf(t, varying), t.result.Device), Value: value, Text: figure.text(value), Colour: colours[key]})
		}
		panels = append(panels, p)
	}
	return panels
}

// linePanels gives the first of the other axes panels of their own, until the lines are few enough.
func linePanels(trials []trial, x sweepAxis, others []sweepAxis, figures []sweepFigure) (panels []report.Panel) {
	split := 0
	for len(others)-split > 1 && len(groupsOf(trials, others[split:]...)) > mostLines {
		split++
	}
	var ticks []float64
	if places := groupsOf(trials, x); len(places) <= mostTicks {
		for _, place := range places {
			ticks = append(ticks, x.number(place[0]))
		}
	}
	colours := map[string]int{}
	for _, part := range groupsOf(trials, others[:split]...) {
		for i, figure := range figures {
			p := report.Panel{Title: figure.title, X: x.name, Y: figure.unit, LogX: x.name != "threads", XTicks: ticks, ZeroY: i == 0, LogY: i > 0}
			if split > 0 {
				p.Title = labelOf(part[0], others[:split]) + ": " + strings.ToLower(p.Title)
			}
			for _, line := range groupsOf(part, others[split:]...) {
				s := report.Series{Name: labelOf(line[0], others[split:])}
				colours[s.Name] = cmp.Or(colours[s.Name], len(colours)+1)
				s.Colour = colours[s.Name]
				for _, t := range slices.SortedFunc(slices.Values(line), func(a, b trial) int { return cmp.Compare(x.number(a), x.number(b)) }) {
					s.X, s.Y = append(s.X, x.number(t)), append(s.Y, figure.value(t.result))
				}
				p.Series = append(p.Series, s, report.Series{X: s.X, Y: s.Y, Colour: s.Colour, Style: report.Dots})
			}
			panels = append(panels, p)
		}
	}
	return panels
}
