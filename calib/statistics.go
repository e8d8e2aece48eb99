package calib

import (
	"fmt"
	"slices"
)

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
