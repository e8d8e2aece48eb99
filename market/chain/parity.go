package chain

// Put-call parity, C - P = D·(F - K), is a line in the strike: its slope gives
// the discount factor D, and its root the forward F.

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/market"
)

const (
	nearestPairs = 5  // that give the forward
	samplePairs  = 40 // that give the first, robust line
	// An estimate outside these rates shows a fault of the prices.
	minImpliedRate, maxImpliedRate = -0.1, 0.6
	// rateSpread is how far an expiry's rate is expected to lie from the common one.
	rateSpread = 0.005
	// maxRateError is the largest standard error at which a rate counts as known.
	maxRateError = 0.02
	// noDiscounting is the longest maturity, in years, for which a rate of 0 may stand in.
	noDiscounting = 0.1
)

// pair is a call and a put at one strike: C, C - P, and the sum of their half-spreads.
type pair struct {
	strike, call, difference, slack float64
	old                             bool // one of the two was last traded on an earlier day
}

// parity holds the pairs of one expiry, at least one, in order of strike.
type parity struct {
	maturity float64
	pairs    []pair
	money    float64 // the strike that counts as at the money, or 0 for that at which call and put are worth the same
}

func newParities(records []record) (parities []parity) {
	for _, expiry := range runs(records, func(r record) float64 { return r.maturity }) {
		p := parity{maturity: expiry[0].maturity}
		for _, same := range runs(expiry, func(r record) float64 { return r.strike }) {
			both, found := pair{strike: same[0].strike}, 0
			for _, typ := range []market.OptionType{market.Call, market.Put} {
				for _, r := range same {
					if price, drop := r.mid(); r.typ == typ && drop == "" {
						both.old = both.old || r.old
						if both.difference += typ.Sign() * price; typ == market.Call {
							both.call = price
						}
						if found++; known(r.bid) {
							both.slack += (r.ask - r.bid) / 2
						}
						break
					}
				}
			}
			if found == 2 {
				p.pairs = append(p.pairs, both)
			}
		}
		if p.pairs != nil {
			parities = append(parities, p)
		}
	}
	return parities
}

// nearest returns the pairs nearest the money, where spreads are narrow
// and early exercise matters least. It prefers those traded on the day.
func (p parity) nearest() []pair {
	nearest := slices.SortedStableFunc(slices.Values(p.pairs), func(a, b pair) int {
		if p.money > 0 {
			return cmp.Compare(math.Abs(a.strike-p.money), math.Abs(b.strike-p.money))
		}
		return cmp.Compare(math.Abs(a.difference), math.Abs(b.difference))
	})
	if countFunc(nearest[:min(4*nearestPairs, len(nearest))], func(q pair) bool { return !q.old }) >= few {
		nearest = slices.DeleteFunc(nearest[:min(4*nearestPairs, len(nearest))], func(q pair) bool { return q.old })
	}
	return nearest[:min(nearestPairs, len(nearest))]
}

// forward returns the median over the nearest pairs.
func (p parity) forward(discount float64) float64 {
	var forwards []float64
	for _, q := range p.nearest() {
		forwards = append(forwards, q.strike+q.difference/discount)
	}
	return median(forwards)
}

// distances returns how far each pair lies from Siegel's repeated-median line, which
// up to half of the pairs cannot spoil. The line is fitted to an even sample of them.
func (p parity) distances() (distances []float64) {
	n := min(samplePairs, len(p.pairs))
	var slopes, through, levels []float64
	for i := range n {
		through = through[:0]
		for j := range n {
			if a, b := p.pairs[i*len(p.pairs)/n], p.pairs[j*len(p.pairs)/n]; i != j {
				through = append(through, (b.difference-a.difference)/(b.strike-a.strike))
			}
		}
		slopes = append(slopes, median(through))
	}
	slope := median(slopes)
	for _, q := range p.pairs {
		levels = append(levels, q.difference-slope*q.strike)
	}
	level := median(levels)
	for _, q := range p.pairs {
		distances = append(distances, math.Abs(q.difference-slope*q.strike-level))
	}
	return distances
}

// rate returns the zero rate and its standard error, by least squares on the
// pairs near the robust line. The error is infinite if there is no estimate.
func (p parity) rate() (rate, stdErr float64) {
	if len(p.pairs) < few {
		return 0, math.Inf(1)
	}
	distances := p.distances()
	limit := 5 * median(slices.Clone(distances))
	var xs, ys, slacks []float64
	for i, q := range p.pairs {
		if distances[i] <= max(limit, q.slack/2, 1e-4*q.strike) {
			xs, ys, slacks = append(xs, q.strike), append(ys, q.difference), append(slacks, q.slack)
		}
	}
	if len(xs) < few {
		return 0, math.Inf(1)
	}
	level, slope := stat.LinearRegression(xs, ys, nil, false)
	var squares float64
	for i, x := range xs {
		residual := ys[i] - level - slope*x
		squares += residual * residual
	}
	// Neighbouring mids err together, so more strikes do not average the noise
	// away, and a mid is not known to better than a part of its spread.
	noise := max(math.Sqrt(squares/float64(len(xs)-2)), median(slacks)/10)
	rate, stdErr = -math.Log(-slope)/p.maturity, noise/stat.StdDev(xs, nil)/(-slope*p.maturity)
	if !(rate >= minImpliedRate && rate <= maxImpliedRate && stdErr >= 0) {
		return 0, math.Inf(1)
	}
	return rate, max(stdErr, 1e-9)
}

// impliedRates returns a rate for each expiry, or nil if parity settles none.
// Each is drawn towards the expiries' weighted median, the more the less sure it is.
func impliedRates(parities []parity, spot float64, opts Options, warnings *notes) (times, rates []float64) {
	if parities == nil {
		return nil, nil
	}
	var errs, weights []float64
	for _, p := range parities {
		rate, stdErr := p.rate()
		times, rates, errs = append(times, p.maturity), append(rates, rate), append(errs, stdErr)
		weights = append(weights, 1/(stdErr*stdErr+rateSpread*rateSpread))
	}
	last := parities[len(parities)-1]
	// Early exercise bends the line, which looks like noise until the prices are converted.
	bent := opts.Exercise == styleAmerican && last.maturity > noDiscounting && !math.IsInf(slices.Min(errs), 1)
	if slices.Min(errs) > maxRateError && !bent {
		if last.maturity > noDiscounting {
			return nil, nil
		}
		warnings.add("the expiries are too short for put-call parity to give a rate, so prices are not discounted (--rate gives one)")
		return times[:1], []float64{0}
	}
	sorted := slices.Clone(rates)
	stat.SortWeighted(sorted, weights)
	common := stat.Quantile(0.5, stat.Empirical, sorted, weights)

	// Early exercise steepens the line, and so lowers the rate. Since dividends
	// are not negative, the growth of the forward is a better lower bound.
	floor := 0.0
	if growth := math.Log(last.forward(math.Exp(-common*last.maturity))/spot) / last.maturity; growth > 0 && last.maturity > shortTerm && !opts.Futures {
		floor = min(growth, maxImpliedRate)
	}
	for i, stdErr := range errs {
		rates[i] = common + (rates[i]-common)*rateSpread*rateSpread/(rateSpread*rateSpread+stdErr*stdErr)
	}
	// Where the style is not stated, noisy rates that disagree and lie below the bound give it away.
	uneven := slices.Max(rates)-slices.Min(rates) > rateSpread && slices.Min(errs) > rateSpread/50
	if opts.Exercise == styleAmerican || opts.Exercise == "" && uneven && (common < floor || slices.Min(rates) < 0) {
		warnings.add("put-call parity gives only a rough rate where options may be exercised early: pass --rate")
		return times[:1], []float64{max(common, floor)}
	}
	return times, rates
}
