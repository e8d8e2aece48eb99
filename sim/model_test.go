package sim_test

import (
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
	for _, row := range append(reference.Vanillas(), reference.Exotics()...) {
		m, err := sim.New(row.Model, row.Params)
		if err != nil {
			t.Fatal(err)
		}
		for i, p := range m.Info().Parameters {
			if got := sim.Values(m)[i]; got != row.Params[p.Name] {
				t.Errorf("%s: %s is %v, want %v", row.Model, p.Name, got, row.Params[p.Name])
			}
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
		{failure(sim.New("sabr", nil)), `model is "sabr", must be one of black-scholes, merton, heston, bates`},
		{failure(sim.New("heston", params{"sigma": 1})), `heston: unknown parameter "sigma", must be one of v0, kappa, theta, xi, rho`},
		{failure(sim.New("merton", params{"sigma": 1, "mu_j": 0})), "merton: no value for lambda, sigma_j; the parameters are sigma, lambda, mu_j, sigma_j"},
		{failure(sim.New("black-scholes", params{"sigma": math.Inf(1)})), "black-scholes: sigma is +Inf, must be in [0, 10]"},
	} {
		if c.err == nil || c.err.Error() != c.want {
			t.Errorf("got error %v, want %s", c.err, c.want)
		}
	}
}
