package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/papers"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/limit"
)

type papersCommand struct {
	*app
	device service.DeviceSpec
	setup  papers.Setup
	only   string
	detail bool

	quotes *service.QuotesRequest
}

func newPapersCommand(a *app) *cobra.Command {
	p := &papersCommand{app: a, quotes: service.NewQuotesRequest()}
	var names []string
	var list page
	for _, e := range papers.Experiments() {
		names = append(names, e.Name)
		if e.Empirical {
			e.Summary += " (with a FILE)"
		}
		list.row("", e.Name, e.Summary)
	}
	cmd := &cobra.Command{
		Use:     "papers [FILE]",
		Short:   "Rerun the experiments of the papers",
		Long:    "Papers reruns experiments that docs/validation.md discusses: with a FILE of quotes\nthose that need one, and else the others.\n\n" + list.String(),
		Example: "  mcbench bench papers --experiment gobet --detail\n  mcbench bench papers --experiment schemes --paths 1e4\n  mcbench bench papers examples/dax-2002-07-05.csv --experiment date-islyayev",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			experiments, err := p.choose(args)
			if err != nil {
				return err
			}
			return a.withDevice(cmd.Context(), p.device, func(d device.Device) error {
				p.setup.Device, p.setup.Seed = d, p.device.Seed
				return p.run(cmd.Context(), experiments)
			})
		},
	}
	ks := &request.Keys{}
	request.ChoiceKey(ks, &p.only, "experiment", names, "the one to run (default all)")
	ks.Bool(&p.detail, "detail", "also print the tables that others sum up")
	request.WholeKey(ks, &p.setup.Paths, "paths", 2, limit.Paths, "of each simulation (default 262144)")
	request.WholeKey(ks, &p.setup.Seeds, "seeds", 1, 10_000, "that each optimiser tries (default 2)")
	ks.File(&p.quotes.Path, "quotes", "the FILE, as a flag")
	addFlags(cmd, ks)
	addFlags(cmd, &p.quotes.Keys)
	ks = &request.Keys{}
	p.device.DeclareDevice(ks, service.DeviceHelp)
	p.device.DeclareSeed(ks)
	addFlags(cmd, ks)
	return cmd
}

// choose reads the file, if there is one, and returns the experiments to run.
func (p *papersCommand) choose(args []string) ([]papers.Experiment, error) {
	if len(args) > 0 {
		if p.quotes.Path != "" {
			return nil, usagef("a file and --quotes are both given; use one")
		}
		p.quotes.Path = args[0]
	}
	hasFile := p.quotes.Path != ""
	experiments := slices.DeleteFunc(papers.Experiments(), func(e papers.Experiment) bool {
		return p.only != "" && e.Name != p.only || p.only == "" && e.Empirical != hasFile
	})
	if experiments[0].Empirical != hasFile {
		if hasFile {
			return nil, usagef("the experiment %s takes no file of quotes", p.only)
		}
		return nil, usagef("the experiment %s needs a file of quotes", p.only)
	}
	if !hasFile {
		return experiments, nil
	}
	days, err := p.service.Quotes(p.quotes)
	for _, day := range days {
		p.setup.Days = append(p.setup.Days, day.Surface)
	}
	return experiments, err
}

func (p *papersCommand) run(ctx context.Context, experiments []papers.Experiment) error {
	bar := p.Begin("rerunning")
	defer bar.Stop()
	for i, e := range experiments {
		bar.Set(int64(i), int64(len(experiments)))
		tables, err := e.Run(ctx, p.setup)
		if err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
		for _, table := range tables {
			if p.detail || !table.Detail {
				if err := p.showTable(table); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *papersCommand) showTable(table papers.Table) error {
	var text page
	var objects []map[string]any
	text.row(table.Title)
	text.row(strings.Fields(strings.ToUpper(strings.Join(table.Columns, " ")))...)
	for _, row := range table.Rows {
		object, cells := map[string]any{"table": table.Name}, make([]string, len(row))
		for i, cell := range row {
			switch object[table.Columns[i]] = cell; cell := cell.(type) {
			case nil:
				cells[i] = "-"
			case float64:
				cells[i] = strconv.FormatFloat(cell, 'g', 3, 64)
				if cell >= 999.5 && cell < 1e9 {
					cells[i] = strconv.FormatFloat(cell, 'f', 0, 64)
				}
			default:
				cells[i] = fmt.Sprint(cell)
			}
		}
		text.row(cells...)
		objects = append(objects, object)
	}
	text.row()
	return show(p.app, &text, objects...)
}
