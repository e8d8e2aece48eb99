package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/bench/papers"
	"github.com/pathwise/pathwise/device"
)

type papersCommand struct {
	*app
	device deviceFlags
	setup  papers.Setup
	only   string
	detail bool
}

func newPapersCommand(a *app) *cobra.Command {
	p := &papersCommand{app: a}
	var names []string
	var list page
	for _, e := range papers.Experiments() {
		names = append(names, e.Name)
		list.row("", e.Name, e.Summary)
	}
	cmd := &cobra.Command{
		Use:     "papers",
		Short:   "Rerun the experiments of the papers",
		Long:    "Papers reruns these experiments, which docs/validation.md discusses:\n\n" + list.String(),
		Example: "  mcbench bench papers --experiment gobet --detail\n  mcbench bench papers --experiment schemes --paths 1e4",
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return p.device.with(func(d device.Device) error {
				p.setup.Device, p.setup.Seed = d, p.device.seed
				return p.run(cmd.Context())
			})
		},
	}
	f := flagSet{cmd}
	choiceFlag(f, &p.only, "experiment", names, "the one to run (default all)")
	cmd.Flags().BoolVar(&p.detail, "detail", false, "also print the tables that others sum up")
	wholeFlag(f, &p.setup.Paths, "paths", 2, maxPaths, "of each simulation (default 262144)")
	p.device.declareDevice(f, deviceHelp)
	p.device.declareSeed(f)
	return cmd
}

func (p *papersCommand) run(ctx context.Context) error {
	experiments := slices.DeleteFunc(papers.Experiments(), func(e papers.Experiment) bool { return p.only != "" && e.Name != p.only })
	bar := p.startProgress("rerunning")
	defer bar.stop()
	for i, e := range experiments {
		bar.set(int64(i), int64(len(experiments)))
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
