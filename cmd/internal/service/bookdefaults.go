package service

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

// or returns a row with what it lacks taken from the request. Terms are taken one
// by one; a row that names its product takes only those that the product has.
func (s spec) or(defaults spec) spec {
	if s.product == "" && s.script == nil {
		s.script = defaults.script
	}
	s.assets, s.correlation = defaults.assets, defaults.correlation
	given, known := s.terms, []string(nil)
	if len(defaults.terms) > 0 {
		known = s.ownTermNames()
	}
	s.model, s.product, s.method = cmp.Or(s.model, defaults.model), cmp.Or(s.product, defaults.product), cmp.Or(s.method, defaults.method)
	s.marketSpec = s.orMarket(defaults.marketSpec)
	s.date, s.maturity = cmp.Or(s.date, defaults.date), cmp.Or(s.maturity, defaults.maturity)
	if s.params == nil {
		s.params = defaults.params
	}
	index, lent := defaults.splitTerms(defaults.terms)
	s.terms = map[string]string{}
	maps.Copy(s.terms, lentIndex(index, given["on"]))
	_, own := s.splitTerms(given)
	for name, value := range lent {
		// The start of a forward-start option is not that of another product's schedule.
		otherStart := name == "start" && s.script == nil && s.product != "forward-start" && s.product != defaults.product
		if slices.Contains(known, name) && !otherStart {
			s.terms[name] = value
		}
	}
	if _, lent := s.terms["strike"]; lent && s.script == nil && own["strike"] == "" {
		if _, err := pricer.NewProduct(s.product, 1, own); err == nil || own["floating"] == "true" || own["initial"] != "" {
			delete(s.terms, "strike") // a floating strike is not a missing one
		}
	}
	maps.Copy(s.terms, given)
	return s
}

// checkBookDefaults finds what is wrong with a request whatever its book's rows say.
func checkBookDefaults(s spec, fit *calib.Fit) error {
	if s.assets != nil {
		if err := s.checkAssets(); err != nil {
			return err
		}
	} else if fit != nil || s.model != "" && s.params != nil {
		if _, _, err := s.buildModel(fit); err != nil {
			return err
		}
	}
	_, _, marketErr := s.undated().over(market.Flat(1, 0, 0), 0)
	maturity := 1.0
	if s.maturity != nil && (s.today(fit) != 0 || s.maturity.Date(0) == 0) { // or else the rows may give the valuation date
		var err error
		if maturity, err = inYears("maturity", *s.maturity, s.today(fit)); err != nil {
			return err
		}
	}
	terms := s.terms
	if index, _ := s.splitTerms(terms); index != nil { // a spread's strike may be negative
		terms = map[string]string{"type": terms["type"]}
	}
	return cmp.Or(
		checkNames("params", "parameter", s.params, parameterNames(s.model)),
		marketErr,
		checkCommonTerms(maturity, terms))
}

// checkTerms refuses a term of the request that no product of the book could have.
func (b *book) checkTerms(defaults spec) error {
	known := append(termNames(""), defaults.termNames()...)
	if column, ok := b.columns["script"]; ok && len(defaults.terms) > 0 {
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
	return checkNames("terms", "term", defaults.terms, slices.Compact(known))
}

func checkNames[V any](key, what string, given map[string]V, known []string) error {
	if name, found := unknownName(given, known); found {
		return request.WrongItem(key, name, fmt.Errorf("unknown %s %.40q, must be one of %s", what, name, words.Join(known)))
	}
	return nil
}
