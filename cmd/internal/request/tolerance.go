package request

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Tolerance is a standard error that is wanted. At most one of its fields is not zero.
type Tolerance struct {
	Absolute float64 // in price units
	Relative float64 // as a share of the price's size
}

// ParseTolerance reads a positive number, or a percentage such as 0.1%.
func ParseTolerance(text string) (Tolerance, error) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	x, err := ParseNumber(number)
	switch {
	case err != nil:
		return Tolerance{}, errors.New("must be a finite number such as 0.01, or a percentage of the price such as 0.1%")
	case percent && !(x/100 > 0 && x < 100):
		return Tolerance{}, errors.New("must be above 0% and below 100%")
	case percent:
		return Tolerance{Relative: x / 100}, nil
	case x <= 0:
		return Tolerance{}, errors.New("must be positive")
	}
	return Tolerance{Absolute: x}, nil
}

// String returns the form that [ParseTolerance] reads.
func (t Tolerance) String() string {
	if t.Relative > 0 {
		return strconv.FormatFloat(100*t.Relative, 'g', 14, 64) + "%"
	}
	return fmt.Sprint(t.Absolute)
}
