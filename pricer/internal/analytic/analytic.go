// Package analytic prices the contracts that have a closed form, and differentiates their prices.
package analytic

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/curves"
	"github.com/pathwise/pathwise/sim"
)

// Pricer prices by one of a model's deterministic [Methods].
type Pricer struct {
	Method string
	Greeks bool
	// Slack, if not zero, is the share of the spot by which the price of a geometric average may be off. That makes it far quicker.
	Slack float64
}

// Result is a price, and how it was found.
type Result struct {
	Price    float64
	Accuracy float64 // as a share of the spot, if that is well above rounding
	Greeks   *Greeks
	Device   string
	Elapsed  time.Duration
	Warnings []string
}

// Greeks are those of package pricer, without errors.
type Greeks struct {
	Delta, Gamma, Theta, Rate float64
	Parameters                map[string]float64
	RateNodes                 []float64 // for each node of the rate curve
	Dividends                 []float64 // for each of curves.Dividends
}

// Check reports whether the model has the method, and the method a formula for the contract.
func (p Pricer) Check(m market.Market, model sim.Model, c contract.Contract) error {
	if _, ok := American(c); ok {
		_, err := p.americanMethod(model)
		return err
	}
	option, err := p.strip(model, c)
	if err != nil {
		return err
	}
	_, err = option.underlying(newScenario(m, model))
	return err
}

// Price returns a contract's value today. The market and the model are valid.
func (p Pricer) Price(ctx context.Context, m market.Market, model sim.Model, c contract.Contract) (r Result, err error) {
	if o, ok := American(c); ok {
		r, err = p.american(ctx, newScenario(m, model), o)
	} else {
		r, err = p.european(ctx, newScenario(m, model), c)
	}
	if err != nil {
		return Result{}, err
	}
	r.add(m.Rate, c.Unpaid)
	return r, nil
}

// european prices a contract that has no early exercise.
func (p Pricer) european(ctx context.Context, s scenario, c contract.Contract) (Result, error) {
	option, err := p.strip(s.model, c)
	if err != nil {
		return Result{}, err
	}
	results, err := p.results(ctx, s, option)
	if err != nil {
		return Result{}, err
	}
	return results[0], nil
}

// add adds the value of sums that are certain.
func (r *Result) add(rate market.Curve, sums []contract.Sum) {
	const instant = 1e-6 // the rate's integral is linear between the curve's nodes
	for _, sum := range sums {
		value := sum.Amount * rate.Discount(sum.Time)
		r.Price += value
		if g := r.Greeks; g != nil && sum.Time > 0 {
			h := min(instant, sum.Time)
			g.Rate -= sum.Time * value
			for i := range g.RateNodes {
				g.RateNodes[i] -= value * curves.Tent(rate.Times(), i).Integral(sum.Time)
			}
			g.Theta += value * (rate.Integral(sum.Time) - rate.Integral(sum.Time-h)) / h
		}
	}
}

func (p Pricer) strip(model sim.Model, c contract.Contract) (*optionStrip, error) {
	method, err := findMethod(model, p.Method)
	switch form := c.ClosedForm; {
	case err != nil:
		return nil, err
	case form == nil:
		return nil, fmt.Errorf("%s: method %s prices european options only, apart from digitals, geometric averages and american options under black-scholes; use %s", c.Name, method.Name, simulation)
	case form.GeometricMean && p.Slack > 0 && method.Kind == vanilla.Transform:
		return onGeometricMean(slacken(method, p.Slack), c), nil
	case form.GeometricMean:
		return onGeometricMean(method, c), nil
	}
	option := onSpot(method, c.Maturity, c.PaidAt(c.Maturity)).with(c.ClosedForm.Type, c.ClosedForm.Strike)
	if c.ClosedForm.Digital {
		option.digital, option.amountPower, option.accrual = true, 0, 0
	}
	return option, nil
}

// European is a valid European option.
type European struct {
	Type             market.OptionType
	Strike, Maturity float64
}

// PriceAll prices many options. Those of one maturity share their work.
func (p Pricer) PriceAll(ctx context.Context, m market.Market, model sim.Model, options []European) ([]Result, error) {
	method, err := findMethod(model, p.Method)
	if err != nil {
		return nil, err
	}
	var maturities []float64
	members := map[float64][]int{}
	for i, option := range options {
		if members[option.Maturity] == nil {
			maturities = append(maturities, option.Maturity)
		}
		members[option.Maturity] = append(members[option.Maturity], i)
	}
	results := make([]Result, len(options))
	for _, t := range maturities {
		strip := onSpot(method, t, t)
		for _, i := range members[t] {
			strip.with(options[i].Type, options[i].Strike)
		}
		some, err := p.results(ctx, newScenario(m, model), strip)
		if err != nil {
			return nil, err
		}
		for k, i := range members[t] {
			results[i] = some[k]
		}
	}
	return results, nil
}

// results prices each option of a strip.
func (p Pricer) results(ctx context.Context, s scenario, strip *optionStrip) ([]Result, error) {
	began := time.Now()
	pairs, warnings, err := strip.value(ctx, s)
	if err != nil {
		return nil, err
	}
	var greeks []Greeks
	var doubts [][]string
	if p.Greeks {
		if greeks, doubts, err = strip.greeks(ctx, s, pairs); err != nil {
			return nil, err
		}
	}
	results, elapsed := make([]Result, len(pairs)), time.Since(began)
	for i, pair := range pairs {
		results[i] = Result{Price: pair.of(strip.types[i]).value, Accuracy: strip.method.Accuracy, Device: strip.method.Device, Elapsed: elapsed, Warnings: warnings}
		if p.Greeks {
			results[i].Greeks, results[i].Warnings = &greeks[i], slices.Concat(warnings, doubts[i])
		}
	}
	return results, nil
}

// simulation is the name of the one method that is not in package vanilla's table.
const simulation = "mc"

func findMethod(model sim.Model, name string) (vanilla.Method, error) {
	if method, ok := vanilla.Find(model, name); ok {
		return method, nil
	}
	if name == simulation {
		return vanilla.Method{}, fmt.Errorf("method %s belongs to MonteCarlo, not to Analytic", name)
	}
	return vanilla.Method{}, fmt.Errorf("%s: method is %q, must be one of %s", model.Info().Name, name, strings.Join(Methods(model), ", "))
}

// Methods returns the names of all of a model's methods, with simulation first if it has that.
func Methods(model sim.Model) (names []string) {
	if _, ok := model.(sim.Dynamics); ok {
		names = append(names, simulation)
	}
	for _, m := range vanilla.Methods(model) {
		names = append(names, m.Name)
	}
	return names
}
