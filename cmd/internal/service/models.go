package service

import (
	"math"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// ModelJSON describes a model.
type ModelJSON struct {
	Name       string          `json:"name"`
	Summary    string          `json:"summary"`
	Parameters []ParameterJSON `json:"parameters"`
	Methods    []string        `json:"methods"`
	Schemes    []string        `json:"schemes"`
}

// ParameterJSON describes a parameter of a model.
type ParameterJSON struct {
	Name      string   `json:"name"`
	Meaning   string   `json:"meaning"`
	Min       *float64 `json:"min"` // null for no bound
	Max       *float64 `json:"max"`
	FitMin    float64  `json:"fit_min"`
	FitMax    float64  `json:"fit_max"`
	Piecewise bool     `json:"piecewise"`
}

// Models lists the built-in models.
func Models() (list []ModelJSON) {
	for _, model := range sim.Models() {
		info := model.Info()
		m := ModelJSON{Name: info.Name, Summary: info.Summary, Methods: words.Texts(pricer.Methods(model)), Schemes: words.Texts(info.Schemes)}
		for _, p := range info.Parameters {
			m.Parameters = append(m.Parameters, ParameterJSON{p.Name, p.Meaning, finite(p.Min), finite(p.Max), p.FitMin, p.FitMax, p.Piecewise})
		}
		list = append(list, m)
	}
	return list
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

// once returns a function that gives copies of a list which is made on the first call. Every request asks for these.
func once[S ~string](names func(sim.Model) []S) func() []S {
	list := sync.OnceValue(func() []S { return ofAnyModel(names) })
	return func() []S { return slices.Clone(list()) }
}

var (
	modelNames  = once(func(m sim.Model) []string { return []string{m.Info().Name} })
	methodNames = once(pricer.Methods)
	schemeNames = once(func(m sim.Model) []sim.Scheme { return m.Info().Schemes })
)

// ModelNames returns those of the built-in models.
func ModelNames() []string { return modelNames() }

// SchemeNames returns the schemes that some model has.
func SchemeNames() []sim.Scheme { return schemeNames() }

// parameterNames returns those of one model, or for "" of any.
func parameterNames(model string) []string {
	return ofAnyModel(func(m sim.Model) (names []string) {
		if info := m.Info(); model == "" || model == info.Name {
			names = info.Names()
		}
		return names
	})
}
