package analytic

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/american"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// promised is the error of an American price, as a share of the spot, beyond which it has a warning.
const promised = 1e-6

// American returns the option of a contract that is a call or a put with early exercise.
func American(c contract.Contract) (o american.Option, ok bool) {
	if c.Exercise == nil || c.Exercise.Option == nil {
		return o, false
	}
	o = american.Option{Type: market.Put, Strike: c.Exercise.Option.Strike, Maturity: c.Maturity, Payment: c.Payment}
	if c.Exercise.Option.Intrinsic(1, 0) > 0 {
		o.Type = market.Call
	}
	if !c.Exercise.Anytime {
		o.Dates = c.OwnDates()
	}
	return o, true
}

// americanMethod returns the one method that prices early exercise, if that is the pricer's and the model has it.
func (p Pricer) americanMethod(model sim.Model) (vanilla.Method, error) {
	method, err := findMethod(model, p.Method)
	switch {
	case err != nil:
		return method, err
	case reflect.Indirect(reflect.ValueOf(model)).Type() != reflect.TypeFor[sim.BlackScholes]():
		return method, fmt.Errorf("american: method %s cannot price early exercise under %s; use %s, or %s under black-scholes", method.Name, model.Info().Name, simulation, vanilla.Exact)
	case method.Name != vanilla.Exact:
		return method, fmt.Errorf("american: method %s cannot price early exercise; use %s or %s", method.Name, vanilla.Exact, simulation)
	}
	return method, nil
}

func (s scenario) sigma() float64 { return sim.Values(s.model)[0] }

// american prices an option with early exercise.
func (p Pricer) american(ctx context.Context, s scenario, o american.Option) (Result, error) {
	method, err := p.americanMethod(s.model)
	if err != nil {
		return Result{}, err
	}
	if !o.Early(s.market) { // its Greeks are the European ones too, even at a rate of 0, where early exercise begins
		c := contract.European(o.Type, o.Strike, o.Maturity)
		c.Payment = o.Payment
		return p.european(ctx, s, c)
	}
	began := time.Now()
	base, err := o.Solve(ctx, s.market, s.sigma())
	if err != nil {
		return Result{}, err
	}
	if math.IsNaN(base.Price+base.Delta) || math.IsInf(base.Price, 0) {
		return Result{}, fmt.Errorf("american: method %s gives %v at the strike %v and the spot %v", method.Name, base.Price, o.Strike, s.market.Spot)
	}
	r := Result{Price: base.Price, Accuracy: promised, Device: method.Device}
	if base.Error > promised*max(s.market.Spot, base.Price) {
		r.Accuracy = base.Error / s.market.Spot
		r.Warnings = append(r.Warnings, fmt.Sprintf("the finite differences reached their limit of work, so the price may be off by %.1g", base.Error))
	}
	if p.Greeks {
		err = r.addAmericanGreeks(ctx, s, o, base)
	}
	r.Elapsed = time.Since(began)
	return r, err
}

// addAmericanGreeks takes delta and gamma from the solution, and the others from differences.
func (r *Result) addAmericanGreeks(ctx context.Context, s scenario, o american.Option, base american.Solution) error {
	derivative := func(name string, step float64, shift func(x float64, to *scenario) bool) (float64, error) {
		slopes, err := s.along([]sample{{base.Price, base.Noise}}, step, shift, func(to scenario) ([]sample, error) {
			moved, err := aged(o, to.elapsed).Resolve(ctx, to.market, to.sigma(), base)
			return []sample{{moved.Price, moved.Noise}}, err
		}).first()
		if err != nil {
			return 0, err
		}
		r.Warnings = append(r.Warnings, slopes[0].doubts(name, s.market.Spot)...)
		return slopes[0].value, nil
	}
	dates := append(slices.Clone(o.Dates), o.Maturity)
	if o.Payment != nil {
		dates = append(dates, o.Payment(o.Maturity))
	}
	width := min(max(s.sigma()*math.Sqrt(o.Maturity), 1e-4), 1)
	sigma := sim.Parameters(s.model)[0]
	g := &Greeks{Delta: base.Delta, Gamma: base.Gamma, Parameters: map[string]float64{}}
	var err error
	rateStep := min(width/16/o.Maturity, 0.004)
	if g.Rate, err = derivative("rate", rateStep, shiftRate); err != nil {
		return err
	}
	inputs, warnings := s.curveInputs(rateStep, o.Maturity, slices.Max(dates))
	r.Warnings = append(r.Warnings, warnings...)
	for _, in := range inputs {
		slope := 0.0
		if in.shift != nil {
			if slope, err = derivative(in.name, in.step, in.shift); err != nil {
				return err
			}
		}
		in.store(g, slope)
	}
	if g.Theta, err = derivative("theta", o.Maturity/32, s.shiftTime(dates...)); err != nil {
		return err
	}
	step, shift := s.shiftParameter(0, sigma)
	g.Parameters[sigma.Name], err = derivative(sigma.Name, step/4, shift)
	r.Greeks = g
	return err
}

// aged returns the option with its dates so many years nearer.
func aged(o american.Option, years float64) american.Option {
	nearer := o
	nearer.Maturity, nearer.Dates = o.Maturity-years, slices.Clone(o.Dates)
	for i := range nearer.Dates {
		nearer.Dates[i] -= years
	}
	if o.Payment != nil {
		nearer.Payment = func(t float64) float64 {
			own := t + years
			if o.Dates == nil { // the lags stay at both ends, or theta would see the days of the week go by
				own = t / nearer.Maturity * o.Maturity
			}
			return t + o.Payment(own) - own
		}
	}
	return nearer
}
