package chain

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// europeanMarket returns a day's market. It first converts the records' prices if they are American.
func (r *reader) europeanMarket(records []record, warnings *notes) (market.Market, error) {
	if r.opts.Exercise == "" && !r.examined {
		if r.examined = true; looksAmerican(records, r.opts) {
			r.opts.Exercise, r.inferred = styleAmerican, true
		}
	}
	m, err := newMarket(records, r.opts, warnings)
	if err != nil || r.opts.Exercise != styleAmerican || !slices.ContainsFunc(records, record.isPrice) {
		return m, err
	}
	fit := newCarryFit(records, m, r.opts)
	exercised, err := fit.run()
	if err != nil {
		return m, err
	}
	for _, same := range runs(records, func(r record) float64 { return r.maturity }) {
		newConverter(exercised, same[0].maturity, r.opts.Futures).convert(same)
	}
	if len(exercised.Dividends) > len(m.Dividends) {
		warnings.add("the premiums for early exercise rest on ex-dates that are implied from the prices (--dividends gives them)")
	}
	// Implied ex-dates are too uncertain to price with, so the surface has a yield in their place.
	fit.freeDividends = false
	return fit.market()
}

// looksAmerican reports whether the calls and puts show early exercise. European ones lie on the
// line of put-call parity, whatever its slope. American ones bend away, and conversion straightens them.
func looksAmerican(records []record, opts Options) bool {
	const least, straight = 8, 0.02 // pairs, and their mean distance from the line in spreads
	const lowestRate = -0.01
	opts.Exercise = styleAmerican
	m, err := newMarket(records, opts, new(notes))
	if err != nil || !opts.Futures && belowExercise(records, m.Spot) {
		return false
	}
	fit := newCarryFit(records, m, opts)
	pairs, quoted := bend(fit.samples)
	if pairs < least || quoted < straight*float64(pairs) {
		return false
	}
	fit.freeRate, fit.timings = false, timings[:2] // a rough market serves
	if _, err := fit.run(); err != nil {
		return false
	}
	_, converted := bend(fit.converted)
	// Early exercise also steepens the line, often beyond what any rate would.
	if slices.ContainsFunc(fit.samples, func(p parity) bool { rate, stdErr := p.rate(); return rate+3*stdErr < lowestRate }) {
		return converted < quoted
	}
	return converted < quoted*max(0.5, 1-2/math.Sqrt(float64(pairs))) // noise alone would leave the two about equal
}

// belowExercise reports whether many options in the money are offered for clearly less than their exercise would give today.
func belowExercise(records []record, spot float64) bool {
	var inTheMoney, below int
	for _, r := range records {
		price, _ := r.mid()
		if known(r.ask) {
			price = r.ask
		}
		if exercise := r.typ.Sign() * (spot - r.strike); r.isPrice() && !r.old && exercise > 0 {
			if inTheMoney++; price < exercise-0.005*spot {
				below++
			}
		}
	}
	return below > max(few, inTheMoney/20)
}

// bend returns how far pairs lie from the lines that suit their expiries best, and how many could.
func bend(parities []parity) (pairs int, sum float64) {
	for _, p := range parities {
		if len(p.pairs) <= few {
			continue
		}
		least := math.Inf(1)
		for i, a := range p.pairs {
			for _, b := range p.pairs[:i] {
				least = min(least, p.miss((b.difference-a.difference)/(b.strike-a.strike)))
			}
		}
		pairs, sum = pairs+len(p.pairs), sum+least
	}
	return pairs, sum
}

// warnOfExercise says what was done about early exercise, if there may be any.
func (r *reader) warnOfExercise(records []record) {
	const converted, otherwise = "so their prices are converted to European ones", "--exercise european says that they are not American"
	prices := slices.ContainsFunc(records, func(r record) bool { return !known(r.vol) })
	switch {
	case r.inferred:
		r.warn("the options are American by the way in which they depart from put-call parity, %s (%s)", converted, otherwise)
	case r.opts.Exercise == styleAmerican && prices:
		r.warn("the options are American, %s", converted)
	case r.opts.Exercise == styleAmerican:
		r.warn("the options are American, and the file's volatilities are taken to allow for early exercise")
	case r.opts.Exercise == "" && slices.ContainsFunc(records, func(r record) bool { return known(r.bid) }):
		r.warn("options on shares, funds and most futures are American, but these prices do not show it and are read as European (--exercise american or european says which they are)")
	}
}
