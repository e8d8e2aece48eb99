package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

type modelJSON struct {
	Name       string          `json:"name"`
	Summary    string          `json:"summary"`
	Parameters []parameterJSON `json:"parameters"`
	Methods    []string        `json:"methods"`
	Schemes    []string        `json:"schemes"`
}

type parameterJSON struct {
	Name      string   `json:"name"`
	Meaning   string   `json:"meaning"`
	Min       *float64 `json:"min"` // null for no bound
	Max       *float64 `json:"max"`
	FitMin    float64  `json:"fit_min"`
	FitMax    float64  `json:"fit_max"`
	Piecewise bool     `json:"piecewise"`
}

func newModelsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "models",
		Short:   "List the models with their parameters, methods and schemes",
		Example: "  mcbench models",
		RunE: func(*cobra.Command, []string) error {
			var list []modelJSON
			var p page
			for i, model := range sim.Models() {
				if i > 0 {
					p.row()
				}
				info := model.Info()
				m := modelJSON{Name: info.Name, Summary: info.Summary, Methods: texts(pricer.Methods(model)), Schemes: texts(info.Schemes)}
				p.row(m.Name + ": " + m.Summary)
				p.row("", "PARAMETER", "VALID", "FITTED IN", "MEANING")
				for _, q := range info.Parameters {
					m.Parameters = append(m.Parameters, parameterJSON{q.Name, q.Meaning, finite(q.Min), finite(q.Max), q.FitMin, q.FitMax, q.Piecewise})
					if q.Piecewise {
						q.Meaning += "; piecewise as in " + q.Name + "=a/b/c,times=t1/t2"
					}
					p.row("", q.Name, formatRange(q.Min, q.Max), formatRange(q.FitMin, q.FitMax), q.Meaning)
				}
				p.row(fmt.Sprintf("  methods: %s; schemes: %s", join(m.Methods), join(m.Schemes)))
				list = append(list, m)
			}
			return show(a, &p, list...)
		},
	}
}

func finite(x float64) *float64 {
	if math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// ofAnyModel returns the names that some built-in model has, each once.
func ofAnyModel[S ~string](names func(sim.Model) []S) []S {
	var all []S
	for _, model := range sim.Models() {
		for _, name := range names(model) {
			if !slices.Contains(all, name) {
				all = append(all, name)
			}
		}
	}
	return all
}

func modelNames() []string {
	return ofAnyModel(func(m sim.Model) []string { return []string{m.Info().Name} })
}

func methodNames() []pricer.Method { return ofAnyModel(pricer.Methods) }

func schemeNames() []sim.Scheme {
	return ofAnyModel(func(m sim.Model) []sim.Scheme { return m.Info().Schemes })
}

// parameterNames returns those of one model, or for "" of any.
func parameterNames(model string) []string {
	return ofAnyModel(func(m sim.Model) (names []string) {
		if info := m.Info(); model == "" || model == info.Name {
			names = info.Names()
		}
		return names
	})
}
