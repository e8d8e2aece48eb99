package calib

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/pricer"
)

// doubts returns the warnings that go with the errors of a fit of so many parameters to so many quotes.
func doubts(values [][]objective.Value, quotes, parameters int) (warnings []string) {
	all, vague := slices.Concat(values...), 0
	if quotes < parameters {
		warnings = append(warnings, fmt.Sprintf("fewer quotes (%d) than parameters (%d): many other fits are as good", quotes, parameters))
	}
	for _, v := range all {
		if v.Vague {
			vague++
		}
	}
	if vague > 0 {
		warnings = append(warnings, fmt.Sprintf("at %d of %d quotes the model's price is too extreme to give a volatility: the error in volatility is a lower bound", vague, len(all)))
	}
	return warnings
}

// repricing warns if an expansion flatters a fit, or is far from the model.
func repricing(method pricer.Method, approximate, exact Errors) []string {
	const share, least = 0.25, 1e-4
	if gap := exact.RMSEVol - approximate.RMSEVol; max(gap, -gap) < max(share*approximate.RMSEVol, least) {
		return nil
	}
	return []string{fmt.Sprintf("the error in volatility is %.1f bp by %s but %.1f bp by the exact pricer: the expansion does not hold at these parameters; fit with the method exact",
		1e4*approximate.RMSEVol, method, 1e4*exact.RMSEVol)}
}
