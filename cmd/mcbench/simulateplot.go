package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

type chartName string

const (
	pathsChart   chartName = "paths"
	densityChart chartName = "density"
	smileChart   chartName = "smile"
)

var chartNames = []chartName{pathsChart, densityChart, smileChart}

const (
	maxDrawnPaths       = 100
	maxDrawnAssets      = 5
	defaultSampledPaths = 1 << 18
	maxSampledPaths     = 20_000_000 // each keeps its last spot in memory
)

func parseChart(item string) (chartName, error) {
	name, err := request.Choose(item, chartNames)
	if err != nil {
		return "", fmt.Errorf("must list some of %s", words.Join(chartNames))
	}
	return name, nil
}

func (c *simulateCommand) draws(name chartName) bool {
	return c.charts == nil || slices.Contains(c.charts, name)
}

// samples reports whether a chart needs many paths' last spots.
func (c *simulateCommand) samples() bool { return c.draws(densityChart) || c.draws(smileChart) }

func (c *simulateCommand) checkCharts() error {
	switch {
	case c.plotPath == "" && c.charts != nil:
		return usagef("--charts says what to draw, so it needs --plot")
	case c.plotPath != "" && c.samples() && c.request.Paths() > maxSampledPaths:
		return usagef("--paths is %d, must be at most %d for a density or a smile", c.request.Paths(), maxSampledPaths)
	}
	return nil
}

func (c *simulateCommand) plot(ctx context.Context) error {
	var panels []report.Panel
	if c.draws(pathsChart) {
		drawn, err := c.pathPanels(ctx)
		if err != nil {
			return err
		}
		panels = drawn
	}
	if c.samples() {
		drawn, err := c.outcomePanels(ctx)
		if err != nil {
			return err
		}
		panels = append(panels, drawn...)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return report.Figure{Title: "Simulation of " + c.simulator.ModelName(), Note: c.plotNote(), Panels: panels}.Save(c.plotPath)
}

func (c *simulateCommand) pathPanels(ctx context.Context) ([]report.Panel, error) {
	count := cmp.Or(c.request.Paths(), service.DefaultPaths)
	if count > maxDrawnPaths { // so many are meant for something else
		count = service.DefaultPaths
		if !c.samples() {
			count = maxDrawnPaths
		}
	}
	paths, assets := report.NewPaths(c.simulator.Times), []*report.Paths(nil)
	err := c.simulate(ctx, c.plotPath, "paths", count, c.simulator.Times, func(p service.PathJSON) error {
		paths.Add(pricer.Path{Spot: p.Spot, Variance: p.Variance})
		for i, a := range p.Assets[:min(len(p.Assets), maxDrawnAssets)] {
			if i == len(assets) {
				assets = append(assets, report.NewPaths(p.Time))
			}
			assets[i].Add(pricer.Path{Spot: a.Value.Spot, Variance: a.Value.Variance})
		}
		return nil
	})
	panels := paths.Panels()
	for i, own := range assets {
		b := c.simulator.Basket
		panels[0].Title, panels[0].Y, panels[1].Title = "Index: "+indexName(b), "index", "Volatility of the assets' mean variance"
		for _, panel := range own.Panels() {
			panel.Title = words.Printable(b.Assets[i].Name) + ": " + strings.ToLower(panel.Title)
			panels = append(panels, panel)
		}
	}
	return panels, err
}

// outcomePanels simulates as price does for a European option: in the model's own steps, with no other dates.
func (c *simulateCommand) outcomePanels(ctx context.Context) (panels []report.Panel, _ error) {
	names := slices.DeleteFunc([]chartName{densityChart, smileChart}, func(name chartName) bool { return !c.draws(name) })
	count, maturity := cmp.Or(c.request.Paths(), defaultSampledPaths), c.simulator.Maturity
	spots := make([]float64, 0, count)
	if err := c.simulate(ctx, c.plotPath, strings.Join(words.Texts(names), " and "), count, []float64{maturity}, func(p service.PathJSON) error {
		spots = append(spots, p.Spot[0])
		return nil
	}); err != nil {
		return nil, err
	}
	outcome, run := report.NewOutcome(c.simulator.Market, c.simulator.Model, maturity, spots), &c.runs[len(c.runs)-1]
	for _, name := range names {
		draw := outcome.Density
		if name == smileChart {
			draw = outcome.Smile
		}
		panel, warnings := draw(ctx)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		c.Warn(warnings...)
		panels, run.Warnings = append(panels, panel), append(run.Warnings, warnings...)
	}
	return panels, nil
}

func (c *simulateCommand) plotNote() string {
	r := c.runs[len(c.runs)-1]
	return fmt.Sprintf("%s The %s: %s of %s, %s scheme, seed %d.", c.modelNote(), r.Content, words.Counted(r.Paths, "path"), words.Counted(r.Steps, "step"), r.Scheme, r.Seed)
}

func (c *simulateCommand) modelNote() string {
	if b := c.simulator.Basket; b != nil {
		note := "A path has the same colour in every panel."
		if len(b.Assets) > maxDrawnAssets {
			note += fmt.Sprintf(" The first %d assets are drawn.", maxDrawnAssets)
		}
		return note
	}
	var params []string
	values, m, maturity := sim.Values(c.simulator.Model), c.simulator.Market, c.simulator.Maturity
	for i, p := range sim.Parameters(c.simulator.Model) {
		params = append(params, fmt.Sprintf("%s=%.4g", p.Name, values[i]))
	}
	note := fmt.Sprintf("%s. Spot %.10g, rate %.4g, dividend %.4g.", words.Join(params), m.Spot, m.Rate.Rate(maturity), m.Dividend.Rate(maturity))
	if len(m.Dividends) > 0 {
		note += " Dividends: " + describeDividends(m) + "."
	}
	return note
}
