package pricer

import (
	"errors"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/script"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// Script is a user's payoff: one Go file, which is compiled like a built-in
// product and never run as a program. docs/scripts.md gives the format.
// A Script comes from [ParseScript], and is safe for concurrent use.
type Script struct {
	parsed *script.Script
}

// ParseScript reads and checks a script. Errors begin with the name, a line and a column.
func ParseScript(name string, source []byte) (*Script, error) {
	parsed, err := script.Parse(name, source)
	if err != nil {
		return nil, err
	}
	return &Script{parsed: parsed}, nil
}

// Info describes the script by its comments and tags. Its Example is empty.
func (s *Script) Info() ProductInfo {
	if s == nil || s.parsed == nil {
		return ProductInfo{}
	}
	name, summary, known := s.parsed.Describe()
	return ProductInfo{Name: name, Summary: summary, Terms: publicTerms(known)}
}

// Version returns that of the script's format. From version 2 on, a script sees each asset of a [Basket].
func (s *Script) Version() int {
	if s == nil || s.parsed == nil {
		return 0
	}
	return s.parsed.Version()
}

// Product returns the script's payoff with these terms, validated and compiled.
// The mistakes that show only once loops are unrolled are found here.
func (s *Script) Product(maturity float64, given map[string]string) (Product, error) {
	product, _, err := s.DatedProduct(TermSheet{Maturity: calendar.InYears(maturity), Terms: given})
	return product, err
}

// DatedProduct is [Script.Product] for a trade with dates. It also returns what they resolve to.
func (s *Script) DatedProduct(sheet TermSheet) (Product, Schedule, error) {
	if s == nil || s.parsed == nil {
		return nil, Schedule{}, errors.New("the script is empty, must come from ParseScript")
	}
	return builder(func(sheet terms.Sheet) (Product, *terms.Reader) {
		product, t := s.parsed.Product(sheet)
		return scriptProduct{product}, t
	}).product(sheet)
}

// CommonTerms lists the terms for schedules and payments that the script takes beside those of its [Script.Info].
func (s *Script) CommonTerms() []Term {
	if s == nil || s.parsed == nil {
		return nil
	}
	_, _, own := s.parsed.Describe()
	return publicTerms(terms.Common(own, s.parsed.Scheduled()))
}

type scriptProduct struct{ *script.Product }

func (p scriptProduct) resolve(u contract.Underlying) (contract.Contract, error) {
	return p.Contract(u)
}
