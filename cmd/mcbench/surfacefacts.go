package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

// surfaceFacts returns what [fitFacts] says of a local volatility, if the model has one.
func surfaceFacts(f calib.Fit) (facts [][]string) {
	local, ok := vanilla.LocalVolOf(f.Model)
	if !ok {
		return nil
	}
	var logs []float64
	for _, smile := range local.Surface {
		logs = append(logs, smile.LogVol...)
	}
	facts = append(facts, []string{"surface", fmt.Sprintf("%s with %s; the local volatility runs from %s to %s",
		words.Counted(len(local.Surface), "smile"), words.Counted(len(logs), "node"), formatPercent(math.Exp(slices.Min(logs))), formatPercent(math.Exp(slices.Max(logs))))})
	if f.LeverageGap > 0 {
		facts = append(facts, []string{"leverage gap", formatVol(f.LeverageGap) + " vol points root mean square from fresh paths to the surface, between 1 and 99 delta"})
	}
	return facts
}

// weightsOf names the weights of a fit and states their rule, or what they apply to.
func weightsOf(f calib.Fit) string {
	switch f.Model.(type) {
	case sim.LocalVol:
		return describeWeights(f.Settings.Weights) + "; outliers count less"
	case sim.SLV:
		return string(f.Settings.Weights) + ", for Heston's parameters and the weighted error alone; all other errors are the surface's"
	}
	return describeWeights(f.Settings.Weights)
}

// weightLines states the weights of several days' fits: once, or for each model if they differ.
func weightLines(tracks []*service.Track) (lines []string) {
	var rules []string
	for _, t := range tracks {
		if len(t.Fits) > 0 {
			rule := weightsOf(t.Fits[0].Fit)
			rules, lines = append(rules, rule), append(lines, fmt.Sprintf("Weights of %s, %s", t.Model.Info().Name, rule))
		}
	}
	if len(slices.Compact(rules)) == 1 {
		return []string{"Weights " + rules[0]}
	}
	return lines
}
