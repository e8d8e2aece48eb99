package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

// checkBookFlags finds what is wrong with the flags whatever the rows say.
func checkBookFlags(s spec, fit *calib.Fit) error {
	if fit != nil || s.model != "" && s.params != nil {
		if _, _, err := s.buildModel(fit); err != nil {
			return err
		}
	}
	option := map[string]string{"strike": cmp.Or(s.terms["strike"], "1"), "type": cmp.Or(s.terms["type"], "call")}
	_, err := pricer.NewProduct(defaultProduct, *cmp.Or(s.maturity, new(1.0)), option)
	return cmp.Or(
		checkNames("parameter", s.params, parameterNames(s.model)),
		s.over(market.Flat(1, 0, 0)).Validate(), cmp.Or(errors.Unwrap(err), err))
}

// checkTerms refuses a term of the flags that no product of the book could have.
func (b *book) checkTerms(flags spec) error {
	known := append(termNames(""), flags.termNames()...)
	if column, ok := b.columns["script"]; ok && len(flags.terms) > 0 {
		for _, row := range b.Rows {
			if path := row.Cell(column.index); path != "" {
				s, err := b.script(path)
				if err != nil {
					return nil //nolint:nilerr // its terms are unknown, and its row reports why
				}
				known = append(known, spec{script: s}.termNames()...)
			}
		}
	}
	slices.Sort(known)
	return checkNames("term", flags.terms, slices.Compact(known))
}

func checkNames[V any](what string, given map[string]V, known []string) error {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown %s %.40q, must be one of %s", what, name, join(known))
		}
	}
	return nil
}
