package sim

import (
	"math/cmplx"
	"reflect"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/facts"
)

var flatSurface = facts.Surface{Short: 0.2, Middle: 0.2, Long: 0.2, Skew: -1, Large: true}

func TestFactsNameRealParameters(t *testing.T) {
	for _, m := range Models() {
		sheet := facts.Of(m)
		if err := Validate(sheet.Example.(Model)); err != nil {
			t.Errorf("the example is invalid: %v", err)
		}
		check := func(owner Model, name string) {
			if !slices.Contains(owner.Info().Names(), name) {
				t.Errorf("%T names %q, which %T lacks", m, name, owner)
			}
		}
		for _, c := range sheet.Feller {
			check(m, c.Kappa)
			check(m, c.Theta)
			check(m, c.Xi)
		}
		for _, bounds := range []map[string][2]float64{sheet.Search.ExactBounds, sheet.Search.ExpansionBounds} {
			for name := range bounds {
				check(m, name)
			}
		}
		for _, n := range sheet.Nested {
			for name, renamed := range n.Renamed {
				check(n.Model.(Model), name)
				check(m, renamed)
			}
			for added, name := range n.Copies {
				check(n.Model.(Model), name)
				check(m, added)
			}
			lists := []facts.Values{n.Same}
			if n.Near != nil {
				lists = append(lists, n.Near(facts.Values{}, flatSurface)...)
			}
			for _, values := range lists {
				for name := range values {
					check(m, name)
				}
			}
		}
	}
}

func TestNestedModelsHaveTheSameTransform(t *testing.T) {
	for _, m := range Models() {
		if _, ok := m.(Transform); !ok {
			continue
		}
		sheet := facts.Of(m)
		for _, n := range sheet.Nested {
			simpler, params := facts.Of(n.Model).Example.(Transform), ParamsOf(sheet.Example.(Model))
			for name, value := range ParamsOf(simpler) {
				if renamed, ok := n.Renamed[name]; ok {
					name = renamed
				}
				params[name] = value
			}
			for added, name := range n.Copies {
				params[added] = ParamsOf(simpler)[name]
			}
			for name, x := range n.Same {
				params[name] = Piecewise{x}
			}
			larger, err := WithParams(m, params)
			if err != nil {
				t.Fatal(err)
			}
			if got, want := larger.(Transform).Cumulant(0.5+3i, 1), simpler.Cumulant(0.5+3i, 1); !(cmplx.Abs(got-want) < 1e-12) {
				t.Errorf("%+v has the cumulant %v, but %+v has %v", larger, got, simpler, want)
			}
		}
	}
}

// tilted embeds Bates, but need not have its dynamics.
type tilted struct {
	Bates
	Tilt float64
}

func (m tilted) Info() Info {
	return Info{Name: "tilted", Parameters: append(m.Bates.Info().Parameters, Parameter{Name: "tilt", Max: 1, FitMax: 0.5})}
}

func TestEmbeddingInheritsNoFacts(t *testing.T) {
	for _, m := range []Model{tilted{}, &tilted{}} {
		sheet := facts.Of(m)
		_, noView := sheet.View()
		_, _, noLaw := Weighted(m, []float64{1}, []float64{1}, false)
		if Gradient(m) != nil || sheet.Nested != nil || noView == nil || noLaw == nil {
			t.Errorf("%T has facts of Bates", m)
		}
		// What goes by a parameter's name still applies.
		want := []float64{0.04, 1.5, 0.04, 0.3, -0.7, 1, -0.1, 0.15, 0.25}
		if got := sheet.Example.(Model); reflect.TypeOf(got) != reflect.TypeOf(m) || !slices.Equal(Values(got), want) {
			t.Errorf("the example is %#v, want the values %v", got, want)
		}
		if guess := sheet.Guess(flatSurface); len(guess) != 8 || guess["lambda"] != 0.3 || len(sheet.Feller) != 1 {
			t.Errorf("the guess is %v, and the Feller conditions are %v", guess, sheet.Feller)
		}
	}
}
