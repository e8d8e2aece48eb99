package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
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
	defaultSampledPaths = 1 << 18
	maxSampledPaths     = 20_000_000 // each keeps its last spot in memory
)

func (c *simulateCommand) addCharts(text string) error {
	for _, item := range splitList(text) {
		name, err := choose(item, chartNames)
		if err != nil {
			return fmt.Errorf("must list some of %s", join(chartNames))
		}
		c.charts = append(c.charts, name)
	}
	if c.charts == nil {
		return errEmpty
	}
	return nil
}

func (c *simulateCommand) draws(name chartName) bool {
	return c.charts == nil || slices.Contains(c.charts, name)
}

// samples reports whether a chart needs many paths' last spots.
func (c *simulateCommand) samples() bool { return c.draws(densityChart) || c.draws(smileChart) }

func (c *simulateCommand) checkPlot() error {
	switch err := report.CheckFigureName(c.plotPath); {
	case c.plotPath == "" && c.charts != nil:
		return errors.New("--charts says what to draw, so it needs --plot")
	case c.plotPath == "":
	case err != nil:
		return fmt.Errorf("--plot is %.60q, %w", c.plotPath, err)
	case c.samples() && c.mc.Paths > maxSampledPaths:
		return fmt.Errorf("--paths is %d, must be at most %d for a density or a smile", c.mc.Paths, maxSampledPaths)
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
	return report.Figure{Title: "Simulation of " + c.trade.model.Info().Name, Note: c.plotNote(), Panels: panels}.Save(c.plotPath)
}

func (c *simulateCommand) pathPanels(ctx context.Context) ([]report.Panel, error) {
	count := cmp.Or(c.mc.Paths, defaultWrittenPaths)
	if count > maxDrawnPaths { // so many are meant for something else
		count = defaultWrittenPaths
		if !c.samples() {
			count = maxDrawnPaths
		}
	}
	paths := report.NewPaths(c.keptTimes())
	err := c.simulate(ctx, c.plotPath, "paths", count, c.keptTimes(), func(p pricer.Path) error {
		paths.Add(p)
		return nil
	})
	return paths.Panels(), err
}

// outcomePanels simulates as price does for a European option: in the model's own steps, with no other dates.
func (c *simulateCommand) outcomePanels(ctx context.Context) (panels []report.Panel, _ error) {
	names := slices.DeleteFunc([]chartName{densityChart, smileChart}, func(name chartName) bool { return !c.draws(name) })
	count, maturity := cmp.Or(c.mc.Paths, defaultSampledPaths), *c.spec.maturity
	spots := make([]float64, 0, count)
	if err := c.simulate(ctx, c.plotPath, strings.Join(texts(names), " and "), count, []float64{maturity}, func(p pricer.Path) error {
		spots = append(spots, p.Spot[0])
		return nil
	}); err != nil {
		return nil, err
	}
	outcome, run := report.NewOutcome(c.trade.market, c.trade.model, maturity, spots), &c.runs[len(c.runs)-1]
	for _, name := range names {
		draw := outcome.Density
		if name == smileChart {
			draw = outcome.Smile
		}
		panel, warnings := draw(ctx)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		c.warn(warnings...)
		panels, run.Warnings = append(panels, panel), append(run.Warnings, warnings...)
	}
	return panels, nil
}

func (c *simulateCommand) plotNote() string {
	var params []string
	values, m, maturity := sim.Values(c.trade.model), c.trade.market, *c.spec.maturity
	for i, p := range sim.Parameters(c.trade.model) {
		params = append(params, fmt.Sprintf("%s=%.4g", p.Name, values[i]))
	}
	note := fmt.Sprintf("%s. Spot %.10g, rate %.4g, dividend %.4g.", join(params), m.Spot, m.Rate.Rate(maturity), m.Dividend.Rate(maturity))
	r := c.runs[len(c.runs)-1]
	return fmt.Sprintf("%s The %s: %s of %s, %s scheme, seed %d.", note, r.Content, counted(r.Paths, "path"), counted(r.Steps, "step"), r.Scheme, r.Seed)
}
