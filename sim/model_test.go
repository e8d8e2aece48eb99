package sim_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	model := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	lo, hi := model.Strip(1)
	fmt.Printf("moments of the spot are finite from order %.0f to %.0f\n", lo, hi)

	model.Rho = -1.4
	fmt.Println(sim.Validate(model))
	// Output:
	// moments of the spot are finite from order -9 to 34
	// heston: rho is -1.4, must be in [-1, 1]
}

func ExampleNew() {
	model, err := sim.New("black-scholes", sim.Params{"sigma": {0.2}})
	fmt.Printf("%#v %v\n", model, err)
	// Output: sim.BlackScholes{Sigma:0.2} <nil>
}

func TestInfoMatchesFields(t *testing.T) {
	for _, m := range sim.Models() {
		for i, p := range m.Info().Parameters {
			if field := reflect.TypeOf(m).Field(i).Name; !strings.EqualFold(field, strings.ReplaceAll(p.Name, "_", "")) {
				t.Errorf("%T: parameter %d is %s but the field is %s", m, i, p.Name, field)
			}
			if !slices.IsSorted([]float64{-math.MaxFloat64, p.Min, p.FitMin, p.FitMax, p.Max, math.MaxFloat64}) {
				t.Errorf("%T: bounds out of order: %+v", m, p)
			}
		}
	}
}

func TestNewAcceptsEveryReferenceRow(t *testing.T) {
	for _, row := range slices.Concat(reference.Vanillas(), reference.Exotics(), reference.Expansions()) {
		m, err := sim.New(row.Model, row.Params)
		if err != nil {
			t.Fatal(err)
		}
		if got := sim.ParamsOf(m); !reflect.DeepEqual(got, row.Params) {
			t.Errorf("%s: got %v, want %v", row.Model, got, row.Params)
		}
	}
}

// shifted stands for a model of another module, built on one of ours.
type shifted struct {
	sim.BlackScholes
	Label   string
	Shift   float64
	private float64
}

func (m shifted) Info() sim.Info {
	return sim.Info{Name: "shifted", Parameters: append(m.BlackScholes.Info().Parameters, sim.Parameter{Name: "shift", Max: 1})}
}

type undeclared struct {
	sim.BlackScholes
	Extra float64
}

type scalar float64

func (scalar) Info() sim.Info { return sim.Info{Name: "scalar"} }

func TestWithValuesCopies(t *testing.T) {
	original := &shifted{Label: "kept", private: 7}
	got, err := sim.WithValues(original, []float64{0.2, 0.5})
	want := &shifted{BlackScholes: sim.BlackScholes{Sigma: 0.2}, Label: "kept", Shift: 0.5, private: 7}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
	if values := sim.Values(original); !slices.Equal(values, []float64{0, 0}) {
		t.Errorf("the original changed to %v", values)
	}
}

func TestErrors(t *testing.T) {
	failure := func(_ sim.Model, err error) error { return err }
	type params = sim.Params
	var names []string
	for _, m := range sim.Models() {
		names = append(names, m.Info().Name)
	}
	for _, c := range []struct {
		err  error
		want string
	}{
		{sim.Validate(nil), "model is nil, must be a model such as sim.Heston"},
		{sim.Validate((*sim.Heston)(nil)), "model is nil, must be a model such as sim.Heston"},
		{sim.Validate(scalar(1)), "model has type sim_test.scalar, must be a struct or a pointer to one"},
		{sim.Validate(undeclared{}), "black-scholes: sim_test.undeclared has 2 exported float64 fields, must have one for each of its 1 parameters"},
		{sim.Validate(&sim.Bates{SigmaJ: math.NaN()}), "bates: sigma_j is NaN, must be in [0, 5]"},
		{sim.Validate(shifted{Shift: 2}), "shifted: shift is 2, must be in [0, 1]"},
		{failure(sim.WithValues(sim.Merton{}, []float64{1, 2})), "merton: got 2 values, must be 4 (sigma, lambda, mu_j, sigma_j)"},
		{failure(sim.New("sabr", nil)), `model is "sabr", must be one of ` + strings.Join(names, ", ")},
		{failure(sim.New("heston", params{"sigma": {1}})), `heston: unknown parameter "sigma", must be one of v0, kappa, theta, xi, rho`},
		{failure(sim.New("merton", params{"sigma": {1}, "mu_j": {0}})), "merton: no value for lambda, sigma_j; the parameters are sigma, lambda, mu_j, sigma_j"},
		{failure(sim.New("black-scholes", params{"sigma": {math.Inf(1)}})), "black-scholes: sigma is +Inf, must be in [0, 10]"},
		{failure(sim.New("black-scholes", params{"sigma": {1, 2}})), "black-scholes: sigma has 2 values, must have one"},
		{failure(sim.New("black-scholes", params{"sigma": {1}, "times": {1}})), `black-scholes: unknown parameter "times", must be one of sigma`},
		{sim.Validate(sim.SVJJ{MuV: 0.5, RhoJ: 2}), "svjj: rho_j times mu_v is 1, must be below 1 for the spot to have a mean"},
		{sim.Validate(sim.TDHeston{Xi: sim.Piecewise{1, 2}}), "td-heston: xi has 2 values, so times must have 1 break points, not 0"},
		{sim.Validate(sim.TDHeston{Rho: sim.Piecewise{0, 2}, Times: sim.Times{1}}), "td-heston: rho is 2, must be in [-1, 1]"},
		{sim.Validate(sim.TDHeston{Times: sim.Times{1, 1}}), "td-heston: times has 1 after 1, must be increasing and at most 1000"},
		{sim.Validate(sim.TDHeston{Times: sim.Times{math.NaN()}}), "td-heston: times has NaN after 0, must be increasing and at most 1000"},
		{sim.Validate(sim.TDHeston{Times: make(sim.Times, 256)}), "td-heston: times makes 257 pieces, the limit is 256"},
	} {
		if c.err == nil || c.err.Error() != c.want {
			t.Errorf("got error %v, want %s", c.err, c.want)
		}
	}
}

func TestPiecesAreValues(t *testing.T) {
	m := sim.TDHeston{V0: 0.1, Kappa: 2, Xi: sim.Piecewise{0.3, 0.4}, Rho: sim.Piecewise{-0.5}, Times: sim.Times{1}}
	var names []string
	for _, p := range sim.Parameters(m) {
		names = append(names, p.Name)
	}
	if got, want := fmt.Sprint(names, sim.Values(m)), "[v0 kappa theta xi[1] xi[2] rho] [0.1 2 0 0.3 0.4 -0.5]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}

	values := []float64{1, 2, 3, 4, 5, 6}
	got, err := sim.WithValues(m, values)
	values[3], m.Times[0] = 0, 0 // the copy shares neither
	want := sim.TDHeston{V0: 1, Kappa: 2, Theta: sim.Piecewise{3}, Xi: sim.Piecewise{4, 5}, Rho: sim.Piecewise{6}, Times: sim.Times{1}}
	if err != nil || !reflect.DeepEqual(got, want) || m.Xi[0] != 0.3 {
		t.Errorf("got %+v, %v from %+v, want %+v", got, err, m, want)
	}
}

func TestTimesCutAMaturity(t *testing.T) {
	times := sim.Times{1, 3}
	for maturity, want := range map[float64]string{0.5: "0+0.5 0.5+0 0.5+0 ", 3: "0+1 1+2 3+0 ", 7: "0+1 1+2 3+4 "} {
		got := ""
		for i := range times.Pieces() {
			start, length := times.Piece(i, maturity)
			got += fmt.Sprintf("%v+%v ", start, length)
		}
		if got != want {
			t.Errorf("maturity %v: got %s, want %s", maturity, got, want)
		}
	}
	if none, all, last := (sim.Piecewise{}).At(2), (sim.Piecewise{5}).At(2), (sim.Piecewise{5, 6, 7}).At(2); none != 0 || all != 5 || last != 7 {
		t.Errorf("piece 2 is %v, %v and %v, want 0, 5 and 7", none, all, last)
	}
}

func TestParamsInJSON(t *testing.T) {
	const text = `{"kappa":2,"rho":-0.5,"theta":[0.04,0.09],"times":1,"v0":0.1,"xi":0.3}`
	var params sim.Params
	if err := json.Unmarshal([]byte(text), &params); err != nil {
		t.Fatal(err)
	}
	m, err := sim.New("td-heston", params)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := json.Marshal(sim.ParamsOf(m)); err != nil || string(got) != text {
		t.Errorf("got %s, %v, want %s", got, err, text)
	}
	for _, bad := range []string{`"1"`, `null`, `[]`, `[1,null]`, `[[1]]`, `{}`} {
		if err := json.Unmarshal([]byte(`{"xi":`+bad+`}`), &params); err == nil {
			t.Errorf("%s was read as %v", bad, params["xi"])
		}
	}
}
