package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

func newModelsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "models",
		Short:   "List the models with their parameters, methods and schemes",
		Example: "  mcbench models",
		RunE: func(*cobra.Command, []string) error {
			models := service.Models()
			var p page
			for i, m := range models {
				if i > 0 {
					p.row()
				}
				describeModel(&p, m)
			}
			return show(a, &p, models...)
		},
	}
}

func describeModel(p *page, m service.ModelJSON) {
	p.row(m.Name + ": " + m.Summary)
	p.row("", "PARAMETER", "VALID", "FITTED IN", "MEANING")
	for _, q := range m.Parameters {
		if q.Piecewise {
			q.Meaning += "; piecewise as in " + q.Name + "=a/b/c,times=t1/t2"
		}
		valid := formatRange(*cmp.Or(q.Min, new(math.Inf(-1))), *cmp.Or(q.Max, new(math.Inf(1))))
		p.row("", q.Name, valid, formatRange(q.FitMin, q.FitMax), q.Meaning)
	}
	p.row(fmt.Sprintf("  methods: %s; schemes: %s", words.Join(m.Methods), words.Join(m.Schemes)))
}
