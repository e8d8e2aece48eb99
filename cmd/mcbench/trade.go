package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const defaultProduct = "european"

// marketSpec is what the flags or a book's row say of the market. Nil is not given.
type marketSpec struct{ spot, rate, dividend *float64 }

// over returns m with what was given in place of its own values.
func (s marketSpec) over(m market.Market) market.Market {
	if s.spot != nil {
		m.Spot = *s.spot
	}
	if s.rate != nil {
		m.Rate = market.FlatCurve(*s.rate)
	}
	if s.dividend != nil {
		m.Dividend = market.FlatCurve(*s.dividend)
	}
	return m
}

// marketKey is equal for specs that say the same.
func (s marketSpec) marketKey() (key string) {
	for _, x := range []*float64{s.spot, s.rate, s.dividend} {
		if key += ";"; x != nil {
			key += strconv.FormatFloat(*x, 'x', -1, 64)
		}
	}
	return key
}

// spec is what the flags or a book's row say of a trade. A zero value is not given.
type spec struct {
	marketSpec
	model    string
	params   map[string]sim.Piecewise
	maturity *float64
	product  string
	script   *pricer.Script // in place of the product
	terms    map[string]string
	method   pricer.Method
}

// addShorthands puts a strike and a type that were given on their own among the terms.
func (s *spec) addShorthands(strike *float64, typ string) error {
	if s.terms == nil {
		s.terms = map[string]string{}
	}
	if strike != nil {
		if listed, ok := s.terms["strike"]; ok {
			if x, err := parseNumber(listed); err != nil || x != *strike {
				return fmt.Errorf("strike is %v, but the terms say %.40q; give it once", *strike, listed)
			}
		}
		s.terms["strike"] = strconv.FormatFloat(*strike, 'g', -1, 64)
	}
	if typ != "" {
		var own, other market.OptionType
		if err := own.UnmarshalText([]byte(typ)); err != nil {
			return err
		}
		if listed, ok := s.terms["type"]; ok && (other.UnmarshalText([]byte(listed)) != nil || other != own) {
			return fmt.Errorf("type is %v, but the terms say %.40q; give it once", own, listed)
		}
		s.terms["type"] = own.String()
	}
	return nil
}

// or returns a row with what it lacks taken from the flags. Terms are taken one
// by one; a row that names its product takes only those that the product has.
func (s spec) or(flags spec) spec {
	if s.product == "" && s.script == nil {
		s.script = flags.script
	}
	own, known := s.terms, []string(nil)
	if len(flags.terms) > 0 {
		known = s.termNames()
	}
	s.model, s.product, s.method = cmp.Or(s.model, flags.model), cmp.Or(s.product, flags.product), cmp.Or(s.method, flags.method)
	s.spot, s.rate, s.dividend = cmp.Or(s.spot, flags.spot), cmp.Or(s.rate, flags.rate), cmp.Or(s.dividend, flags.dividend)
	s.maturity = cmp.Or(s.maturity, flags.maturity)
	if s.params == nil {
		s.params = flags.params
	}
	s.terms = map[string]string{}
	for name, value := range flags.terms {
		if slices.Contains(known, name) {
			s.terms[name] = value
		}
	}
	if _, lent := s.terms["strike"]; lent && s.script == nil && own["strike"] == "" {
		if _, err := pricer.NewProduct(s.product, 1, own); err == nil {
			delete(s.terms, "strike") // a floating strike is not a missing one
		}
	}
	maps.Copy(s.terms, own)
	return s
}

// missingError names what a trade needs and was not given.
type missingError string

func (e missingError) Error() string { return "--" + string(e) + " is required" }

// trade is a spec that has been checked.
type trade struct {
	market  market.Market
	model   sim.Model
	product pricer.Product
	method  pricer.Method
	doubts  []string // about the fit at this maturity
}

// trade builds the trade. A fit, if there is one, gives the model and the market
// where the spec does not.
func (s spec) trade(fit *calib.Fit) (t trade, err error) {
	var fitted bool
	if t.model, fitted, err = s.buildModel(fit); err != nil {
		return t, err
	}
	switch {
	case fit != nil:
		t.market = fit.Market
	case s.spot == nil:
		return t, missingError("spot")
	}
	if s.maturity == nil {
		return t, missingError("maturity")
	}
	if fitted {
		t.doubts = fit.WarningsAt(*s.maturity)
	}
	t.market, t.method = s.over(t.market), s.method
	t.product, err = s.newProduct(*s.maturity, s.terms)
	return t, cmp.Or(t.market.Validate(), err)
}

// buildModel also says whether the model owes any parameter to the fit. Parameters
// that the spec gives replace the fit's, and a complete list needs none of them.
func (s spec) buildModel(fit *calib.Fit) (model sim.Model, fitted bool, err error) {
	if fit == nil {
		if s.model == "" {
			return nil, false, missingError("model")
		}
		model, err = sim.New(s.model, s.params)
		return model, false, err
	}
	if s.params == nil {
		return fit.Model, true, s.checkModel(fit)
	}
	if model, err = sim.New(cmp.Or(s.model, fit.Model.Info().Name), s.params); err == nil || s.checkModel(fit) != nil {
		return model, false, err
	}
	model, err = withParams(fit.Model, s.params)
	return model, true, err
}

// checkModel refuses a model that is not the fit's.
func (s spec) checkModel(fit *calib.Fit) error {
	if name := fit.Model.Info().Name; s.model != "" && s.model != name {
		return fmt.Errorf("model is %.40q, but the fit is of %s", s.model, name)
	}
	return nil
}

// withParams returns a built-in model with some of its parameters replaced.
func withParams(model sim.Model, params sim.Params) (sim.Model, error) {
	merged := sim.ParamsOf(model)
	maps.Copy(merged, params)
	return sim.New(model.Info().Name, merged)
}

// checkMethod says whether the trade's method and a scheme apply to it, without pricing it.
func (t trade) checkMethod(scheme sim.Scheme) error {
	if t.method == pricer.Simulation {
		_, err := sim.ChooseScheme(t.model, scheme)
		return err
	}
	return dryRun(func(ctx context.Context) error {
		_, err := t.price(ctx, pricer.MonteCarlo{})
		return err
	})
}

// price takes only Greeks from mc if the method is deterministic.
func (t trade) price(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
	if t.method == pricer.Simulation {
		return mc.Price(ctx, t.market, t.model, t.product)
	}
	return pricer.Analytic{Method: t.method, Greeks: mc.Greeks}.Price(ctx, t.market, t.model, t.product)
}
