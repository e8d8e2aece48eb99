package batches

import (
	"slices"
	"strings"

	"github.com/pathwise/pathwise/kernels"
)

// Merge returns the report of two batches together: each device and each warning once, and the CPU last.
func Merge(a, b kernels.Report) kernels.Report {
	for _, w := range b.Warnings {
		if !slices.Contains(a.Warnings, w) {
			a.Warnings = append(slices.Clip(a.Warnings), w)
		}
	}
	if a.Device == b.Device || b.Device == "" {
		return a
	}
	var cards, processors []string
	for name := range strings.SplitSeq(a.Device+"+"+b.Device, "+") {
		switch {
		case name == "", slices.Contains(cards, name), slices.Contains(processors, name):
		case strings.HasPrefix(name, "cpu:"):
			processors = append(processors, name)
		default:
			cards = append(cards, name)
		}
	}
	a.Device = strings.Join(append(cards, processors...), "+")
	return a
}
