package chain

// Put-call parity holds only for the converted prices, whose premiums depend on the forwards, the rate
// and the dividends in turn. So whichever of these the user has not given are found by iteration.

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// carryFit is an estimate of the market in which American options are exercised.
type carryFit struct {
	given   market.Market // as if the options were European
	futures bool

	freeRate, freeForwards, freeDividends bool

	samples         []parity // a few pairs of each expiry that has any
	converted       []parity // those pairs in the latest market
	times, forwards []float64
	rate            market.Curve
	// timing says for each expiry how long before it the last ex-date lies, as a share of
	// a quarter or of the time since the expiry before. Zero stands for a continuous yield.
	timing  []float64
	timings []float64 // to try
}

// timings are those that are tried, the likeliest first.
var timings = []float64{0.25, 0, 0.03, 0.5, 0.75, 0.97}

const (
	mostExpiries  = 128
	quarter       = 0.25
	leastDividend = 0.001 // of the spot: a smaller fall of the forward counts as a yield
)

func newCarryFit(records []record, m market.Market, opts Options) *carryFit {
	stated := func(f field) bool {
		return slices.ContainsFunc(records, func(r record) bool { return known(f.get(r)) })
	}
	f := &carryFit{given: m, futures: opts.Futures, rate: m.Rate, timings: timings}
	for _, p := range newParities(records) {
		f.samples, f.timing = append(f.samples, p.sample(f.spot(p.maturity))), append(f.timing, timings[0])
		f.times, f.forwards = append(f.times, p.maturity), append(f.forwards, m.Forward(p.maturity))
	}
	f.freeRate = f.samples != nil && !opts.hasRate() && !stated(rateField)
	f.freeForwards = f.samples != nil && !opts.hasYield() && !stated(forwardField) && !stated(dividendField)
	f.freeDividends = f.freeForwards && opts.Dividends == nil && !opts.Futures
	return f
}

// spot returns the price of what the options of a maturity are on.
func (f *carryFit) spot(maturity float64) float64 {
	if f.futures {
		return f.given.Forward(maturity)
	}
	return f.given.Spot
}

// sample returns the pairs that give the forward, and some to either side, where early exercise shows. The
// first are those nearest the spot: near a distant forward one of the two may be exercised, and so say nothing.
func (p parity) sample(spot float64) parity {
	p.money = spot
	pairs := p.nearest()
	straddle := 2*pairs[0].call - pairs[0].difference // about 0.8 standard deviations of the spot
	for _, distance := range []float64{-3, -2, -1, 1, 2, 3} {
		strike := spot * math.Exp(distance*straddle/spot)
		pairs = append(pairs, slices.MinFunc(p.pairs, func(a, b pair) int {
			return cmp.Compare(math.Abs(a.strike-strike), math.Abs(b.strike-strike))
		}))
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.strike, b.strike) })
	p.pairs = slices.Compact(pairs)
	return p
}

// run returns the market. A rate is sought until it has settled or parity gets worse, as it
// does where a higher rate and larger dividends can each be taken to explain the other.
func (f *carryFit) run() (market.Market, error) {
	const rounds, tolerance, worse = 5, 1e-3, 1.1
	if len(f.samples) > mostExpiries {
		return f.given, fmt.Errorf("calls and puts have %d expiries on one day, must have at most %d if they are American (--expiry picks one)", len(f.samples), mostExpiries)
	}
	best, least := *f, math.Inf(1)
	for range rounds {
		f.forwards, f.timing, f.converted = slices.Clone(f.forwards), slices.Clone(f.timing), make([]parity, len(f.samples))
		miss := 0.0
		for i := range f.samples {
			if err := f.chooseTiming(i); err != nil {
				return f.given, err
			}
			miss += f.miss(i)
		}
		if !(miss >= least) {
			best, least = *f, miss
		}
		rate := f.rate.Rate(0)
		if !f.freeRate || miss > worse*least || math.Abs(f.nextRate(rate)-rate) < tolerance {
			break
		}
		f.rate = market.FlatCurve(f.nextRate(rate))
	}
	*f = best
	return f.market()
}

func (f *carryFit) miss(i int) float64 { return f.converted[i].miss(-f.rate.Discount(f.times[i])) }

// settle converts the pairs of an expiry, in the market that has the forward that they then imply.
func (f *carryFit) settle(i int) error {
	const rounds, tolerance = 4, 1e-4
	p := f.samples[i]
	discount, nearest := f.rate.Discount(p.maturity), p
	nearest.pairs = p.nearest()[:1]
	// The nearest pair shows nearly all that conversion does to the forward, at a fraction of the cost.
	rest := p.forward(discount) - nearest.forward(discount)
	for range rounds {
		c, err := f.solveForward(i, func(c converter) float64 { return c.parity(nearest).forward(discount) + rest })
		if err != nil {
			return err
		}
		f.converted[i] = c.parity(p)
		gap := f.converted[i].forward(discount) - c.forward
		if !f.freeForwards || gap <= -c.forward {
			break
		}
		if f.forwards[i], rest = c.forward+gap, rest+gap; math.Abs(gap) < tolerance*c.forward {
			break
		}
	}
	return nil
}

// solveForward finds, by the secant method, the forward of an expiry that implies itself. It returns the converter for it.
func (f *carryFit) solveForward(i int, implied func(converter) float64) (converter, error) {
	const rounds, tolerance, longest = 8, 2e-5, 4
	var last, lastGap float64
	for round := 0; ; round++ {
		m, err := f.market()
		if err != nil {
			return converter{}, err
		}
		c := newConverter(m, f.times[i], f.futures)
		if !f.freeForwards || round == rounds {
			return c, nil
		}
		gap, stretch := implied(c)-c.forward, 1.0
		if round > 0 {
			stretch = min(max((c.forward-last)/(lastGap-gap), 1), longest)
		}
		if step := math.Abs(gap * stretch); !(step > tolerance*c.forward && step < c.forward/2) {
			return c, nil
		}
		f.forwards[i], last, lastGap = c.forward+gap*stretch, c.forward, gap
	}
}

// nextRate moves a rate towards the one that the converted pairs imply. That of the American prices is too low, and so a bound.
func (f *carryFit) nextRate(rate float64) float64 {
	const gain = 1.5 // the premiums follow the rate, and take back about half of any step
	var sum, weights float64
	for _, p := range f.converted {
		if implied, stdErr := p.rate(); stdErr <= maxRateError {
			weight := 1 / (stdErr*stdErr + rateSpread*rateSpread/4)
			sum, weights = sum+weight*(implied-rate), weights+weight
		}
	}
	if weights == 0 {
		return rate
	}
	return min(max(rate+gain*sum/weights, f.given.Rate.Rate(0)), maxImpliedRate)
}

// market returns the one that has the present estimates.
func (f *carryFit) market() (m market.Market, err error) {
	if m = f.given; f.freeRate {
		if m.Rate = f.rate; f.futures && !f.freeForwards {
			m.Dividend = f.rate
		}
	}
	if !f.freeForwards {
		return m, nil
	}
	if f.freeDividends {
		for i := range f.times {
			m.Dividends = append(m.Dividends, f.dividends(i)...)
		}
	}
	m.Dividend, err = carry(m, f.times, f.forwards, Options{Futures: f.futures}, new(notes))
	return m, err
}

// fall returns the expiry before an expiry, and the logarithm of the fall of the discounted forward between them.
func (f *carryFit) fall(i int) (start, fall float64) {
	before := f.given.Spot
	if i > 0 {
		start, before = f.times[i-1], f.forwards[i-1]*f.rate.Discount(f.times[i-1])
	}
	return start, math.Log(before / (f.forwards[i] * f.rate.Discount(f.times[i])))
}

// dividends returns quarterly ones that explain the fall of the forward up to an expiry.
func (f *carryFit) dividends(i int) []market.Dividend {
	start, fall := f.fall(i)
	if fall < leastDividend || f.timing[i] == 0 {
		return nil
	}
	last := f.times[i] - f.timing[i]*min(f.times[i]-start, quarter)
	dividends := make([]market.Dividend, max(int(math.Ceil((last-start)/quarter)), 1))
	for k := range dividends {
		dividends[len(dividends)-1-k] = market.Dividend{Time: last - float64(k)*quarter, Share: -math.Expm1(-fall / float64(len(dividends)))}
	}
	return dividends
}

// chooseTiming settles an expiry with the timing under which its converted pairs keep parity best.
func (f *carryFit) chooseTiming(i int) error {
	if _, fall := f.fall(i); !f.freeDividends || fall < leastDividend || len(f.samples[i].pairs) < few {
		return f.settle(i)
	}
	if regular, err := f.keepsRhythm(i); regular || err != nil {
		return err
	}
	best, forward, converted, least := f.timing[i], f.forwards[i], f.samples[i], math.Inf(1)
	for _, f.timing[i] = range f.timings {
		if err := f.settle(i); err != nil {
			return err
		}
		if miss := f.miss(i); miss < least {
			best, forward, converted, least = f.timing[i], f.forwards[i], f.converted[i], miss
		}
	}
	f.timing[i], f.forwards[i], f.converted[i] = best, forward, converted
	return nil
}

// keepsRhythm lets the dividends up to an expiry follow the last earlier one by whole quarters, and reports
// whether they then have about its size. That is surer than the prices of long options, which say little of ex-dates.
func (f *carryFit) keepsRhythm(i int) (bool, error) {
	const alike = 1.5
	start, fall := f.fall(i)
	var last market.Dividend
	for j := range i {
		// A much smaller one is noise, or the cost of borrowing.
		if earlier := f.dividends(j); earlier != nil && 3*earlier[0].Share > fall/math.Ceil((f.times[i]-start)/quarter) {
			last = earlier[len(earlier)-1]
		}
	}
	timing := math.Mod(f.times[i]-last.Time, quarter) / min(f.times[i]-start, quarter)
	if last.Share == 0 || timing >= 1 {
		return false, nil
	}
	f.timing[i] = max(timing, 1e-3)
	err := f.settle(i)
	own := f.dividends(i)
	return own != nil && own[0].Share < alike*last.Share && last.Share < alike*own[0].Share, err
}

// miss returns how far the pairs lie from a line of that slope: the sum of their distances, each over its spread.
func (p parity) miss(slope float64) (sum float64) {
	var levels []float64
	for _, q := range p.pairs {
		levels = append(levels, q.difference-slope*q.strike)
	}
	level := median(slices.Clone(levels))
	for i, q := range p.pairs {
		sum += math.Abs(levels[i]-level) / (q.slack + 1e-4*q.strike)
	}
	return sum
}
