// Package terms reads a product's terms from text, for built-in products and scripts alike.
package terms

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// Term describes one term, as pricer.Term does.
type Term struct {
	Name    string
	Meaning string
	Default string // empty if it must be given
}

// None is the default of a term that may be left without a value.
const None = "none"

// Reader reads a product's terms from text, and keeps the first error.
type Reader struct {
	values map[string]string // with the defaults
	given  map[string]string
	Err    error

	clock
	dates    []Time // of the product's schedule
	datesPay bool   // whether sums may be fixed on them
	payment  func(fixed float64) float64
	owed     []contract.Sum
	records  []record
}

// NewReader takes the terms that a product has, and the values that were given.
func NewReader(known []Term, given map[string]string) *Reader {
	t := &Reader{values: map[string]string{}, given: given}
	var names []string
	for _, term := range known {
		if names = append(names, term.Name); term.Default != "" {
			t.values[term.Name] = term.Default
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if t.values[name] = given[name]; !slices.Contains(names, name) {
			t.Fail("unknown term %q, must be one of %s", name, strings.Join(names, ", "))
		}
	}
	return t
}

// Fail notes an error, unless there is one already.
func (t *Reader) Fail(format string, args ...any) {
	if t.Err == nil {
		t.Err = fmt.Errorf(format, args...)
	}
}

// Has reports whether a term has a value other than none.
func (t *Reader) Has(name string) bool {
	value, ok := t.values[name]
	return ok && !strings.EqualFold(strings.TrimSpace(value), None)
}

// IsGiven reports whether a term has a value other than by default.
func (t *Reader) IsGiven(name string) bool {
	_, ok := t.given[name]
	return ok && t.Has(name)
}

// Text reads a term that must have a value.
func (t *Reader) Text(name string) string {
	if !t.Has(name) {
		t.Fail("no value for the term %s", name)
	}
	return strings.TrimSpace(t.values[name])
}

// Number reads a number.
func (t *Reader) Number(name string) float64 {
	x, err := strconv.ParseFloat(t.Text(name), 64)
	if err != nil {
		t.Fail("%s is %q, must be a number", name, t.Text(name))
	}
	return x
}

// Optional reads a number that may be left out.
func (t *Reader) Optional(name string) *float64 {
	if !t.Has(name) {
		return nil
	}
	return new(t.Number(name))
}

// Positive reads a number whose field takes zero for "left out", so that zero cannot be given.
func (t *Reader) Positive(name string) float64 {
	if !t.Has(name) {
		return 0
	}
	x := t.Number(name)
	if err := contract.CheckPositive(name, x); err != nil {
		t.Fail("%w", err)
	}
	return x
}

// Numbers reads a list such as 0.25/0.5/1. It is nil if the term has no value.
func (t *Reader) Numbers(name string) (list []float64) {
	if !t.Has(name) {
		return nil
	}
	for item := range strings.SplitSeq(t.Text(name), "/") {
		x, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil {
			t.Fail("%s: number %d is %q, must be a number in a list such as 0.25/0.5/1", name, len(list)+1, item)
			return nil
		}
		list = append(list, x)
	}
	return list
}

// Whole reads a whole number within bounds. The rule names what else the term may be.
func (t *Reader) Whole(name, rule string, least, most int) int {
	x, err := strconv.ParseFloat(t.Text(name), 64)
	if err != nil || x != math.Floor(x) || x < float64(least) || x > float64(most) {
		t.Fail("%s is %q, must be %sa whole number in [%d, %d]", name, t.Text(name), rule, least, most)
		return 0
	}
	return int(x)
}

// FloatingOrStrike reads the terms floating and strike.
func (t *Reader) FloatingOrStrike() (floating bool, strike float64) {
	if floating = t.Flag("floating"); !floating || t.Has("strike") {
		strike = t.Number("strike")
	}
	return floating, strike
}

// Flag reads true or false.
func (t *Reader) Flag(name string) bool { return t.Choice(name, "false", "true") == 1 }

// Choice returns the position of a term's value among the choices.
func (t *Reader) Choice(name string, choices ...string) int {
	i := slices.Index(choices, strings.ToLower(t.Text(name)))
	if i < 0 {
		t.Fail("%s is %q, must be one of %s", name, t.Text(name), strings.Join(choices, ", "))
	}
	return i
}

// OptionType reads the term type.
func (t *Reader) OptionType() (typ market.OptionType) {
	if err := typ.UnmarshalText([]byte(t.Text("type"))); err != nil {
		t.Fail("%w", err)
	}
	return typ
}

// Verbatim reads a term that must have a value, which may be the word none.
func (t *Reader) Verbatim(name string) string {
	text, given := t.values[name]
	if !given {
		t.Fail("no value for the term %s", name)
	}
	return strings.TrimSpace(text)
}
