package service

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// DefaultProduct is that of a request which names none.
const DefaultProduct = "european"

// spec is what a request or a book's row says of a trade. A zero value is not given.
type spec struct {
	marketSpec
	model    string
	params   map[string]sim.Piecewise
	date     calendar.Date // of the valuation
	maturity *calendar.Time
	product  string
	script   *pricer.Script // in place of the product
	terms    map[string]string
	method   pricer.Method

	assets      []*asset // nil for one asset, whose model and market are the spec's own
	correlation correlation
}

func (s *spec) declareModel(ks *request.Keys, modelHelp, paramsHelp string) {
	request.ChoiceKey(ks, &s.model, "model", ModelNames(), modelHelp)
	request.PairsKey(ks, &s.params, "params", request.Pieces, func() []string { return parameterNames(s.model) }, paramsHelp)
}

func (s *spec) declareProduct(ks *request.Keys, scriptPath *string, termsHelp string) {
	request.ChoiceKey(ks, &s.product, "product", ProductNames(), "the product")
	ks.File(scriptPath, "script", "a Go file with your own payoff, instead of --product")
	request.PairsKey(ks, &s.terms, "terms", request.Verbatim, func() []string { return termNames(s.product) }, termsHelp)
}

// shorthands are the terms that are also keys of their own.
type shorthands struct {
	strike *float64
	typ    string
}

var shorthandKeys = []string{"strike", "type"}

func (s *shorthands) declare(ks *request.Keys, strikeHelp, typeHelp string) {
	ks.Number(&s.strike, "strike", strikeHelp)
	ks.Text(&s.typ, request.Name, "type", typeHelp, request.Offer(market.Call.String(), market.Put.String()))
}

// addShorthands puts a strike and a type that were given on their own among the terms.
func (s *spec) addShorthands(short shorthands) error {
	if s.terms == nil {
		s.terms = map[string]string{}
	}
	if short.strike != nil {
		if listed, ok := s.terms["strike"]; ok {
			if x, err := request.ParseNumber(listed); err != nil || x != *short.strike {
				return request.Errorf("strike", "strike is %v, but the terms say %.40q; give it once", *short.strike, listed)
			}
		}
		s.terms["strike"] = strconv.FormatFloat(*short.strike, 'g', -1, 64)
	}
	if short.typ != "" {
		var own, other market.OptionType
		if err := own.UnmarshalText([]byte(short.typ)); err != nil {
			return request.Wrong("type", err)
		}
		if listed, ok := s.terms["type"]; ok && (other.UnmarshalText([]byte(listed)) != nil || other != own) {
			return request.Errorf("type", "type is %v, but the terms say %.40q; give it once", own, listed)
		}
		s.terms["type"] = own.String()
	}
	return nil
}

// blameShorthand lays the fault of a term on the key that gave it.
func blameShorthand(err error, ks *request.Keys) error {
	if wrong, ok := errors.AsType[*request.Error](err); ok && wrong.Key == "terms" && slices.Contains(ks.Given(shorthandKeys...), wrong.Item) {
		wrong.Key, wrong.Item = wrong.Item, ""
	}
	return err
}

// Underlying is a model in its market, or a basket of them, until a maturity.
type Underlying struct {
	Market   market.Market
	Model    sim.Model     // nil if a trade file lists the assets
	Today    calendar.Date // zero if unknown
	Maturity float64

	Basket     *pricer.Basket // nil unless the trade is on an index
	Level      float64        // of the index today
	QuoteDates []string       // of each listed asset, in words; empty for one that has only parameters

	doubts []string // about the market, and the fit at this maturity
}

// ModelName returns that of the model, or those of the assets' models.
func (u Underlying) ModelName() string {
	if u.Model != nil {
		return u.Model.Info().Name
	}
	var names []string
	for _, a := range u.Basket.Assets {
		if name := a.Model.Info().Name; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return words.Join(names)
}

// Trade is a product on an underlying, validated.
type Trade struct {
	Underlying
	Product pricer.Product
	Method  pricer.Method

	schedule pricer.Schedule
}

// underlying builds the model and the market. A fit, if there is one, gives what the spec does not.
func (s spec) underlying(fit *calib.Fit) (Underlying, error) {
	return s.underlyingUntil(fit, func(u Underlying, _ map[string]string) (float64, error) {
		return inYears("maturity", *s.maturity, u.Today)
	})
}

// underlyingUntil takes the function that resolves the spec's maturity, given the terms that are not the index's.
func (s spec) underlyingUntil(fit *calib.Fit, maturity func(Underlying, map[string]string) (float64, error)) (u Underlying, err error) {
	var fitted bool
	if u.Today = s.today(fit); s.assets == nil {
		if u.Model, fitted, err = s.buildModel(fit); err != nil {
			return u, err
		}
		if u.Market, u.doubts, err = s.market(fit, u.Today); err != nil {
			return u, err
		}
	}
	index, terms := s.splitTerms(s.terms)
	if index != nil {
		if u.Basket, err = s.newIndex(index); err != nil {
			return u, err
		}
	}
	if s.maturity == nil {
		return u, missing("maturity")
	}
	if u.Maturity, err = maturity(u, terms); err != nil {
		return u, err
	}
	if fitted && u.Maturity > 0 {
		u.doubts = slices.Concat(u.doubts, fit.WarningsAt(u.Maturity), gapDoubts(fit, u.Model))
	}
	if index != nil {
		err = s.onIndex(&u)
	}
	return u, err
}

func (s spec) trade(fit *calib.Fit) (t Trade, err error) {
	t.Method = s.method
	t.Underlying, err = s.underlyingUntil(fit, func(u Underlying, terms map[string]string) (_ float64, err error) {
		if u.Basket != nil && s.method != pricer.Simulation {
			return 0, request.Errorf("method", "method is %.40q, must be %s: only simulation prices a trade on an index of assets", s.method, pricer.Simulation)
		}
		t.Product, t.schedule, err = s.newProduct(pricer.TermSheet{Date: u.Today, Terms: s.withStrike(terms, u.Basket), Spread: isSpread(u.Basket)})
		return t.schedule.Maturity, err
	})
	if err != nil {
		return Trade{}, err
	}
	t.doubts = append(t.doubts, s.levelDoubts(t.Underlying)...)
	return t, nil
}

// buildModel also says whether the model owes any parameter to the fit. Parameters
// that the spec gives replace the fit's, and a complete list needs none of them.
func (s spec) buildModel(fit *calib.Fit) (model sim.Model, fitted bool, err error) {
	if fit == nil {
		if s.model == "" {
			return nil, false, missing("model")
		}
		model, err = s.newModel(s.model)
		return model, false, err
	}
	if s.params == nil {
		return fit.Model, true, s.checkModel(fit)
	}
	name := cmp.Or(s.model, fit.Model.Info().Name)
	if model, err = s.newModel(name); err == nil || s.checkModel(fit) != nil {
		return model, false, err
	}
	model, err = withParams(fit.Model, s.params)
	return model, true, blamePair(err, "params", name, s.params)
}

func (s spec) newModel(name string) (sim.Model, error) {
	if needsSurface(name) {
		return nil, lacksSurface(name)
	}
	model, err := sim.New(name, s.params)
	return model, blamePair(err, "params", name, s.params)
}

// checkModel refuses a model that is not the fit's.
func (s spec) checkModel(fit *calib.Fit) error {
	if name := fit.Model.Info().Name; s.model != "" && s.model != name {
		return request.Errorf("model", "model is %.40q, but the fit is of %s", s.model, name)
	}
	return nil
}

// withParams returns a built-in model with some of its parameters replaced.
func withParams(model sim.Model, params sim.Params) (sim.Model, error) {
	merged := sim.ParamsOf(model)
	maps.Copy(merged, params)
	return sim.WithParams(model, merged)
}

// check says whether the trade's method and these settings apply to it, without pricing it.
func (t Trade) check(mc pricer.MonteCarlo) error {
	if t.Basket != nil {
		return blameKey(mc.CheckBasket(*t.Basket, t.Product), samplingKeys...)
	}
	if t.Method == pricer.Simulation {
		return blameKey(mc.Check(t.Market, t.Model, t.Product), samplingKeys...)
	}
	return request.Wrong("method", pricer.Analytic{Method: t.Method, Greeks: mc.Greeks}.Check(t.Market, t.Model, t.Product))
}

// price takes only Greeks from mc if the method is deterministic.
func (t Trade) price(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
	if t.Basket != nil {
		return mc.PriceBasket(ctx, *t.Basket, t.Product)
	}
	if t.Method == pricer.Simulation {
		return mc.Price(ctx, t.Market, t.Model, t.Product)
	}
	return pricer.Analytic{Method: t.Method, Greeks: mc.Greeks}.Price(ctx, t.Market, t.Model, t.Product)
}

// priceAll simulates products on shared paths.
func (u Underlying) priceAll(ctx context.Context, mc pricer.MonteCarlo, products []pricer.Product) ([]pricer.Result, error) {
	if u.Basket != nil {
		return mc.PriceAllOnBasket(ctx, *u.Basket, products)
	}
	return mc.PriceAll(ctx, u.Market, u.Model, products)
}
