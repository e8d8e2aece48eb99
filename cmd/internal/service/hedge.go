package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/pricer/hedge"
	"github.com/pathwise/pathwise/sim"
)

// datesAYear are the schedules that have a name.
var datesAYear = map[string]float64{"monthly": 12, "weekly": 52, "daily": 252}

// HedgeRequest asks for the profit and loss of hedging a European option that has been sold.
type HedgeRequest struct {
	TradeRequest

	hedger spec

	strategies []hedge.Strategy
	schedules  []schedule
	strikes    []float64
	maturities []calendar.Time

	drift, spotCost, optionCost, confidence *float64
}

// NewHedgeRequest returns a request with its defaults.
func NewHedgeRequest() *HedgeRequest {
	r := &HedgeRequest{}
	r.command, r.spec.product = "hedge", DefaultProduct
	ks := &r.Keys
	r.spec.declareModel(ks, "the world's model", "its parameters, such as sigma=0.2")
	ks.File(&r.FitPath, "fit", "a saved fit")
	r.spec.declareMarket(ks)
	ks.Number(&r.drift, "drift", "what the spot earns a year above the rate (default 0)")
	r.spec.declareDate(ks)
	r.spec.declareMaturity(ks, "of the option sold, as "+timeHelp)
	r.short.declare(ks, "of the option sold", "call (the default) or put")
	r.declareHedge(ks)
	ks.Number(&r.confidence, "confidence", "of value at risk and expected shortfall (default 0.95)")
	request.WholeKey(ks, &r.mc.Paths, "paths", 2, limit.Paths, "to simulate (default 4096)")
	declareSteps(ks, &r.mc, "the model and the schedule")
	r.Device.declare(ks)
	return r
}

func (r *HedgeRequest) declareHedge(ks *request.Keys) {
	request.ListKey(ks, &r.strategies, "strategy", "any of "+words.Join(hedge.Strategies())+" (default all that the world allows)",
		func(text string) (hedge.Strategy, error) { return request.Choose(text, hedge.Strategies()) }, words.Texts(hedge.Strategies())...)
	request.ListKey(ks, &r.schedules, "rebalance", "numbers of dates over the life, or monthly, weekly, daily (default daily)",
		parseSchedule, slices.Sorted(maps.Keys(datesAYear))...)
	request.ChoiceKey(ks, &r.hedger.model, "hedge-model", ModelNames(), "the hedger's model, by default the world's")
	request.PairsKey(ks, &r.hedger.params, "hedge-params", request.Pieces,
		func() []string { return parameterNames(cmp.Or(r.hedger.model, r.spec.model)) }, "its parameters; of the world's model, those that differ")
	positive := func(text string) (float64, error) {
		x, err := request.ParseNumber(text)
		if err != nil || x <= 0 {
			return 0, errors.New("must be positive numbers")
		}
		return x, nil
	}
	request.ListKey(ks, &r.strikes, "hedge-strike", "of the first hedge option and the second (default the trade's)", positive)
	request.ListKey(ks, &r.maturities, "hedge-maturity", "likewise (default 1.25 and 2 times the trade's)", calendar.ParseTime)
	ks.Number(&r.spotCost, "spot-cost", "a share of the value traded: 0.001 is 10 basis points")
	ks.Number(&r.optionCost, "option-cost", "a share of the hedge options' price")
}

// schedule gives the number of dates on which a trade of some maturity is hedged.
type schedule func(maturity float64) int

func parseSchedule(text string) (schedule, error) {
	if rate, ok := datesAYear[strings.ToLower(text)]; ok {
		return func(maturity float64) int { return max(int(math.Round(rate*maturity)), 1) }, nil
	}
	n, err := request.ParseWhole(text, 1, math.MaxInt32)
	if err != nil {
		return nil, errors.New("must be positive whole numbers, or monthly, weekly or daily")
	}
	return func(float64) int { return int(n) }, nil
}

// Hedge runs the experiment.
func (s *Service) Hedge(ctx context.Context, r *HedgeRequest) (*HedgeResponse, error) {
	response, err := s.hedge(ctx, r)
	return response, r.locate(err)
}

func (s *Service) hedge(ctx context.Context, r *HedgeRequest) (*HedgeResponse, error) {
	if err := cmp.Or(checkParamsOrFit(&r.Keys, r.spec.model), r.checkKeys(), r.spec.addShorthands(r.short)); err != nil {
		return nil, err
	}
	fit, err := loadFit(r.Keys.Files, "fit", r.FitPath)
	if err != nil {
		return nil, err
	}
	t, err := r.spec.trade(fit)
	if err != nil {
		return nil, blameShorthand(err, &r.Keys)
	}
	response := &HedgeResponse{Precision: r.Device.Precision, Seed: r.Device.Seed, Market: t.Market, World: t.Model, Trade: t.Product.(pricer.European)}
	r.mc.Scheme = schemeFor(fit, r.mc.Scheme)
	e, err := r.experiment(t.Underlying)
	if err != nil {
		return nil, err
	}
	if err := e.Check(t.Market, t.Model, response.Trade); err != nil {
		return nil, r.blame(err)
	}
	err = s.WithDevice(ctx, r.Device, func(d device.Device) (err error) {
		progress := s.Observer.Begin("hedging")
		defer progress.Stop()
		e.MonteCarlo.Device, e.MonteCarlo.Progress = d, progress.Set
		response.Result, err = e.Run(ctx, t.Market, t.Model, response.Trade)
		return err
	})
	if err != nil {
		return nil, err
	}
	response.Warnings = slices.Concat(warningsOf(fit), t.doubts, hedgeOptionDoubts(fit, response.Options), response.Warnings)
	s.Observer.Warn(response.Warnings...)
	return response, nil
}

func (r *HedgeRequest) checkKeys() error {
	switch {
	case r.short.strike == nil:
		return missing("strike")
	case r.confidence != nil && *r.confidence == 0:
		return request.Errorf("confidence", "confidence is 0, must be in [0.5, 1)")
	}
	return nil
}

// blame finds the key that an error of package hedge is about, once its words are those of the keys.
func (r *HedgeRequest) blame(err error) error {
	asKeys := strings.NewReplacer(" cost", "-cost", "rebalances", "rebalance", "hedger", "hedge-model", "hedge option 1: ", "hedge-", "hedge option 2: ", "hedge-")
	return request.Wrong(subject(errors.New(asKeys.Replace(err.Error())), "", r.Keys.Names()), err)
}

// hedgerModel returns nil if the request leaves the hedger's model to the library.
func (r *HedgeRequest) hedgerModel(world sim.Model) (model sim.Model, err error) {
	switch name, params := r.hedger.model, r.hedger.params; {
	case name == "" && params == nil:
		return nil, nil
	case name == "" || name == world.Info().Name:
		model, err = withParams(world, params)
	case params == nil:
		return nil, request.Errorf("hedge-params", "--hedge-params is required for a --hedge-model other than the world's %s", world.Info().Name)
	default:
		model, err = sim.New(name, params)
	}
	if err != nil {
		return nil, blamePair(fmt.Errorf("--hedge-params: %w", err), "hedge-params", "", r.hedger.params)
	}
	return model, nil
}

// experiment builds what the request describes.
func (r *HedgeRequest) experiment(world Underlying) (e hedge.Experiment, err error) {
	orZero := func(x *float64) float64 { return *cmp.Or(x, new(0.0)) }
	e = hedge.Experiment{
		MonteCarlo: r.mc, Strategies: r.strategies, Options: make([]hedge.Option, max(len(r.strikes), len(r.maturities))),
		Drift: orZero(r.drift), SpotCost: orZero(r.spotCost), OptionCost: orZero(r.optionCost), Confidence: orZero(r.confidence),
	}
	e.MonteCarlo.Precision, e.MonteCarlo.Seed = r.Device.Precision, r.Device.Seed
	for i, strike := range r.strikes {
		e.Options[i].Strike = strike
	}
	for i, maturity := range r.maturities {
		if e.Options[i].Maturity, err = inYears("hedge-maturity", maturity, world.Today); err != nil {
			return e, err
		}
		if e.Options[i].Maturity <= 0 {
			return e, request.Errorf("hedge-maturity", "--hedge-maturity has %v years, must be after today", e.Options[i].Maturity)
		}
	}
	for _, dates := range r.schedules {
		if n := dates(world.Maturity); !slices.Contains(e.Rebalances, n) {
			e.Rebalances = append(e.Rebalances, n)
		}
	}
	e.Hedger, err = r.hedgerModel(world.Model)
	return e, err
}

// hedgeOptionDoubts returns those of a fit, if there is one, at the maturities of the hedge options.
func hedgeOptionDoubts(fit *calib.Fit, options []hedge.Option) (doubts []string) {
	if fit == nil {
		return nil
	}
	for i, o := range options {
		for _, doubt := range fit.WarningsAt(o.Maturity) {
			doubts = append(doubts, fmt.Sprintf("hedge option %d: %s", i+1, doubt))
		}
	}
	return doubts
}
