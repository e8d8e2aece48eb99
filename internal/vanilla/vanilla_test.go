package vanilla

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/sim"
)

func TestMethodsOfAModel(t *testing.T) {
	const transforms = "exact cos quad fft fft-otm"
	for _, c := range []struct {
		model sim.Model
		want  string
	}{
		{sim.Heston{}, transforms},
		{sim.TDHeston{}, transforms + " expansion"},
		{sim.MSV{}, "exact expansion"},
		{&sim.CEV{}, "exact expansion expansion2 expansion3 expansion3-normal averaged"},
		{sim.LocalVol{}, "exact"},
		{sim.SLV{}, ""},
		{struct{ sim.TDHeston }{}, transforms},
		{struct{ sim.CEV }{}, ""},
		{(*sim.Heston)(nil), ""},
		{nil, ""},
	} {
		var names []string
		for _, m := range Methods(c.model) {
			names = append(names, m.Name)
		}
		if _, exact := Find(c.model, Exact); strings.Join(names, " ") != c.want || exact != (c.want != "") {
			t.Errorf("%T has the methods %q, want %q", c.model, names, c.want)
		}
	}
}

func TestRoughAgreesWithPrice(t *testing.T) {
	smile := Smile{Maturity: 0.5, Interest: 0.02, Strikes: []float64{0.9, 1.1}}
	for _, zero := range sim.Models() {
		model := facts.Of(zero).Example.(sim.Model)
		for _, name := range expansion.Methods(model) {
			if _, ok := Find(model, name); !ok {
				t.Errorf("the table lacks %s for %T", name, model)
			}
		}
		for _, m := range slices.DeleteFunc(Methods(model), func(m Method) bool { return m.Rough == nil }) {
			want, _, err := m.Price(t.Context(), model, smile)
			if err != nil {
				t.Fatal(err)
			}
			got, err := m.Rough(t.Context(), model, []Smile{smile})
			if err != nil || !slices.EqualFunc(got[0], want, func(x, y float64) bool { return math.Abs(x-y) < 1e-5 }) {
				t.Errorf("%T by %s: got %v and %v, want %v", model, m.Name, got, err, want)
			}
		}
	}
}
