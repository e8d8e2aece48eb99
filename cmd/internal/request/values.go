package request

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/sim"
)

// ErrEmpty is the rule that an empty value breaks.
var ErrEmpty = errors.New("must not be empty")

var errNotNumber = errors.New("must be a finite number")

// SplitList returns the items between commas or semicolons, without the space
// around them and without empty ones.
func SplitList(text string) []string {
	var items []string
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// Syntax is how the value of a name=value pair is written.
type Syntax[V any] struct {
	parse     func(string) (V, error)
	separator string // between the parts of a value
}

// The syntaxes.
var (
	Verbatim = Syntax[string]{func(text string) (string, error) { return text, nil }, "/"}
	Pieces   = Syntax[sim.Piecewise]{parsePieces, "/"}
	Bounds   = Syntax[[2]float64]{parseBounds, ":"}
)

// AddList adds a list of name=value pairs to a map, with the names in lower case.
func (s Syntax[V]) AddList(pairs map[string]V, text string) error {
	for _, item := range SplitList(text) {
		name, value, _ := strings.Cut(item, "=")
		if name == "" || value == "" {
			if _, err := ParseNumber(item); err == nil {
				return fmt.Errorf("%.40q must be name=value; in a list, numbers have a decimal point and no commas", item)
			}
			return fmt.Errorf("%.40q must be name=value", item)
		}
		if err := s.add(pairs, name, value); err != nil {
			return err
		}
	}
	return nil
}

func (s Syntax[V]) add(pairs map[string]V, name, value string) error {
	name, value = pairName(name), strings.TrimSpace(value)
	if _, ok := pairs[name]; ok {
		return fmt.Errorf("%.40s is given twice", name)
	}
	if value == "" {
		return fmt.Errorf("%.40s %w", name, ErrEmpty)
	}
	v, err := s.parse(value)
	if err != nil {
		return fmt.Errorf("%.40s is %.40q, %w", name, value, err)
	}
	pairs[name] = v
	return nil
}

func pairName(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// ParseNumber reads a finite number.
func ParseNumber(text string) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, errNotNumber
	}
	return x, nil
}

// ParseCell reads the number in a row and a column of a matrix, which count from 0.
func ParseCell(text string, row, column int) (float64, error) {
	x, err := ParseNumber(text)
	if err != nil {
		return 0, fmt.Errorf("row %d, column %d is %.40q, %w", row+1, column+1, text, err)
	}
	return x, nil
}

// parsePieces reads a number, or the values of a piecewise parameter between slashes.
func parsePieces(text string) (pieces sim.Piecewise, err error) {
	for piece := range strings.SplitSeq(text, "/") {
		x, err := ParseNumber(piece)
		if err != nil {
			return nil, err
		}
		pieces = append(pieces, x)
	}
	return pieces, nil
}

// ParseWhole reads a whole number such as 1000000, 1_000_000 or 1e6.
func ParseWhole(text string, lo, hi uint64) (uint64, error) {
	x, err := ParseNumber(text)
	n, inexact := strconv.ParseUint(strings.ReplaceAll(strings.TrimSpace(text), "_", ""), 10, 64)
	if inexact != nil && x >= 0 && x < 1<<53 && x == math.Floor(x) {
		n, inexact = uint64(x), nil
	}
	if err != nil || inexact != nil || n < lo || n > hi {
		return 0, fmt.Errorf("must be a whole number in [%d, %d]", lo, hi)
	}
	return n, nil
}

func parseBounds(text string) (bounds [2]float64, err error) {
	lower, upper, _ := strings.Cut(text, ":")
	lo, loErr := ParseNumber(lower)
	hi, hiErr := ParseNumber(upper)
	switch {
	case loErr != nil || hiErr != nil:
		return bounds, errors.New("must be two finite numbers, as in 0:50")
	case lo > hi:
		return bounds, errors.New("must have its lower end first")
	}
	return [2]float64{lo, hi}, nil
}
