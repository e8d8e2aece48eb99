package report

import (
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/sim"
)

const maxHistory = 400 // points of a line

func convergence(fits []Fit, colours palette) section {
	var g group
	for _, f := range fits {
		var line stroke
		for i, least := range f.History {
			line = append(line, plotter.XY{X: float64(i + 1), Y: least})
		}
		g.Charts = append(g.Charts, chart{
			Title: f.name(), Wide: len(fits) == 1, layers: curve(colours[f.name()], thin(line, maxHistory)),
			x: axis{label: "generation, then iteration", whole: true}, y: axis{label: "root mean square", log: true},
		})
	}
	return section{"convergence", "Convergence",
		"The least weighted error so far, in the objective's units, on a log scale. The last value is exact, and may lie above the search's own estimates before it.", []group{g}}
}

// overDays draws each model's errors and parameters against the days, evenly spaced.
func overDays(fits []Fit, colours palette, tables []Table) section {
	var dates, names []string
	byModel, position := map[string][]Fit{}, map[string]float64{}
	for _, f := range fits {
		if _, ok := position[f.Date]; !ok {
			position[f.Date], dates = float64(len(dates)), append(dates, f.Date)
		}
		if byModel[f.name()] == nil {
			names = append(names, f.name())
		}
		byModel[f.name()] = append(byModel[f.name()], f)
	}
	days := axis{names: dates, include: []float64{0, float64(len(dates) - 1)}}
	errors := []chart{{Title: "Error on the day"}, {Title: "Error of the day before's parameters"}, {Title: "Error on the quotes held out"}}
	var legend []key
	var parameters []group
	for _, name := range names {
		lines := make([]stroke, len(errors))
		for _, f := range byModel[name] {
			add := func(i int, rmse float64) {
				lines[i] = append(lines[i], plotter.XY{X: position[f.Date], Y: percent * rmse})
			}
			add(0, f.Errors.RMSEVol)
			if f.NextDay != nil {
				add(1, f.NextDay.Errors.RMSEVol)
			}
			if len(f.Held) > 0 {
				add(2, evidence.Measure(f.Held).Errors.RMSEVol)
			}
		}
		for i, line := range lines {
			if len(line) > 0 {
				errors[i].layers = append(errors[i].layers, curve(colours[name], line)...)
			}
		}
		legend = append(legend, lineKey(name, colours[name]))
		charts := parameterCharts(byModel[name], days, position, colours)
		parameters = append(parameters, group{Title: "Parameters of " + name, Charts: charts, Folded: len(charts) > 12})
	}
	errors = slices.DeleteFunc(errors, func(c chart) bool { return c.layers == nil })
	var reach []float64
	for _, c := range errors {
		_, ys := c.values()
		reach = append(reach, ys...)
	}
	for i := range errors {
		errors[i].x, errors[i].y = days, axis{label: "vol points, root mean square", zero: true, include: reach}
	}
	return section{ID: "days", Title: "Over the days", Groups: slices.Concat([]group{{Legend: legend, Charts: errors}}, parameters, []group{{Tables: tables}})}
}

func parameterCharts(fits []Fit, days axis, position map[string]float64, colours palette) (charts []chart) {
	var names []string
	lines := map[string]stroke{}
	for _, f := range fits {
		values := sim.Values(f.Model)
		for i, p := range sim.Parameters(f.Model) {
			if lines[p.Name] == nil {
				names = append(names, p.Name)
			}
			lines[p.Name] = append(lines[p.Name], plotter.XY{X: position[f.Date], Y: values[i]})
		}
	}
	for _, name := range names {
		charts = append(charts, chart{Title: name, x: days, layers: curve(colours[fits[0].name()], lines[name])})
	}
	return charts
}
