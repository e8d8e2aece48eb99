package hedge

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	defaultPaths  = 4096
	maxPaths      = 10_000_000
	maxRebalances = 20_000
	maxSchedules  = 32
	maxKept       = 100_000_000 // profits, of 8 bytes each
	tradingDays   = 252
)

// defaultLives are the maturities of the hedge options, over the trade's. At the
// trade's strike a longer option's vega and gamma outlast the trade's wherever
// the spot goes; and it takes two maturities to tell vega from gamma.
var defaultLives = [...]float64{1.25, 2}

// setup is an experiment that has been checked, with its defaults filled in.
type setup struct {
	Experiment
	market        market.Market
	model         sim.Model
	trade         pricer.European
	world, hedger *facts.View // the world may have none

	premium  float64
	legs     []leg
	warnings []string
}

func newSetup(e Experiment, m market.Market, model sim.Model, trade pricer.European) (*setup, error) {
	s := &setup{Experiment: e, market: m, model: model, trade: trade}
	scheme, err := sim.ChooseScheme(model, e.MonteCarlo.Scheme)
	if err := cmp.Or(m.Validate(), err, s.checkOption("trade", trade, 0)); err != nil {
		return nil, err
	}
	var noView error
	if s.world, noView = facts.Of(model).View(); e.Hedger == nil || reflect.DeepEqual(e.Hedger, model) && noView == nil {
		s.Hedger, s.hedger = model, s.world
	} else {
		if err := sim.Validate(e.Hedger); err != nil {
			return nil, fmt.Errorf("hedger: %w", err)
		}
		if s.hedger, err = facts.Of(e.Hedger).View(); err != nil {
			return nil, fmt.Errorf("hedger: %w, so it cannot give the ratios; take another model", err)
		}
	}
	noOptions := noView
	switch {
	case scheme == sim.Memory:
		noOptions = fmt.Errorf("the %s scheme has prices that depend on the whole past", scheme)
	case noView == nil && s.world.Elasticity != 0 && e.Drift != 0:
		noOptions = fmt.Errorf("with a drift, the volatility of %s is not the one that its prices assume", model.Info().Name)
	}
	for _, check := range []func() error{func() error { return s.chooseStrategies(noOptions) }, s.chooseOptions, s.checkNumbers} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *setup) checkOption(name string, o pricer.European, earliest float64) error {
	switch {
	case o.Type.Validate() != nil:
		return fmt.Errorf("%s: %w", name, o.Type.Validate())
	case earliest == 0 && !(o.Maturity >= 1e-4 && o.Maturity <= limit.ProductMaturity/2):
		return fmt.Errorf("%s: maturity is %v, must be in [0.0001, %d]", name, o.Maturity, limit.ProductMaturity/2)
	case !(o.Maturity >= earliest && o.Maturity <= limit.ProductMaturity):
		return fmt.Errorf("%s: maturity is %v, must be in [%v, %d] to last as long as the trade", name, o.Maturity, earliest, limit.ProductMaturity)
	}
	if forward := s.market.Forward(o.Maturity); !(math.Abs(math.Log(o.Strike/forward)) <= math.Log(1e6)) {
		return fmt.Errorf("%s: strike is %v, must be within a factor of a million of the forward, %.6g", name, o.Strike, forward)
	}
	if f := escrow.At(s.market, o.Maturity); f.Escrow > 0 && !(f.Pure(o.Strike) >= 1e-6) {
		return fmt.Errorf("%s: strike is %v, must be above %.6g, the value of the cash dividends after the maturity: the spot stays above that, so this is no option", name, o.Strike, f.Escrow)
	}
	return nil
}

// chooseStrategies takes the reason, if there is one, why the world cannot price hedge options.
func (s *setup) chooseStrategies(noOptions error) error {
	if len(s.Strategies) == 0 {
		if s.Strategies = Strategies(); noOptions != nil {
			s.Strategies = s.Strategies[:1]
			s.warnings = append(s.warnings, fmt.Sprintf("hedging with %s alone: %v", Delta, noOptions))
		}
	}
	for i, strategy := range s.Strategies {
		switch {
		case strategy.options() < 0:
			return fmt.Errorf("strategy is %.40q, must be one of %s, %s, %s", strategy, Delta, DeltaSigma, DeltaSigmaGamma)
		case slices.Contains(s.Strategies[:i], strategy):
			return fmt.Errorf("strategy %s is given twice", strategy)
		case strategy != Delta && noOptions != nil:
			return fmt.Errorf("strategy %s trades options at the world's prices, but %w; use %s", strategy, noOptions, Delta)
		}
	}
	return nil
}

func (s *setup) chooseOptions() error {
	if len(s.Options) > len(defaultLives) {
		return fmt.Errorf("there are %d hedge options, must be at most %d", len(s.Options), len(defaultLives))
	}
	options, needed := make([]Option, len(defaultLives)), 0
	copy(options, s.Options)
	for i := range options {
		o := &options[i]
		o.Strike, o.Maturity = cmp.Or(o.Strike, s.trade.Strike), cmp.Or(o.Maturity, defaultLives[i]*s.trade.Maturity)
		if err := s.checkOption(fmt.Sprint("hedge option ", i+1), s.european(*o), s.trade.Maturity); err != nil {
			return err
		}
	}
	for _, strategy := range s.Strategies {
		needed = max(needed, strategy.options())
	}
	if s.Options = options[:needed]; needed == 2 && options[0] == options[1] {
		return fmt.Errorf("both hedge options have strike %v and maturity %v, must differ in one", options[0].Strike, options[0].Maturity)
	}
	return nil
}

func (s *setup) european(o Option) pricer.European {
	return pricer.European{Type: s.trade.Type, Strike: o.Strike, Maturity: o.Maturity}
}

func (s *setup) checkNumbers() error {
	if len(s.Rebalances) == 0 {
		s.Rebalances = []int{min(max(int(math.Round(tradingDays*s.trade.Maturity)), 1), maxRebalances)}
	}
	if len(s.Rebalances) > maxSchedules {
		return fmt.Errorf("rebalances has %d values, must have at most %d", len(s.Rebalances), maxSchedules)
	}
	for _, n := range s.Rebalances {
		if n < 1 || n > maxRebalances {
			return fmt.Errorf("rebalances is %d, must be in [1, %d]", n, maxRebalances)
		}
	}
	s.MonteCarlo.Paths, s.Confidence = cmp.Or(s.MonteCarlo.Paths, defaultPaths), cmp.Or(s.Confidence, 0.95)
	outcomes := int64(len(s.Rebalances) * len(s.Strategies))
	switch paths, most := s.MonteCarlo.Paths, min(maxPaths, maxKept/outcomes); {
	case paths < 2 || paths > most:
		return fmt.Errorf("paths is %d, must be in [2, %d] for so many strategies and schedules", paths, most)
	case !(s.SpotCost >= 0 && s.SpotCost < 1):
		return fmt.Errorf("spot cost is %v, must be in [0, 1): 0.001 is 10 basis points", s.SpotCost)
	case !(s.OptionCost >= 0 && s.OptionCost < 1):
		return fmt.Errorf("option cost is %v, must be in [0, 1): 0.01 is 1%% of the price", s.OptionCost)
	case !(math.Abs(s.Drift) <= 1):
		return fmt.Errorf("drift is %v, must be in [-1, 1]", s.Drift)
	case !(s.Confidence >= 0.5 && s.Confidence < 1):
		return fmt.Errorf("confidence is %v, must be in [0.5, 1)", s.Confidence)
	}
	return nil
}

// open sells the trade, finds a hedger if the world cannot be one, and lays out the tables.
func (s *setup) open(ctx context.Context) error {
	sell := pricer.Analytic{}.Price
	if _, exact := vanilla.Find(s.model, vanilla.Exact); !exact || s.MonteCarlo.Scheme == sim.Memory {
		mc := s.MonteCarlo
		mc.Paths, mc.Seed, mc.Progress = 0, ^mc.Seed, nil
		sell = mc.Price
	}
	sale, err := sell(ctx, s.market, s.model, s.trade)
	if err != nil {
		return err
	}
	if s.premium, s.warnings = sale.Price, append(s.warnings, sale.Warnings...); sale.StdErr > 0 {
		s.warnings = append(s.warnings, fmt.Sprintf("the premium is simulated, and its standard error of %.2g shifts all profits alike", sale.StdErr))
	}
	t := s.trade
	if s.hedger == nil {
		f := escrow.At(s.market, t.Maturity)
		vol, err := market.ImpliedVol(t.Type, f.Risky(), t.Strike-f.Escrow, t.Maturity, s.premium/s.market.Discount(t.Maturity))
		if err != nil {
			return fmt.Errorf("hedger: %s cannot give the ratios, and the premium implies no volatility (%w); name a model", s.model.Info().Name, err)
		}
		s.Hedger = sim.BlackScholes{Sigma: vol}
		if s.hedger, err = facts.Of(s.Hedger).View(); err != nil {
			return err
		}
		s.warnings = append(s.warnings, fmt.Sprintf("%s cannot give the ratios, so they are black-scholes's at the implied volatility %.4g", s.model.Info().Name, f.SpotVol(t.Strike, vol)))
	}

	for k, o := range append([]Option{{t.Strike, t.Maturity}}, s.Options...) {
		// The last date is the same for any schedule, so that none depends on the others.
		l, last := newLeg(s.market, s.european(o)), min(t.Maturity, o.Maturity*(1-0.5/maxRebalances))
		switch l.hedger = newTable(s.hedger, o.Maturity, last, l.x); {
		case k == 0:
		case s.world == s.hedger:
			l.world = l.hedger
		default:
			l.world = newTable(s.world, o.Maturity, last, l.x)
		}
		s.legs = append(s.legs, l)
	}
	return nil
}
