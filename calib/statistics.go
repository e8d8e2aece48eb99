package calib

import (
	"fmt"
	"math"
	"slices"
)

// measure sums up the misses, which go smile by smile. Every quote counts alike.
func measure(smiles []smile, misses [][]miss) Errors {
	var e Errors
	n, priced := float64(countQuotes(smiles)), 0
	for i, s := range smiles {
		for j, q := range s.quotes {
			m := misses[i][j]
			money := math.Abs(m.price) * s.unit
			e.RMSEVol = math.Hypot(e.RMSEVol, m.vol)
			e.RMSEPrice = math.Hypot(e.RMSEPrice, money)
			e.AAE += money / n
			e.MAE = max(e.MAE, money)
			// By parity the miss is the same for a call and a put, but the price is not.
			if price := q.black(s.maturity, q.vol) + max(q.typ.Sign()*(1-q.strike), 0); price >= tinyPrice {
				e.AARE += math.Abs(m.price) / price
				priced++
			}
		}
	}
	e.RMSEVol /= math.Sqrt(n)
	e.RMSEPrice /= math.Sqrt(n)
	e.AARE /= float64(max(priced, 1))
	return e
}

// doubts returns the warnings that go with the errors of a model of so many parameters.
func doubts(misses [][]miss, parameters int) (warnings []string) {
	all, vague := slices.Concat(misses...), 0
	if len(all) < parameters {
		warnings = append(warnings, fmt.Sprintf("fewer quotes (%d) than parameters (%d): many other fits are as good", len(all), parameters))
	}
	for _, m := range all {
		if m.vague {
			vague++
		}
	}
	if vague > 0 {
		warnings = append(warnings, fmt.Sprintf("at %d of %d quotes the model's price is too extreme to give a volatility: the error in volatility is a lower bound", vague, len(all)))
	}
	return warnings
}
