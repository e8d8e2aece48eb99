package request

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/words"
)

// Offer returns fixed values for [Key.Offers].
func Offer[S ~string](values ...S) func() []string {
	return func() []string { return words.Texts(values) }
}

// Text declares a key that takes any text but an empty one.
func (ks *Keys) Text(p *string, kind Kind, name, help string, offers func() []string) {
	ks.Add(Key{Name: name, Kind: kind, Default: *p, Help: help, Offers: offers, Parse: func(text string) error {
		if strings.TrimSpace(text) == "" {
			return ErrEmpty
		}
		*p = text
		return nil
	}})
}

// File declares a file's name.
func (ks *Keys) File(p *string, name, help string) { ks.Text(p, File, name, help, nil) }

// Bool declares a switch.
func (ks *Keys) Bool(p *bool, name, help string) {
	ks.Add(Key{Name: name, Kind: Bool, Default: "false", Help: help, Parse: func(text string) (err error) {
		if *p, err = strconv.ParseBool(text); err != nil {
			return errors.New("must be true or false")
		}
		return nil
	}})
}

// Number declares a finite number, which is nil until it is given.
func (ks *Keys) Number(p **float64, name, help string) {
	ks.Add(Key{Name: name, Kind: Number, Help: help, Parse: func(text string) error {
		x, err := ParseNumber(text)
		*p = &x
		return err
	}})
}

// Positive declares a number above zero, so that zero says that it was not given.
func (ks *Keys) Positive(p *float64, name, help string) {
	ks.Add(Key{Name: name, Kind: Number, Help: help, Parse: func(text string) (err error) {
		if *p, err = ParseNumber(text); err == nil && *p <= 0 {
			return errors.New("must be positive")
		}
		return err
	}})
}

// WholeKey declares a whole number within bounds.
func WholeKey[N int | int64 | uint64](ks *Keys, p *N, name string, lo, hi N, help string) {
	ks.Add(Key{Name: name, Kind: Whole, Default: fmt.Sprint(*p), Help: help, Parse: func(text string) error {
		n, err := ParseWhole(text, uint64(lo), uint64(hi))
		*p = N(n)
		return err
	}})
}

// ChoiceKey declares one of some names.
func ChoiceKey[S ~string](ks *Keys, p *S, name string, choices []S, help string) {
	ks.Add(Key{Name: name, Kind: Name, Default: string(*p), Help: help + ": " + words.Join(choices), Offers: Offer(choices...), Parse: func(text string) (err error) {
		*p, err = Choose(text, choices)
		return err
	}})
}

// PairsKey declares a list of name=value pairs. Given again, it adds to the list.
func PairsKey[V any](ks *Keys, p *map[string]V, name string, syntax Syntax[V], names func() []string, help string) {
	pairs := func() map[string]V {
		if *p == nil {
			*p = map[string]V{}
		}
		return *p
	}
	ks.Add(Key{
		Name: name, Kind: List, Help: help, Offers: names,
		Parse: func(text string) error { return syntax.AddList(pairs(), text) },
		parsePair: func(name string, values []string) error {
			return syntax.add(pairs(), name, strings.Join(values, syntax.separator))
		},
	})
}

// ListKey declares a list that keeps repeated values. Given again, it adds to the list.
func ListKey[T any](ks *Keys, p *[]T, name, help string, parse func(item string) (T, error), offers ...string) {
	ks.Add(Key{Name: name, Kind: List, Help: help, Offers: Offer(offers...), Parse: func(text string) error {
		items := SplitList(text)
		if len(items) == 0 {
			return ErrEmpty
		}
		for _, item := range items {
			value, err := parse(item)
			if err != nil {
				return err
			}
			*p = append(*p, value)
		}
		return nil
	}})
}

// Choose finds text among the choices, in any letter case.
func Choose[S ~string](text string, choices []S) (S, error) {
	if choice := S(strings.ToLower(strings.TrimSpace(text))); slices.Contains(choices, choice) {
		return choice, nil
	}
	return "", fmt.Errorf("must be one of %s", words.Join(choices))
}
