package pricer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

// Analytic prices European options without simulation. The zero value works.
type Analytic struct {
	Method Method // empty takes Exact
}

// analyticDevice is the device of a method that is ordinary Go.
const analyticDevice = "cpu"

var transformMethods = map[Method]func(context.Context, sim.Transform, float64, []float64) ([]float64, error){
	Exact: fourier.Exact, COS: fourier.COS, Quadrature: fourier.Quad,
}

// Price returns the product's value today.
func (a Analytic) Price(ctx context.Context, m market.Market, model sim.Model, product Product) (Result, error) {
	began, method := time.Now(), cmp.Or(a.Method, Exact)
	c, err := checkInputs(m, model, product)
	if err != nil {
		return Result{}, err
	}
	if methods := Methods(model); !slices.Contains(methods, method) {
		return Result{}, fmt.Errorf("%s: method is %q, must be one of %s", model.Info().Name, method, joinMethods(methods))
	}
	if method == Simulation {
		return Result{}, fmt.Errorf("method %s belongs to MonteCarlo, not to Analytic", method)
	}
	option, ok := reflect.Indirect(reflect.ValueOf(product)).Interface().(European)
	if !ok {
		return Result{}, fmt.Errorf("%s: method %s prices european options only; use %s", c.name, method, Simulation)
	}
	forward := m.Forward(option.Maturity)
	outOfMoney, err := transformMethods[method](ctx, model.(sim.Transform), option.Maturity, []float64{option.Strike / forward})
	if err != nil {
		return Result{}, err
	}
	intrinsic := max(option.Type.Sign()*(forward-option.Strike), 0)
	price := m.Discount(option.Maturity) * (intrinsic + forward*outOfMoney[0])
	if math.IsNaN(price) || math.IsInf(price, 0) {
		return Result{}, fmt.Errorf("the price overflows: the forward is %v", forward)
	}
	return Result{Price: price, Method: method, Device: analyticDevice, Elapsed: time.Since(began)}, nil
}

func joinMethods(methods []Method) string {
	names := make([]string, len(methods))
	for i, m := range methods {
		names[i] = string(m)
	}
	return strings.Join(names, ", ")
}
