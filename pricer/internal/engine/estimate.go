package engine

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/noise"
)

// Estimate is a number and its standard error.
type Estimate struct {
	Value  float64
	StdErr float64
	Noise  *noise.Noise // the part of the error that comes from the paths, if the settings ask for totals
}

// Finite reports whether neither is NaN or infinite.
func (e Estimate) Finite() bool {
	sum := e.Value + e.StdErr
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// Widened returns the estimate with one more independent error, if that is positive.
func (e Estimate) Widened(stdErr float64) Estimate {
	if stdErr > 0 {
		e.StdErr = math.Sqrt(float64(e.StdErr*e.StdErr) + float64(stdErr*stdErr))
	}
	return e
}

// AtLeast returns the estimate with an error that is no smaller than this one.
func (e Estimate) AtLeast(stdErr float64) Estimate {
	e.StdErr = max(e.StdErr, stdErr)
	return e
}

// Over divides the estimate by an exact number.
func (e Estimate) Over(divisor float64) Estimate {
	return Estimate{e.Value / divisor, e.StdErr / math.Abs(divisor), e.Noise.Times(1 / divisor)}
}

// AddWarnings returns the warnings and those of more that are new. It leaves its argument as it is.
func AddWarnings(warnings []string, more ...string) []string {
	for _, w := range more {
		if !slices.Contains(warnings, w) {
			warnings = append(slices.Clip(warnings), w)
		}
	}
	return warnings
}
